"""From a scene and the legs of a request to a Result."""

from __future__ import annotations

from dataclasses import replace

from facto_planner.errors import InputError
from facto_planner.options import Options
from facto_planner.problem.deadline import Cancel, Deadline, no_explanation
from facto_planner.problem.problem import build_problem
from facto_planner.request import Request
from facto_planner.result import PlanningFailure, Result
from facto_planner.scene.scene import Scene
from facto_planner.search.search import Search


def plan_legs(scene: Scene, legs: tuple[Request, ...], options: Options, cancel: Cancel | None) -> Result:
    request = legs[0]
    if len(legs) > 1 or request.motion != "free" or request.max_cartesian_speed:
        raise InputError("Sequences, lines and speed limits are not supported yet.")
    deadline, search = Deadline(request.allowed_time, cancel), None
    try:
        search = Search(build_problem(scene, request, options, deadline))
        result = search.run()
    except PlanningFailure as failure:
        result = Result(failure.status, failure.fault.message, fault=failure.fault)
    finally:
        deadline.explain = no_explanation  # it refers back to the search, whose arrays can now be freed at once
    if search is None:
        return replace(result, seconds=deadline.elapsed, warnings=request.warnings)
    warnings = tuple(search.problem.warnings)
    return replace(result, seconds=deadline.elapsed, iterations=search.iterations, warnings=warnings)
