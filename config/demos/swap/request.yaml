# Each hand goes to where the other starts, so their direct paths meet.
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
      -0.4661, 0.6981, -0.0598, -1.51, 0.0477, 2.2067, 0.2451,
      0.4654, 0.0305, 0.4274, -2.571, -0.0245, 2.5986, 1.6991,
      0.02, 0.02]
goal_constraints:
  - position_constraints:
      - link_name: left_fr3_hand_tcp
        header: {frame_id: base}
        constraint_region:
          primitives: [{type: sphere, dimensions: [0.001]}]
          primitive_poses: [{position: [0.28, 0, 0.15]}]
      - link_name: right_fr3_hand_tcp
        header: {frame_id: base}
        constraint_region:
          primitives: [{type: sphere, dimensions: [0.001]}]
          primitive_poses: [{position: [0.62, 0, 0.15]}]
    orientation_constraints:
      - link_name: left_fr3_hand_tcp
        header: {frame_id: base}
        orientation: [1, 0, 0, 0]
        absolute_x_axis_tolerance: 0.01
        absolute_y_axis_tolerance: 0.01
        absolute_z_axis_tolerance: 0.01
      - link_name: right_fr3_hand_tcp
        header: {frame_id: base}
        orientation: [1, 0, 0, 0]
        absolute_x_axis_tolerance: 0.01
        absolute_y_axis_tolerance: 0.01
        absolute_z_axis_tolerance: 0.01
