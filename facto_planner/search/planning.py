"""From a scene and the legs of a request to a Result."""

from __future__ import annotations

from dataclasses import replace

from facto_planner.collision.collision_scene import CollisionScene
from facto_planner.options import Options
from facto_planner.problem.deadline import Cancel, Deadline, no_explanation
from facto_planner.problem.problem import Problem
from facto_planner.request import Request
from facto_planner.result import PlanningFailure, Result
from facto_planner.scene.scene import Scene
from facto_planner.search.itinerary import Itinerary
from facto_planner.search.journey import Journey
from facto_planner.trajectory.feed_forward import with_efforts
from facto_planner.trajectory.trajectory import Trajectory


def plan_legs(scene: Scene, legs: tuple[Request, ...], options: Options, cancel: Cancel | None) -> Result:
    """A sequence has the sum of its legs' allowed times."""
    deadline, journey = Deadline(sum(leg.allowed_time for leg in legs), cancel), None
    try:
        itinerary = Itinerary(scene, legs, options, deadline)
        journey = Journey(itinerary)
        result = journey.run()
        if options.feed_forward and result.trajectory:
            result = replace(result, trajectory=_with_efforts(itinerary.first, result.trajectory))
    except PlanningFailure as failure:
        warnings = journey.warnings() if journey else legs[0].warnings
        result = Result(failure.status, failure.fault.message, fault=failure.fault, warnings=tuple(warnings))
    finally:
        deadline.explain = no_explanation  # it refers back to the search, whose arrays can now be freed at once
    iterations = journey.iterations if journey else 0
    if journey:
        journey.close()
    return replace(
        result, seconds=deadline.elapsed, iterations=iterations, warnings=tuple(dict.fromkeys(result.warnings))
    )


def _with_efforts(first: Problem, trajectory: Trajectory) -> Trajectory:
    return with_efforts(CollisionScene(first.collision.scene, trajectory.joint_names).chain, trajectory)
