"""Reach round a post to a pose, and save the motion."""

from facto_planner import Box, Cylinder, Planner, Request, Robot, Scene
from facto_planner.constraints import at_pose
from facto_planner.messages import save_trajectory

robot = Robot.load("fr3")
scene = Scene(robot)
scene.add("table", Box(0.9, 1.6, 0.04), (0.6, 0, -0.02))
scene.add("post", Cylinder(height=0.6, radius=0.04), (0.42, 0.22, 0.3))

pointing_down = (1, 0, 0, 0)  # x, y, z, w
goal = at_pose("fr3_hand_tcp", (0.3, 0.5, 0.15, *pointing_down))
result = Planner(robot).plan(scene, Request(goal, start="ready"))
if not result:
    raise SystemExit(result.message)

print(f"{result.message} It stays {1e3 * result.clearance:.1f} mm clear.")
save_trajectory(result.trajectory, "trajectory.csv")
