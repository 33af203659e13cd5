"""A sequence as the one request that pictures of it need."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from facto_planner.certify.run import AsRun, as_run
from facto_planner.request import Request, as_legs
from facto_planner.robot.robot import Robot
from facto_planner.scene.scene import Scene
from facto_planner.trajectory.trajectory import Trajectory


def run_to_draw(scene: Scene, trajectory: Trajectory, request: Request | Sequence[Request] | None) -> AsRun:
    """The trajectory as a controller would run it, under the loosest limits of any leg."""
    return as_run(scene, trajectory, None if request is None else _overview(scene.robot, as_legs(request)))


def _overview(robot: Robot, legs: tuple[Request, ...]) -> Request:
    first = legs[0]
    if len(legs) == 1:
        return first
    by_name = {
        name: robot.joint_values(values, first.group, name)
        for name in ("start", "start_velocity", "start_acceleration")
        if (values := getattr(first, name)) is not None
    }
    loosest = Request(
        None,
        velocity_scaling=max(leg.velocity_scaling for leg in legs),
        acceleration_scaling=max(leg.acceleration_scaling for leg in legs),
    )
    return replace(loosest, **by_name)  # type: ignore[arg-type]
