"""The judge of sequences finds what it is there to find."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from facto_planner import Box, Request, Scene
from facto_planner.geometry.transforms import as_pose

from support.leg_judge import Samples, Waypoint, assert_only_rests, leg_fault

CORNER = [(0, 0, 0), (0.1, 0, 0), (0.1, 0.1, 0)]


def fault(legs, goals, passed, speed=0.1, twist=0.0):
    """Of a motion along straight lines through `passed`."""
    places = np.linspace(0, len(passed) - 1, 400)
    points = np.array([np.interp(places, range(len(passed)), axis) for axis in np.transpose(passed)]).T
    turns = Rotation.from_rotvec(np.outer(np.sin(np.pi * places / places[-1]), [0, 0, twist]))
    still = np.zeros(len(points))
    samples = Samples(points, still, still, points, turns, still + speed)
    return leg_fault(legs, [Waypoint(as_pose(goal), None) for goal in goals], samples)


def test_lines_blends_and_speed():
    legs = [Request(None, motion="LIN", blend_radius=0.02), Request(None, motion="LIN", max_cartesian_speed=0.1)]
    assert not fault(legs, CORNER, [CORNER[0], (0.08, 0, 0), (0.1, 0.02, 0), CORNER[2]])
    assert "leg 1 (LIN) breaks its line" in fault(legs, CORNER, [CORNER[0], (0.07, 0, 0), (0.1, 0.02, 0), CORNER[2]])
    assert "leg 2 (LIN) breaks its line" in fault(legs, CORNER, [*CORNER[:2], (0.1, 0.05, 0.0012), CORNER[2]])
    assert "leg 2 (LIN) breaks its speed" in fault(legs, CORNER, CORNER, speed=0.101)
    assert "orientation" in fault(legs, CORNER, CORNER, twist=0.02)
    assert "leg 1 (free) breaks its goal" in fault(
        [Request(None, blend_radius=0.02), Request(None)], CORNER, CORNER[::2]
    )


@pytest.mark.parametrize(("point", "angle"), [({"centre": (0, 0, 0)}, 0.5), ({"via": (-0.1, 0, 0)}, -1.5)])
def test_arcs(point, angle):
    legs, angles = [Request(None, motion="CIRC", **point)], np.linspace(0, angle * np.pi, 100)
    arc = 0.1 * np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    assert not fault(legs, arc[[0, -1]], arc)
    assert "line" in fault(legs, arc[[0, -1]], arc[[0, -1]])


@pytest.mark.parametrize(("moved", "rests"), [((0.004, 0, 0), True), ((0.006, 0, 0), False), ((0, 0, -3e-4), False)])
def test_resting(fr3, moved, rests):
    scene = Scene(fr3)
    scene.attach("part", "fr3_hand", Box(0.04, 0.04, 0.04))
    scene.add("support", Box(0.2, 0.2, 0.02), (0, 0, -0.0295))
    arguments = scene.attached["part"], scene.objects["support"], as_pose(moved)[None], [np.eye(4)]
    if rests:
        assert_only_rests(*arguments)
    else:
        with pytest.raises(AssertionError, match="into support"):
            assert_only_rests(*arguments)
