"""What one goal asks of the joints, and why their limits or the path constraints may not allow it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from facto_planner.constraints.resolve import Window
from facto_planner.errors import Status
from facto_planner.problem import wording
from facto_planner.problem.problem import Problem
from facto_planner.problem.ranges import gather_windows, whole_turns
from facto_planner.problem.standing import beyond_limits, common_range, farthest_outside
from facto_planner.result import Fault
from facto_planner.support.values import Array

NO_FREEDOM = 2.5e-3  # rad: joint windows this narrow are not searched
ROUNDING = 1e-9  # rad
ROUNDED_LIMIT = 1e-4  # rad, MoveIt's default goal tolerance: pi is only this far beyond a limit of 3.1415


class GoalJoints:
    """Attributes:
    windows: (2, joints) lower and upper; infinite where the goal leaves a joint free.
    nominal: The positions asked for, or the start's.
    """

    def __init__(self, problem: Problem, asked: Sequence[Window]) -> None:
        joints, scene = problem.joints, problem.collision.scene
        self._joints, self._robot, self._warnings = joints, scene.robot, problem.warnings
        self._asked, self._asked_along_path = asked, problem.path_constraints.windows
        gathered = gather_windows(asked, scene, joints.chain, joints.start, problem.deadline.checkpoint)
        self.windows, self.nominal, self._unplanned = gathered
        self._wrapping = [j for j in joints.periodic.tolist() if math.isfinite(self.windows[0, j])]
        self._turn_into_path_windows()
        self._admit_rounded_limits()

    def hold_at(self, q: Array) -> bool:
        return not self._asked or not (
            self._unplanned or farthest_outside(self.windows, self._unwound(q))[1] > ROUNDING
        )

    def violation(self, q: Array) -> Fault | None:
        if self._unplanned:
            joint = self._unplanned.joint
            return self._joints.fault(wording.unplanned_must_move(joint), joint, q)
        outside = self._outside(self._unwound(q))
        if not outside.any():
            return None
        j = int(outside.argmax())
        return self._with_mimics_asked(self._joints.outside(q, j, self.windows[:, j], wording.GOAL), j)

    def usable_bounds(self) -> Array | None:
        """The windows within the joints' ranges, or None if there is a `refusal`.

        A soft limit gives way to a window that lies beyond it.
        """
        if self._unplanned:
            return None
        bounds, is_empty = common_range(self.windows, self._joints.bounds)
        for j in np.flatnonzero(bounds[0] > bounds[1]).tolist() if is_empty else ():
            if self._refusal_of(j):
                return None
            bounds[:, j] = self._nearest(j)
        return bounds

    def refusal(self) -> tuple[Status, Fault] | None:
        """Why no position of the joints will do."""
        if self._unplanned and (fault := self.violation(self._joints.start)):
            return Status.INVALID_GOAL_CONSTRAINTS, fault
        lower, upper = common_range(self.windows, self._joints.bounds)[0]
        return next(filter(None, map(self._refusal_of, np.flatnonzero(lower > upper).tolist())), None)

    def _outside(self, q: Array) -> Array:
        return (q < self.windows[0] - ROUNDING) | (q > self.windows[1] + ROUNDING)

    def _unwound(self, q: Array) -> Array:
        """With each continuous joint on the same turn as its window."""
        if self._wrapping:
            q = q.copy()
        for j in self._wrapping:
            q[j] += whole_turns(self.windows[:, j].mean() - q[j])
        return q

    def _turn_into_path_windows(self) -> None:
        """A path constraint on a continuous joint may leave it only the long way round."""
        for j in self._wrapping:
            (low, high), (first, last) = self.windows[:, j], self._joints.windows[:, j]
            if low > last or high < first:
                turns = whole_turns((first + last - low - high) / 2)
                self.windows[:, j] += turns
                self.nominal[j] += turns

    def _admit_rounded_limits(self) -> None:
        """A joint goal that lies a hair beyond a limit is met at the limit."""
        joints = self._joints
        if farthest_outside(self.windows, self.nominal)[1] <= 0 and beyond_limits(joints.limits, self.nominal)[0] <= 0:
            return
        low, high = self.windows
        lower = np.minimum(joints.limits["lower"], joints.start)
        upper = np.maximum(joints.limits["upper"], joints.start)
        excess = np.maximum(low - upper, lower - high)
        for j in np.flatnonzero((excess > 0) & (excess <= ROUNDED_LIMIT) & (low <= high)).tolist():
            if excess[j] > 1e-9:
                fault = joints.outside(self.nominal, j, (lower[j], upper[j]), wording.LIMITS)
                self._warnings.append(f"At the goal {fault.message}; the limit is taken in its place.")
            low[j], high[j] = min(low[j], upper[j]), max(high[j], lower[j])

    def _nearest(self, j: int) -> float:
        """The position to take in a window that lies beyond the joint's preferred range."""
        joints, (low, high) = self._joints, self.windows[:, j]
        start, reachable = joints.start[j], joints.reachable[:, j]
        first = max(low, min(reachable[0], start), joints.windows[0, j])
        last = min(high, max(reachable[1], start), joints.windows[1, j])
        if 0 <= last - first < NO_FREEDOM:
            return float(min(max(self.nominal[j], first), last))
        return float(low if low > joints.bounds[1, j] else high)

    def _refusal_of(self, j: int) -> tuple[Status, Fault] | None:
        joints, nearest = self._joints, self._nearest(j)
        name, start = joints.names[j], joints.start[j]
        limits, reachable = (joints.limits["lower"][j], joints.limits["upper"][j]), joints.reachable[:, j]

        def beyond(lower: float, upper: float) -> bool:
            return not lower - 1e-9 <= nearest <= upper + 1e-9

        status = Status.GOAL_STATE_INVALID
        if self.windows[0, j] > self.windows[1, j]:
            fault = joints.fault(wording.contradiction(name), name, joints.start)
        elif beyond(min(limits[0], start), max(limits[1], start)):
            fault = self._with_mimic_limits(joints.outside(self.nominal, j, limits, wording.LIMITS), j)
        elif beyond(min(reachable[0], start), max(reachable[1], start)):
            fault = joints.outside(self.nominal, j, reachable, wording.BRAKING_RANGE)
        elif beyond(*joints.windows[:, j]):
            status = Status.GOAL_VIOLATES_PATH_CONSTRAINTS
            fault = joints.outside(self.nominal, j, joints.windows[:, j], wording.PATH_CONSTRAINT)
            fault = self._with_mimics(fault, j, self._asked_along_path, by_goal=False)
        else:
            return None
        return status, self._with_mimics_asked(fault, j)

    def _with_mimics_asked(self, fault: Fault, j: int) -> Fault:
        return self._with_mimics(fault, j, self._asked, by_goal=True)

    def _with_mimics(self, fault: Fault, j: int, windows: Sequence[Window], by_goal: bool) -> Fault:
        """Add what was asked of the joints that mimic joint `j`, since the user may never have named `j` itself."""
        robot, source = self._robot, self._joints.names[j]
        for name, window in {window.joint: window for window in windows}.items():
            joint = robot.joints[robot.joint_index[name]]
            if joint.source == source and joint.multiplier:
                implied = (window.position - joint.offset) / joint.multiplier
                fault = _extended(fault, wording.asked_of_mimic(name, window.position, source, implied, by_goal), name)
        return fault

    def _with_mimic_limits(self, fault: Fault, j: int) -> Fault:
        """Add the mimic joints whose own limits the goal passes."""
        for joint in self._robot.joints:
            position, limits = joint.multiplier * self.nominal[j] + joint.offset, joint.limits
            if joint.source == self._joints.names[j] and not limits.lower <= position <= limits.upper:
                clause = wording.mimic_outside(joint.name, position, (limits.lower, limits.upper))
                fault = _extended(fault, clause, joint.name)
        return fault


def _extended(fault: Fault, clause: str, name: str) -> Fault:
    names = fault.names if name in fault.names else (*fault.names, name)
    return replace(fault, message=f"{fault.message}; {clause}", names=names)
