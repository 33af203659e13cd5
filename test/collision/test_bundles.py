import pytest

from facto_planner import Request, Sphere, Status
from facto_planner.collision.bundles import MOST_BUNDLED, WORLD
from facto_planner.collision.collision_scene import CollisionScene

BEADS = MOST_BUNDLED + 10


@pytest.fixture
def beaded(scene):
    """The hand holds more bodies than one bundle takes. The last is the smallest, and sticks out."""
    for i in range(BEADS):
        scene.attach(f"bead{i}", "fr3_hand_tcp", Sphere(0.004 - 1e-5 * i), (0, 0, 0.05 + 0.002 * i))
    return scene


def test_every_pair_is_in_one_bundle_of_its_own_kind(beaded):
    bodies = CollisionScene(beaded, beaded.robot.group_joints(None)).model.bodies
    pairs, bundles, frames = bodies.pairs, bodies.bundles, bodies.records["frame"]
    assert (bundles["end_pair"] - bundles["first_pair"]).max() == MOST_BUNDLED
    assert [i for bundle in bundles for i in range(bundle["first_pair"], bundle["end_pair"])] == [*range(len(pairs))]
    for i, pair in enumerate(pairs):
        bundle = bundles[pair["bundle"]]
        assert bundle["first_pair"] <= i < bundle["end_pair"] and bundle["spaced"] == pair["spaced"]
        own = pair["first"] if bundle["other"] == pair["second"] else pair["second"]
        assert own != WORLD and {own, bundle["other"]} == {pair["first"], pair["second"]}
        assert frames[own] == bundle["frame"]


def test_the_last_body_of_an_overfull_frame_is_still_seen(planner, beaded):
    request = Request({"fr3_joint1": 1.0})
    swing = planner.plan(beaded, request).trajectory
    halfway = beaded.copy()
    halfway.set_positions(dict(zip(swing.joint_names, swing.positions[len(swing.times) // 2], strict=True)))
    tip = halfway.frame_pose("fr3_hand_tcp") @ [0, 0, 0.05 + 0.002 * (BEADS - 1) + 0.0035, 1]
    beaded.add("speck", Sphere(0.001), tip[:3])
    checked = planner.check(beaded, swing)
    assert checked.status is not Status.SUCCESS and {f"bead{BEADS - 1}", "speck"} <= set(checked.fault.names)
