# The facto planning pipeline for MoveIt on Jazzy and later. This file and the name `facto` are all that it takes.
planning_plugins:
  - facto_moveit_plugin/FactoPlanner

# The planner resolves frames, checks the start and certifies the whole motion itself, so it needs no other adapter.
# ValidateSolution would reject an object that rests on its support, and every CIRC. Never add
# AddTimeOptimalParameterization or AddRuckigTrajectorySmoothing: they replace the trajectory that was certified.
response_adapters:
  - default_planning_response_adapters/DisplayMotionPath
# MoveIt would copy and publish the whole trajectory after each stage, whether or not anyone listens.
progress_topic: ""

# move_group's sequence_move_group and plan_sequence_path, in place of Pilz's, and an apply_planning_scene that keeps the
# weight of an attached object.
capabilities: facto_moveit_plugin/Sequences facto_moveit_plugin/ApplyPlanningScene

# Start a planner node if none is heard, and again if it dies. A node that you start yourself is always preferred.
start_node: true
# That node's parameters, as in planner_node.yaml. It is given the robot and the controllers without being told.
node:
  options:
    min_clearance: 0.0

# The planner node's MoveGroup action, relative to the namespace of the node that loads the plugin.
action_name: facto/move_action
# Seconds that the plugin listens for a planner node, before it starts one or fails a request.
discovery_timeout: 2.0
# Seconds that a request waits for a node that is warming up. The first start compiles the planner.
startup_timeout: 300.0
# Seconds that the reply may take beyond the request's allowed_planning_time before it is cancelled.
reply_margin: 1.0
