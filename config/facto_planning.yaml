# The facto planning pipeline for MoveIt on Jazzy and Kilted.
planning_plugins:
  - facto_moveit_plugin/FactoPlanner

# The planner checks the start itself. CheckStartStateBounds would refuse one that is a hair outside a limit, and
# CheckStartStateCollision would fail the request without telling the caller which bodies touch.
request_adapters:
  - default_planning_request_adapters/ResolveConstraintFrames
  - default_planning_request_adapters/ValidateWorkspaceBounds

# Never add AddTimeOptimalParameterization or AddRuckigTrajectorySmoothing: they replace the trajectory that the
# planner timed and checked.
response_adapters:
  - default_planning_response_adapters/ValidateSolution
  - default_planning_response_adapters/DisplayMotionPath

# The planner node's MoveGroup action, relative to the namespace of the node that loads the plugin.
action_name: facto/move_action
# Seconds that a request waits for an absent planner node.
discovery_timeout: 2.0
# Seconds that the reply may take beyond the request's allowed_planning_time before it is cancelled.
reply_margin: 1.0
