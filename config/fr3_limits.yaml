# Accelerations are those of franka_ros2's MoveIt configuration and jerks are libfranka's. The fingers' figure is ours.
joint_limits:
  fr3_joint1: {has_acceleration_limits: true, max_acceleration: 3.75, has_jerk_limits: true, max_jerk: 5000.0}
  fr3_joint2: {has_acceleration_limits: true, max_acceleration: 1.875, has_jerk_limits: true, max_jerk: 5000.0}
  fr3_joint3: {has_acceleration_limits: true, max_acceleration: 2.5, has_jerk_limits: true, max_jerk: 5000.0}
  fr3_joint4: {has_acceleration_limits: true, max_acceleration: 3.125, has_jerk_limits: true, max_jerk: 5000.0}
  fr3_joint5: {has_acceleration_limits: true, max_acceleration: 3.75, has_jerk_limits: true, max_jerk: 5000.0}
  fr3_joint6: {has_acceleration_limits: true, max_acceleration: 5.0, has_jerk_limits: true, max_jerk: 5000.0}
  fr3_joint7: {has_acceleration_limits: true, max_acceleration: 5.0, has_jerk_limits: true, max_jerk: 5000.0}
  fr3_finger_joint1: {has_acceleration_limits: true, max_acceleration: 1.0}
