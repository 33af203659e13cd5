# The FR3 launch files build their ros2_control parameters from these. Lists run from joint 1 to joint 7.

# Hz
update_rate: {franka: 1000, mock: 100}
joint_state_rate: 50

# A real arm is driven by torque, with the gains of franka_ros2's MoveIt configuration.
p: [600.0, 600.0, 600.0, 600.0, 250.0, 150.0, 50.0]
d: [30.0, 30.0, 30.0, 30.0, 10.0, 10.0, 5.0]

# rad/s², when a motion is cancelled. These are libfranka's braking rates, up to its acceleration limit.
deceleration: [6.0, 2.585, 3.5, 4.0, 9.99, 5.5, 9.99]

# What the planner leaves for a real arm's lag, with the torque fed forward and without.
#   options: The planner node's. min_clearance is the most that the hand is expected to lag.
#   acceleration_share: Of each joint's acceleration limit, for every pipeline. The lag is in proportion to it.
#   braking_margin: rad/s below the speed that libfranka allows near a position limit.
room:
  with_feed_forward:
    options: {limit_share: 0.95, min_clearance: 0.008, near_ends: allow}
    braking_margin: 0.1
  without:
    options: {limit_share: 0.7, min_clearance: 0.025, near_ends: allow}
    acceleration_share: 0.5
    braking_margin: 0.25
