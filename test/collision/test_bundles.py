import numba
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from facto_planner import Box, Request, Sphere, Status
from facto_planner.collision.body_geometry import placed_spheres
from facto_planner.collision.bundles import MOST_BUNDLED, WORLD
from facto_planner.collision.collision_scene import CollisionScene
from facto_planner.collision.measure import measure
from facto_planner.collision.model import ALL_LISTED, steering_probe
from facto_planner.kernels.poses import pose_matrix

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


@numba.njit
def least_gaps(model, q, horizon, listed):
    count = measure(model, q, np.full(len(model.bodies.bundles), horizon), steering_probe(listed))
    return np.minimum(model.scratch.gaps, horizon), count


def test_listing_fewer_bodies_changes_no_bundles_least_gap(planner, beaded):
    planner.warm_up()
    beaded.add("slab", Box(1, 1, 0.1), (0.5, 0, 0))
    collision = CollisionScene(beaded, beaded.robot.group_joints(None))
    limits, near, spared = collision.chain.limits, 0, 0
    for q in np.random.default_rng(0).uniform(limits["lower"], limits["upper"], (300, 7)):
        (every, most), (few, fewer), (none, _) = (least_gaps(collision.model, q, 0.1, n) for n in (ALL_LISTED, 2, 0))
        for gaps in few, none:  # a measurement may end at the first overlap
            assert np.maximum(gaps, 0) == pytest.approx(np.maximum(every, 0), abs=1e-5)
        near, spared = (
            near + (every[collision.model.bodies.bundles["other"] != WORLD] < 0.1).sum(),
            spared + most - fewer,
        )
    assert near > 300 and spared > 300


def test_a_crowds_gap_to_a_link_is_its_nearest_beads(planner, beaded):
    """The FR3's links are spheres too, so every gap is known."""
    planner.warm_up()
    collision = CollisionScene(beaded, beaded.robot.group_joints(None))
    bodies, limits, near = collision.model.bodies, collision.chain.limits, 0
    crowds = [i for i, bundle in enumerate(bodies.bundles) if bundle["other"] != WORLD and bundle["frame"] == 7]
    for q in np.random.default_rng(1).uniform(limits["lower"], limits["upper"], (25, 7)):
        gaps, frames = least_gaps(collision.model, q, 0.3, 0)[0], collision.model.scratch.frames
        spheres = [placed_spheres(body.spheres(), pose_matrix(frames[body.frame])) for body in collision.bodies]
        for i in crowds:
            pairs = bodies.pairs[bodies.bundles["first_pair"][i] : bodies.bundles["end_pair"][i]]
            ones_and_others = ((spheres[pair["first"]], spheres[pair["second"]]) for pair in pairs)
            least = min((cdist(a[:, :3], b[:, :3]) - a[:, 3:4] - b[:, 3]).min() for a, b in ones_and_others)
            assert max(gaps[i], 0) == pytest.approx(np.clip(least, 0, 0.3), abs=1e-4)
            near += 0 < least < 0.3
    assert near > 25
