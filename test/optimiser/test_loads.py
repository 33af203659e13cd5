"""A load that a joint can hold at both ends, but not on the straight way between them."""

import numpy as np
import pytest

from facto_planner import Planner, Request, Scene, Sphere

from support.judge import assert_safe
from support.small_arms import FOUR, arm


@pytest.mark.parametrize("stop_at", ["quickest", "first"])
def test_the_arm_folds_to_bring_a_load_over_the_horizontal(stop_at):
    scene = Scene(arm(FOUR))
    scene.attach("weight", "tool", Sphere(0.01), mass=14)  # 55 Nm at full stretch, of the 50 that a joint has
    request = Request([0, 1.2, 0, 0], [0, -1.2, 0, 0], allowed_time=60)
    planner = Planner(scene.robot, stop_at=stop_at)
    assert "torque" in planner.plan(scene, Request(request.goal, request.start, motion="PTP")).message
    result = planner.plan(scene, request)
    assert_safe(scene, request, result)
    assert np.abs(result.trajectory.positions[:, 2:]).max() > 0.3
