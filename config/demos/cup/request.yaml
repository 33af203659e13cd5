# The hand holds a cup along its x axis, which stays vertical all the way.
group_name: fr3_arm
allowed_planning_time: 10
start_state:
  joint_state:
    name: [fr3_joint1, fr3_joint2, fr3_joint3, fr3_joint4, fr3_joint5, fr3_joint6, fr3_joint7, fr3_finger_joint1]
    position: [1.6323, -1.4463, -1.8114, -1.9708, -0.4878, 3.6556, -0.2135, 0.035]
  attached_collision_objects:
    - link_name: fr3_hand_tcp
      touch_links: [fr3_hand, fr3_leftfinger, fr3_rightfinger]
      weight: 0.3
      object:
        id: cup
        header: {frame_id: fr3_hand_tcp}
        primitives: [{type: cylinder, dimensions: [0.1, 0.035]}]
        pose: {position: [0, 0, 0.005], orientation: [0, 0.707107, 0, 0.707107]}
path_constraints:
  orientation_constraints:
    - link_name: fr3_hand_tcp
      header: {frame_id: base}
      orientation: [0.707107, 0, 0.707107, 0]
      absolute_x_axis_tolerance: 3.1416
      absolute_y_axis_tolerance: 0.05
      absolute_z_axis_tolerance: 0.05
goal_constraints:
  - position_constraints:
      - link_name: fr3_hand_tcp
        header: {frame_id: base}
        constraint_region:
          primitives: [{type: sphere, dimensions: [0.001]}]
          primitive_poses: [{position: [0.68, 0.3, 0.3]}]
    orientation_constraints:
      - link_name: fr3_hand_tcp
        header: {frame_id: base}
        orientation: [0.707107, 0, 0.707107, 0]
        absolute_x_axis_tolerance: 0.01
        absolute_y_axis_tolerance: 0.01
        absolute_z_axis_tolerance: 0.01
