"""A moving start costs bounded work, however slow the motion."""

import numpy as np
import pytest

from facto_planner import InputError, Request, Status

from support.motions import READY, changed

GOAL = changed(READY, joint1=2.1)


def replanning(running, time, **arguments):
    rates = {"start_velocity": running.velocity(time), "start_acceleration": running.acceleration(time)}
    return Request(GOAL, running.position(time), allowed_time=60, **rates, **arguments)


@pytest.mark.parametrize("seeded", [False, True])
@pytest.mark.parametrize("factor", [0.05, 1e-2, 1e-4])
@pytest.mark.parametrize("scaled", ["velocity_scaling", "acceleration_scaling"])
def test_a_slow_motion_is_continued_with_few_points(planner, scene, scaled, factor, seeded):
    slowly = {scaled: factor}
    running = planner.plan(scene, Request(changed(READY, joint1=2), READY, allowed_time=60, **slowly)).trajectory
    request = replanning(running, 0.3 * running.duration, seed_trajectory=running if seeded else None, **slowly)
    result = planner.plan(scene, request)
    assert result, result.message
    trajectory = result.trajectory
    assert len(trajectory.times) < 5000 and trajectory.duration < 1.2 * running.duration
    assert planner.check(scene, trajectory, request)
    times = np.linspace(0, trajectory.duration, 20_000)
    assert np.abs(trajectory.velocity(times)[:, 0]).max() <= 2.62 * request.velocity_scaling
    assert np.abs(trajectory.acceleration(times)[:, 0]).max() <= 3.75 * request.acceleration_scaling


def test_a_start_that_would_brake_for_hours_is_refused_for_its_cause(planner, scene):
    request = Request(GOAL, READY, start_velocity={"fr3_joint1": 1}, acceleration_scaling=1e-5, allowed_time=60)
    result = planner.plan(scene, request)
    assert result.status is Status.START_STATE_INVALID and "position limit" in result.message


def test_a_motion_that_no_message_could_hold_is_refused(planner, scene):
    with pytest.raises(InputError, match="68 years"):
        planner.plan(scene, Request(GOAL, READY, velocity_scaling=1e-200, allowed_time=60))
