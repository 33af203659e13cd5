"""From a path to a certified motion: give it a time law, join it to a moving start, and prove it.

Nothing here knows how a path was made. It is only samples.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from facto_planner.certify.certificate import Promises, Proof, find_faults, find_first_fault
from facto_planner.certify.faults import first_fault, promises_of
from facto_planner.collision.model import TOUCHING
from facto_planner.errors import Status
from facto_planner.problem import wording
from facto_planner.problem.goal import Target
from facto_planner.problem.problem import Problem
from facto_planner.problem.validator import End
from facto_planner.result import Fault, PlanningFailure
from facto_planner.search.moving_start import Brake, brakes
from facto_planner.support.values import Array
from facto_planner.trajectory.sections import Section
from facto_planner.trajectory.time_law import full_pace
from facto_planner.trajectory.timing import Course, TimedPath, time_path
from facto_planner.trajectory.trajectory import Trajectory

FEWEST_INTERVALS = 64  # that a trajectory may have, however few samples its path has
STILL_SECONDS = 0.1  # of a motion to a goal that is already met


class Timing(NamedTuple):
    timed: TimedPath
    delay: float = 0.0  # s after a moving start, at which the path begins

    @property
    def end(self) -> float:
        return self.timed.trajectory.duration + self.delay

    def places(self, times: tuple[float, ...]) -> Array:
        """The path's s at these times of the whole motion."""
        return np.interp(times, self.timed.trajectory.times + self.delay, self.timed.places)


class Finisher:
    """Attributes:
    start: Where paths begin: the leg's start or, if that moves, where braking ends.
    brake: The way there.
    """

    def __init__(self, problem: Problem, start: End, nearest_target: Array) -> None:
        """`problem` has the start's allowances. A moving start brakes toward `nearest_target` if it can."""
        self._problem, self.start = problem, start
        self.brake: Brake | None = None
        if problem.joints.start_rates is not None:
            self._choose_brake(nearest_target)

    def finish(self, path: Section, target: Target) -> tuple[Proof, Timing]:
        """For a path from `start` to the target. Torque seldom binds, so the first time law leaves it out."""
        proof, timing = self._prove_soonest(path, target, with_torque=False)
        if proof.breaks_torque_limit:
            proof, timing = self._prove_soonest(path, target, with_torque=True)
        return proof, timing

    def stay(self, target: Target) -> Proof:
        """For a target that is all but `start` itself."""
        joints, rest = self._problem.joints, np.zeros((2, len(target.q)))
        trajectory = Trajectory(joints.names, [0, STILL_SECONDS], [self.start.q, target.q], rest, rest)
        if self.brake:
            delays = self.brake.delays()
            trajectory = self.brake.plus(trajectory, max(delays[-1] - STILL_SECONDS, delays[0]))
        return find_first_fault(trajectory, self._promises(target), self._problem.deadline.checkpoint)

    @property
    def _may_be_coarse(self) -> bool:
        """Half the points cost the motion under 1%, and are much sooner proved and sent. But they cut corners more."""
        return self._problem.may_be_sketchy and not self._problem.path_constraints.entries

    def _promises(self, target: Target) -> Promises:
        joints, validator = self._problem.joints, self._problem.validator.allowing(target.allowances)
        limits = joints.limits_between(joints.start, self.start.q, target.q)
        return promises_of(validator, limits, min(self.start.spare_clearance, target.spare_clearance))

    def _prove_soonest(self, path: Section, target: Target, with_torque: bool) -> tuple[Proof, Timing]:
        """The first timing that is safe, or else the last."""
        promises, checkpoint = self._promises(target), self._problem.deadline.checkpoint
        for timing in self._timings(path, promises.limits, with_torque):
            checkpoint()
            trajectory = timing.timed.trajectory
            if self.brake:
                trajectory = self.brake.plus(trajectory, timing.delay)
            if (proof := find_faults(trajectory, promises, checkpoint)).is_safe:
                break
        return proof, timing

    def _timings(self, path: Section, limits: Array, with_torque: bool) -> list[Timing]:
        """The soonest to end first. After a moving start they overlap the braking, and the last does not."""
        chain, options, points = self._problem.joints.chain, self._problem.options, len(path.places)
        intervals = (points - 1) // 2 if self._may_be_coarse else points - 1
        course = Course(path, full_pace(points), most_intervals=max(intervals, FEWEST_INTERVALS))
        timed = time_path(chain, limits, course, options, with_torque)
        if self.brake is None:
            return [Timing(timed)]
        *early_delays, full_delay = self.brake.delays()
        overlapping = [Timing(timed, delay) for delay in early_delays]
        for delay in early_delays:
            self._problem.deadline.checkpoint()
            reached = float(np.interp(full_delay - delay, timed.trajectory.times, timed.places))
            leftover = self.brake.leftover_rows(limits, path, delay, reached)
            overlapping.append(Timing(time_path(chain, limits, course, options, with_torque, leftover), delay))
        after_braking = Timing(timed, full_delay)
        sooner = [timing for timing in overlapping if timing.end < after_braking.end]
        return [*sorted(sooner, key=lambda timing: timing.end), after_braking]

    def _choose_brake(self, nearest_target: Array) -> None:
        problem, validator, proofs = self._problem, self._problem.validator, []
        limits = problem.joints.limits_between(problem.joints.start)
        promises = promises_of(validator, limits, self.start.spare_clearance)
        for brake in brakes(problem, limits, nearest_target):
            proofs.append(find_first_fault(brake.alone(), promises, problem.deadline.checkpoint))
            if proofs[-1].is_safe and (spare := validator.spare_clearance(brake.stop)) > TOUCHING:
                self.brake = brake
                self.start = End(brake.stop, min(self.start.spare_clearance, spare), self.start.allowances)
                return
        fault = Fault(wording.RESTS_IN_CONTACT) if proofs[0].is_safe else first_fault(proofs[0], validator)
        raise PlanningFailure(Status.START_STATE_INVALID, fault.within(wording.TOO_FAST_TO_STOP))
