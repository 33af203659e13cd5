# A closed chain: the right hand keeps its pose in the frame of the left hand.
group_name: both_arms
allowed_planning_time: 10
start_state:
  joint_state:
    name: [
      left_fr3_joint1, left_fr3_joint2, left_fr3_joint3, left_fr3_joint4,
      left_fr3_joint5, left_fr3_joint6, left_fr3_joint7,
      right_fr3_joint1, right_fr3_joint2, right_fr3_joint3, right_fr3_joint4,
      right_fr3_joint5, right_fr3_joint6, right_fr3_joint7,
      left_fr3_finger_joint1, right_fr3_finger_joint1]
    position: [
      -0.1208, 0.0298, -0.0098, -2.7791, 0.0009, 2.8089, -0.9169,
      0.0112, 0.03, 0.1171, -2.7791, -0.0107, 2.8089, -0.647,
      0.02, 0.02]
  attached_collision_objects:
    - link_name: left_fr3_hand_tcp
      touch_links: [left_fr3_leftfinger, left_fr3_rightfinger, right_fr3_leftfinger, right_fr3_rightfinger]
      weight: 0.3
      object:
        id: bar
        header: {frame_id: left_fr3_hand_tcp}
        primitives: [{type: cylinder, dimensions: [0.7, 0.02]}]
        pose: {position: [-0.3, 0, 0], orientation: [0, 0.707107, 0, 0.707107]}
path_constraints:
  position_constraints:
    - link_name: right_fr3_hand_tcp
      header: {frame_id: left_fr3_hand_tcp}
      constraint_region:
        primitives: [{type: sphere, dimensions: [0.002]}]
        primitive_poses: [{position: [-0.6, 0, 0]}]
  orientation_constraints:
    - link_name: right_fr3_hand_tcp
      header: {frame_id: left_fr3_hand_tcp}
      orientation: [0, 0, 0, 1]
      absolute_x_axis_tolerance: 0.01
      absolute_y_axis_tolerance: 0.01
      absolute_z_axis_tolerance: 0.01
goal_constraints:
  - position_constraints:
      - link_name: left_fr3_hand_tcp
        header: {frame_id: base}
        constraint_region:
          primitives: [{type: sphere, dimensions: [0.001]}]
          primitive_poses: [{position: [0.64, 0.3, 0.1]}]
      - link_name: right_fr3_hand_tcp
        header: {frame_id: base}
        constraint_region:
          primitives: [{type: sphere, dimensions: [0.001]}]
          primitive_poses: [{position: [0.64, -0.3, 0.1]}]
    orientation_constraints:
      - link_name: left_fr3_hand_tcp
        header: {frame_id: base}
        orientation: [0.707107, 0.707107, 0, 0]
        absolute_x_axis_tolerance: 0.01
        absolute_y_axis_tolerance: 0.01
        absolute_z_axis_tolerance: 0.01
      - link_name: right_fr3_hand_tcp
        header: {frame_id: base}
        orientation: [0.707107, 0.707107, 0, 0]
        absolute_x_axis_tolerance: 0.01
        absolute_y_axis_tolerance: 0.01
        absolute_z_axis_tolerance: 0.01
