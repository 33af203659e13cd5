# Straight up off the table, over the divider, and straight down onto the stand.
items:
  - req:
      group_name: fr3_arm
      allowed_planning_time: 5
      planner_id: LIN
      max_cartesian_speed: 0.25
      cartesian_speed_limited_link: fr3_hand_tcp
      goal_constraints:
        - position_constraints:
            - link_name: fr3_hand_tcp
              header: {frame_id: base}
              constraint_region:
                primitives: [{type: sphere, dimensions: [0.0001]}]
                primitive_poses: [{position: [0.5, -0.3, 0.145]}]
          orientation_constraints: &pointing_down
            - link_name: fr3_hand_tcp
              header: {frame_id: base}
              orientation: [1, 0, 0, 0]
              absolute_x_axis_tolerance: 0.001
              absolute_y_axis_tolerance: 0.001
              absolute_z_axis_tolerance: 0.001
    blend_radius: 0.05
  - req:
      group_name: fr3_arm
      allowed_planning_time: 5
      goal_constraints:
        - position_constraints:
            - link_name: fr3_hand_tcp
              header: {frame_id: base}
              constraint_region:
                primitives: [{type: sphere, dimensions: [0.0001]}]
                primitive_poses: [{position: [0.5, 0.3, 0.245]}]
          orientation_constraints: *pointing_down
    blend_radius: 0.05
  - req:
      group_name: fr3_arm
      allowed_planning_time: 5
      planner_id: LIN
      max_cartesian_speed: 0.25
      cartesian_speed_limited_link: fr3_hand_tcp
      goal_constraints:
        - position_constraints:
            - link_name: fr3_hand_tcp
              header: {frame_id: base}
              constraint_region:
                primitives: [{type: sphere, dimensions: [0.0001]}]
                primitive_poses: [{position: [0.5, 0.3, 0.145]}]
          orientation_constraints: *pointing_down
