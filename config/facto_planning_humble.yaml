# The facto planning pipeline for MoveIt on Humble, whose pipeline validates and displays each plan by itself.
planning_plugin: facto_moveit_plugin/FactoPlanner

# Never add a time parameterization or a FixStartState adapter: they change the trajectory that the planner timed and
# checked.
request_adapters: >-
  default_planner_request_adapters/ResolveConstraintFrames
  default_planner_request_adapters/FixWorkspaceBounds

# The planner node's MoveGroup action, relative to the namespace of the node that loads the plugin.
action_name: facto/move_action
# Seconds that a request waits for an absent planner node.
discovery_timeout: 2.0
# Seconds that the reply may take beyond the request's allowed_planning_time before it is cancelled.
reply_margin: 1.0
