"""The certificate on its own inputs, with no Request and no Planner."""

import numpy as np
import pytest

from facto_planner import Robot, Scene, Sphere
from facto_planner.certify.certificate import Promises, find_faults, find_first_fault
from facto_planner.certify.limits import VELOCITY
from facto_planner.collision.collision_scene import CollisionScene
from facto_planner.constraints.packing import no_tasks

from support.cell_parts import ball, joint, link, slow_move, urdf

MOVE = slow_move("cart", 0, 2)


def promises(*posts, velocity=1.0):
    scene = Scene(Robot(urdf(link("base"), link("cart", ball(0.1)), joint("cart", "base", "prismatic"))))
    for i, place in enumerate(posts):
        scene.add(f"post{i}", Sphere(0.1), place)
    collision = CollisionScene(scene, ["cart"])
    limits = collision.chain.limits.copy()
    limits["velocity"] = velocity
    return Promises(collision.model, limits, no_tasks(1), min_clearance=0.0, end_spare_clearance=1e-3)


@pytest.mark.parametrize("prove", [find_faults, find_first_fault])
def test_a_clear_motion_is_proved_with_a_true_lower_bound(prove):
    proof = prove(MOVE, promises((0.25, 0, 1)))
    assert proof.is_safe and 0.02 < proof.clearance <= 0.05


def test_one_entry_stops_at_the_first_contact_and_the_other_goes_on():
    blocked = promises((0, 0, 0.5), (0, 0, 1.5))
    first, several = find_first_fault(MOVE, blocked).collisions, find_faults(MOVE, blocked).collisions
    assert len(first) == 1 and MOVE.position(first[0])[0] == pytest.approx(0.3, abs=1e-3)
    assert several[0] == first[0] and len(several) > 1


def test_a_broken_limit_is_found_when_it_breaks():
    breach = find_first_fault(MOVE, promises(velocity=0.1)).breach
    assert breach.kind == VELOCITY and np.abs(MOVE.velocity(breach.time)) == pytest.approx(0.1, abs=1e-5)
