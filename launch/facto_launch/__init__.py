"""What the launch files share.

`ros2 launch` runs on the system's Python, which may lack the planner's dependencies, so nothing here imports it.
"""
