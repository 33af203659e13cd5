"""Two arms take hold of one bar, and carry it over a barrier as a closed chain."""

from facto_planner import Box, Planner, Request, Robot, Scene
from facto_planner.constraints import KeepRelativePose, at_pose

LEFT, RIGHT = "left_fr3_hand_tcp", "right_fr3_hand_tcp"
POINTING_DOWN = (0.7071, 0.7071, 0, 0)

robot = Robot.load("fr3_dual")
planner, scene = Planner(robot), Scene(robot)
scene.set_positions("ready")
scene.set_positions({"left_fr3_finger_joint1": 0.035, "right_fr3_finger_joint1": 0.035})
scene.add("table", Box(0.9, 1.6, 0.04), (0.6, 0, -0.02))
scene.add("barrier", Box(0.04, 0.3, 0.22), (0.51, 0, 0.11))
scene.add("bar", Box(0.03, 0.7, 0.03), (0.38, 0, 0.1))

grasp = at_pose(LEFT, (0.38, 0.3, 0.1, *POINTING_DOWN)) + at_pose(RIGHT, (0.38, -0.3, 0.1, *POINTING_DOWN))
reach = planner.plan(scene, Request(grasp))
if not reach:
    raise SystemExit(reach.message)
scene.set_positions(reach.trajectory.positions[-1])

fingers = [f"{side}_fr3_{finger}finger" for side in ("left", "right") for finger in ("left", "right")]
scene.attach("bar", LEFT, touch_links=fingers, mass=0.5)
goal = at_pose("bar", (0.64, 0, 0.1, 0, 0, 0, 1))
carry = planner.plan(scene, Request(goal, path_constraints=KeepRelativePose(RIGHT, LEFT)))
if not carry:
    raise SystemExit(carry.message)
print(f"Reaching takes {reach.trajectory.duration:.2f} s, and carrying {carry.trajectory.duration:.2f} s.")
