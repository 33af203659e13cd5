joint_limits:
  swing: {has_acceleration_limits: true, max_acceleration: 5.0}
  lift: {has_acceleration_limits: true, max_acceleration: 5.0}
