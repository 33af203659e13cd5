"""The legs of a request, and the problem that each poses once it is known where it starts."""

from __future__ import annotations

from dataclasses import replace

from facto_planner.errors import InputError, Status
from facto_planner.options import Options
from facto_planner.problem.deadline import Deadline
from facto_planner.problem.legs import Leg, blaming_leg, plain_leg, read_leg, read_legs
from facto_planner.problem.problem import Problem, build_problem
from facto_planner.request import Request
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array


class Itinerary:
    """Attributes:
    first: The first leg's problem.
    """

    def __init__(self, scene: Scene, requests: tuple[Request, ...], options: Options, deadline: Deadline) -> None:
        request, self.count = requests[0], len(requests)
        with blaming_leg(0, self.count):
            self.first = build_problem(scene, request, options, deadline)
            if request.motion != "free" and self.first.joints.start_rates is not None:
                message = (
                    f"A {request.motion} motion must start at rest: start_velocity and start_acceleration must be 0."
                )
                raise InputError(message, Status.INVALID_ROBOT_STATE)
        self._default_group = scene.robot.default_group
        self._has_one_group = len({other.group or self._default_group for other in requests}) == 1
        if self.count == 1 and request.motion == "free" and request.max_cartesian_speed is None:
            self.legs = [plain_leg(self.first)]
            return
        self.legs = read_legs(self.first.collision.scene, requests, deadline)

    def share_a_group(self, leg: Leg, other: Leg) -> bool:
        return (leg.request.group or self._default_group) == (other.request.group or self._default_group)

    def after(self, before: Problem, q: Array, number: int) -> tuple[Problem, Leg]:
        """Leg `number`, which starts where the one before ends: at `q` of that one's joints."""
        leg = self.legs[number]
        if _is_alike(before.request, leg.request) and self._has_one_group:
            # The scene stays the earlier leg's. Only the planned joints differ, and those are read from `joints.start`.
            joints = replace(before.joints, start=q, start_rates=None)
            validator, warnings = replace(before.validator, joints=joints), [*leg.request.warnings]
            return replace(before, request=leg.request, joints=joints, validator=validator, warnings=warnings), leg
        scene = before.collision.scene.copy()
        scene.set_positions(dict(zip(before.joints.names, q.tolist(), strict=True)))
        problem = build_problem(scene, leg.request, before.options, before.deadline, is_first_leg=False)
        # Another group may have moved the frame that this goal is in.
        return problem, leg if self._has_one_group else read_leg(scene, leg.request, number)


def _is_alike(request: Request, other: Request) -> bool:
    """Whether they differ in nothing that a problem is built from, but for the start."""
    has_extras = any(each.path_constraints or each.seed_trajectory for each in (request, other))
    scalings = {(each.velocity_scaling, each.acceleration_scaling) for each in (request, other)}
    return not has_extras and len(scalings) == 1
