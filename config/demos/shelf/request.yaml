# From above the table, round the post, to a pose between the two boards.
group_name: fr3_arm
allowed_planning_time: 10
start_state:
  joint_state:
    name: [fr3_joint1, fr3_joint2, fr3_joint3, fr3_joint4, fr3_joint5, fr3_joint6, fr3_joint7, fr3_finger_joint1]
    position: [-0.7923, 0.3585, -0.2418, -2.0949, 0.1305, 2.4397, -0.3338, 0.04]
goal_constraints:
  - position_constraints:
      - link_name: fr3_hand_tcp
        header: {frame_id: base}
        constraint_region:
          primitives: [{type: sphere, dimensions: [0.001]}]
          primitive_poses: [{position: [0.66, 0.3, 0.45]}]
    orientation_constraints:
      - link_name: fr3_hand_tcp
        header: {frame_id: base}
        orientation: [0.707107, 0, 0.707107, 0]
        absolute_x_axis_tolerance: 0.01
        absolute_y_axis_tolerance: 0.01
        absolute_z_axis_tolerance: 0.01
