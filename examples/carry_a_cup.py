"""Pick up a cup, carry it upright over a wall, and put it down."""

from facto_planner import Box, Cylinder, Planner, Request, Robot, Scene
from facto_planner.constraints import KeepUpright, at_pose

POINTING_DOWN = (1, 0, 0, 0)

robot = Robot.load("fr3")
planner, scene = Planner(robot), Scene(robot)
scene.set_positions("ready")
scene.set_positions("open", group="fr3_hand")
scene.add("table", Box(0.9, 1.6, 0.04), (0.6, 0, -0.02))
scene.add("wall", Box(0.4, 0.02, 0.25), (0.55, 0, 0.125))
scene.add("cup", Cylinder(height=0.1, radius=0.025), (0.5, -0.3, 0.052))


def move(request: Request) -> None:
    """Plan, and leave the scene at the motion's end."""
    result = planner.plan(scene, request)
    if not result:
        raise SystemExit(result.message)
    print(result.message)
    scene.set_positions(result.trajectory.positions[-1])


move(Request(at_pose("fr3_hand_tcp", (0.5, -0.3, 0.09, *POINTING_DOWN))))
scene.attach("cup", "fr3_hand", touch_links=["fr3_hand", "fr3_leftfinger", "fr3_rightfinger"], mass=0.3)
move(Request(at_pose("cup", (0.5, 0.3, 0.052)), path_constraints=KeepUpright("cup", tolerance=0.05)))
scene.detach("cup")
print("The cup stands at", scene.frame_pose("cup")[:3, 3].round(3))
