format_version: 1
joint_names: [swing, lift]
points:
- positions: [-1.0, 0.0]
  velocities: [0.0, 0.0]
  accelerations: [0.0, 0.0]
  time_from_start: {sec: 0, nanosec: 0}
- positions: [0.0, 0.1]
  velocities: [1.5, 0.15]
  accelerations: [0.25, -0.125]
  time_from_start: {sec: 1, nanosec: 250000000}
- positions: [1.0, 0.2]
  velocities: [0.0, 0.0]
  accelerations: [0.0, 0.0]
  time_from_start: {sec: 2, nanosec: 500000000}
