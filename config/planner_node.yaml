# The planner node's defaults. Written by: python -m facto_planner.ros.settings
/**/facto_planner:
  ros__parameters:
    # Where the node's services, actions and outputs are. Empty, it stands in for move_group. Read once.
    service_namespace: facto
    # Requests that may be waiting for a plan at once; more are refused. From 1 to 256.
    max_requests: 16
    # Joint states that are older count as stale, in s. From 0.001 to 3600.
    max_state_age: 1.0
    # While no joint is faster, velocities count as sensor noise, in rad/s or m/s. From 0 to 1.
    rest_velocity: 0.02
    # If set, failed requests are saved there for `facto plan` to replay.
    failed_request_folder: ''

    execution:
      # How far the robot may be from the first point, in rad or m. From 1e-06 to 1.
      start_tolerance: 0.01
      # How far from the last point it may end, in rad or m. From 1e-06 to 1.
      goal_tolerance: 0.02
      # On several controllers: how far a joint may be off the shared schedule, in rad or m. From 0.001 to 10.
      path_tolerance: 0.3
      # On several controllers, or with replan: the time until the agreed start, in s. From 0.01 to 60.
      start_delay: 0.25
      # How long a controller may take to appear or answer, and the arm to settle, in s. From 0.01 to 600.
      timeout: 2.0
      # Whether execute_trajectory certifies what it is given, and watches over it.
      certify: false
      # With replan: how far ahead of the arm a detour begins, in s. From 0.02 to 60.
      replan_time: 0.3
      # With replan: an arm that is further off its schedule stops before its detour, in rad or m. From 0 to 10.
      replan_tolerance: 0.05

    options:
      # Where the options that are not given get their values. One of default, paper.
      preset: default
      # Distance from obstacles that a success must keep, in m. From 0 to 1.
      min_clearance: 0.0
      # How deep a held object may be sunk into what it rests on at an end, in m; 0 refuses any contact. From 0 to 0.01.
      resting_depth: 0.001
      # What to do with an end that is nearer than `min_clearance` or the padding. One of refuse, allow.
      near_ends: refuse
      # Go on while planning can be expected to save more time than it takes, or return the first certified motion. One
      # of quickest, first.
      stop_at: quickest
      # The same input and seed give the same trajectory. From 0 to 2147483647.
      random_seed: 0
      # Acceleration limit of a joint that has none, in rad/s² or m/s². From 0.001 to 1000.
      default_acceleration: 1.0
      # How far outside a position limit the start may be, in rad or m. From 0 to 0.1.
      start_tolerance: 0.001
      # Give each point the torque that it needs beyond gravity's, as its efforts.
      feed_forward: false
      # Near time-optimal, or the paper's uniform scaling. One of optimal, uniform.
      time_law: optimal
      # The paper's gamma: the share of every rate limit that is used. From 0.01 to 1.
      limit_share: 1.0
      # The paper's varsigma: the share used of the torque that gravity leaves. From 0.01 to 0.99.
      torque_share: 0.9
      # The family of basis functions. One of sine, cosine, chebyshev.
      basis: sine
      # A path has any slope at its ends, or none as in the paper. One of free, at_rest.
      ends: free
      # Free coefficients for each joint; more are added where needed. From 2 to 64.
      coefficients: 8
      # Nodes at which obstacles are measured; the certificate adds more. From 4 to 512.
      nodes: 28
      # The paper's epsilon: the clearance that the optimiser prefers, in m. From 0.001 to 1.
      margin: 0.04
      # The paper's rho: the weight of smoothness against obstacles. From 1e-09 to 1000.
      smoothness: 1.5e-05
      # Penalise speed and curvature by the joints' limits, or the paper's n². One of duration, paper.
      objective: duration
      # The paper's p: the order of the obstacle cost. From 1 to 4.
      cost_order: 1.0
      # The paper's q: weighs obstacle cost by a link's speed. From 0 to 1.
      arc_length_exponent: 0.0
      # One residual for each link, or the paper's sum over all spheres. One of per_link, summed.
      residuals: per_link
      # The paper's beta 1; 1 turns the gradient's moving average off. From 0.01 to 1.
      gradient_rate: 1.0
      # The paper's beta 2; 1 turns the Hessian's moving average off. From 0.01 to 1.
      hessian_rate: 1.0
      # Keep joint limits by a squared hinge, or the paper's QP. One of hinge, osqp.
      limit_step: hinge
      # Keep path constraints by a penalty, or in the paper's null space. One of penalty, null_space.
      task_step: penalty
      # Solve arms separately as the paper does, jointly, or jointly only where a constraint couples them. One of auto,
      # separate, joint.
      arms: auto
      # Optimiser steps before a seed is given up. From 1 to 10000.
      max_iterations: 30
      # Steps spent improving a path that is already clear. From 0 to 10000.
      polish_iterations: 4
      # Start from the straight line in joint space.
      straight_seed: true
      # How many seeds through a via point to try. After a straight seed they wait for RRT-Connect's first path. From 0
      # to 1000.
      detour_seeds: 1
      # Start from RRT-Connect's paths until time runs out.
      sampled_seeds: true
