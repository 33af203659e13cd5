"""Pick a part off a table, carry it over a divider, and put it down on a stand."""

from facto_planner import Box, Planner, Request, Robot, Scene
from facto_planner.constraints import at_pose

POINTING_DOWN = (1, 0, 0, 0)
SLOWLY_STRAIGHT = {"motion": "LIN", "max_cartesian_speed": 0.25}

robot = Robot.load("fr3")
planner, scene = Planner(robot), Scene(robot)
scene.set_positions("ready")
scene.set_positions("open", group="fr3_hand")
scene.add("table", Box(0.9, 1.6, 0.04), (0.6, 0, -0.02))
scene.add("part", Box(0.04, 0.04, 0.06), (0.5, -0.3, 0.03))
scene.add("divider", Box(0.4, 0.02, 0.25), (0.55, 0, 0.125))
scene.add("stand", Box(0.16, 0.16, 0.1), (0.5, 0.3, 0.05))


def hand_at(x: float, y: float, z: float) -> list:
    return at_pose("fr3_hand_tcp", (x, y, z, *POINTING_DOWN))


def move(*legs: Request) -> None:
    """Plan the legs as one motion, and leave the scene at its end."""
    result = planner.plan(scene, legs)
    if not result:
        raise SystemExit(result.message)
    print(result.message)
    scene.set_positions(result.trajectory.positions[-1])


move(
    Request(hand_at(0.5, -0.3, 0.165), blend_radius=0.05),
    Request(hand_at(0.5, -0.3, 0.045), **SLOWLY_STRAIGHT),
)
scene.set_positions({"fr3_finger_joint1": 0.02})
scene.attach("part", "fr3_hand", touch_links=["fr3_hand", "fr3_leftfinger", "fr3_rightfinger"], mass=0.2)

# The part rests on the table, and will rest on the stand. Neither needs an entry in the collision matrix.
move(
    Request(hand_at(0.5, -0.3, 0.145), blend_radius=0.05, **SLOWLY_STRAIGHT),
    Request(hand_at(0.5, 0.3, 0.245), blend_radius=0.05),
    Request(hand_at(0.5, 0.3, 0.145), **SLOWLY_STRAIGHT),
)
scene.detach("part")
print("The part stands at", scene.frame_pose("part")[:3, 3].round(3))
