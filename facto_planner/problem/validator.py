"""Whether the robot may stand in a configuration, and if not, why."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from facto_planner.collision.collision_scene import CollisionScene
from facto_planner.collision.contacts import contacts_at
from facto_planner.collision.granting import RESTING_GAP, end_allowances
from facto_planner.collision.model import NO_ALLOWANCES, TOUCHING
from facto_planner.collision.worst_contact import NamedContact, worst_contact
from facto_planner.constraints.resolve import Demands, Window
from facto_planner.errors import Status
from facto_planner.options import Options
from facto_planner.problem import wording
from facto_planner.problem.deadline import Deadline
from facto_planner.problem.joints import PlannedJoints
from facto_planner.problem.standing import beyond_limits, farthest_outside, most_loaded
from facto_planner.result import Fault, PlanningFailure
from facto_planner.robot.dynamics import HOLDABLE
from facto_planner.support.values import Array

ROOMY = 1e-3  # m: more spare clearance than this at an end makes no difference to the proof
SNUG = 6e-3  # m: with less spare clearance than this, an end may need an escape


class End(NamedTuple):
    """A configuration at which a motion starts or ends."""

    q: Array  # (joints,)
    spare_clearance: float  # m, with its allowances
    allowances: Array  # ALLOWANCE records


@dataclass(frozen=True, eq=False)
class Validator:
    """Each fault that it returns is a clause."""

    collision: CollisionScene
    joints: PlannedJoints
    path_constraints: Demands
    unplanned_window: Window | None  # a path constraint that a joint outside the group breaks
    options: Options
    deadline: Deadline

    @property
    def min_clearance(self) -> float:
        return self.options.min_clearance

    def allowing(self, allowances: Array) -> Validator:
        return replace(self, collision=self.collision.allowing(allowances)) if len(allowances) else self

    def as_end(self, q: Array) -> End:
        """A configuration with the allowances that it needs, and may have, as the start or the end of a motion."""
        spare, near_ends = self.spare_clearance(q), self.options.near_ends == "allow"
        if spare >= RESTING_GAP or not (near_ends or self.collision.scene.attached):
            return End(q, spare, NO_ALLOWANCES)
        allowances = end_allowances(self.collision.model, q, self.min_clearance, self.options.resting_depth, near_ends)
        self.deadline.raise_if_interrupted()
        return End(q, self.allowing(allowances).spare_clearance(q) if len(allowances) else spare, allowances)

    def end_warnings(self, end: End, opening: str) -> list[str]:
        """Of soft limits that it is beyond, and of pairs that are inside their safety distance."""
        warnings = self.joints.soft_limit_warnings(end.q, opening, self.options.start_tolerance)
        for allowance in end.allowances[end.allowances["rests"] == 0] if len(end.allowances) else ():
            first, second = self.collision.pair_names(allowance["pair"], allowance["solid"])
            kept = f"{allowance['keep'] * 1e3:.3g} mm"
            warnings.append(
                f"{opening} {first} is inside its safety distance from {second}. Near there it keeps {kept}."
            )
        return warnings

    def contact_at_end(self, end: End) -> Fault | None:
        """Why it has too little spare clearance, with the option that would let it pass."""
        if end.spare_clearance >= TOUCHING:
            return None
        # As far as `spare_clearance` looked: with another horizon, a gap on the very edge may come out a hair wider.
        found = worst_contact(self.allowing(end.allowances).collision, end.q, self.min_clearance, SNUG)
        self.deadline.raise_if_interrupted()
        if found is None:
            return None
        clause = wording.contact_at_end(found, self.options.resting_depth, self.options.near_ends == "allow")
        return self._contact_fault(clause, found, end.q)

    def spare_clearance(self, q: Array) -> float:
        """How much farther apart than demanded the nearest pair is, in m, up to SNUG."""
        model = self.collision.model
        contacts = contacts_at(model, q, spaced_horizon=self.min_clearance + SNUG, horizon=ROOMY)
        self.deadline.raise_if_interrupted()
        if not len(contacts):
            return SNUG
        return float((contacts["gap"] - self.min_clearance * model.bodies.pairs["spaced"][contacts["pair"]]).min())

    def contact(self, q: Array, within: float = ROOMY) -> Fault | None:
        """The worst pair that has less than `within` m of spare clearance."""
        found = worst_contact(self.collision, q, self.min_clearance, within)
        self.deadline.raise_if_interrupted()
        return None if found is None else self._contact_fault(wording.contact(found), found, q)

    def overload(self, q: Array) -> Fault | None:
        """A joint that cannot hold the robot and its load still."""
        j, torque = most_loaded(self.joints.chain.joints, self.joints.limits, q)
        name, effort = self.joints.names[j], self.joints.limits["effort"][j]
        if torque <= HOLDABLE * effort:
            return None
        masses = {item.name: item.mass for item in self.collision.scene.attached.values() if item.mass}
        return self.joints.fault(wording.cannot_hold(name, torque, masses, effort, HOLDABLE * effort), name, q)

    def path_violation(self, q: Array) -> Fault | None:
        if self.path_constraints.windows and (fault := self._outside_windows(q)):
            return fault
        return self.task_violation(self.path_constraints, q, allowance=1e-10)

    def task_violation(self, demands: Demands, q: Array, allowance: float = 0.0) -> Fault | None:
        worst = demands.tightest_task(self.joints.chain, q)
        if worst is None or worst.slack >= -allowance:
            return None
        return self.joints.fault(wording.missed_task(worst.entry, -worst.slack), worst.entry.label, q)

    def require_valid_start(self) -> End:
        """Or raise the reason that no motion can begin there."""

        def refuse(status: Status, fault: Fault | None) -> None:
            if fault:
                raise PlanningFailure(status, fault.within(wording.AT_START))

        q = self.joints.start
        refuse(Status.START_STATE_INVALID, self._outside_limits(q, self.options.start_tolerance))
        start = self.as_end(q)
        refuse(
            Status.START_STATE_IN_COLLISION, self.contact_at_end(start) if start.spare_clearance < TOUCHING else None
        )
        refuse(Status.START_STATE_VIOLATES_PATH_CONSTRAINTS, self.path_violation(q))
        refuse(Status.START_STATE_INVALID, self.overload(q) or self._starts_too_fast())
        return start

    def _contact_fault(self, clause: str, found: NamedContact, q: Array) -> Fault:
        positions = dict(zip(self.joints.names, q.tolist(), strict=True))
        return Fault(clause, found.names, found.point, found.depth, positions=positions)

    def _outside_limits(self, q: Array, tolerance: float) -> Fault | None:
        if beyond_limits(self.joints.limits, q)[0] <= tolerance:
            return None
        bounds = np.array([self.joints.limits["lower"], self.joints.limits["upper"]])
        j = farthest_outside(bounds, q)[0]
        return self.joints.outside(q, j, bounds[:, j], wording.LIMITS)

    def _outside_windows(self, q: Array) -> Fault | None:
        joints, robot = self.joints, self.collision.scene.robot
        outside = (q < joints.windows[0] - 1e-9) | (q > joints.windows[1] + 1e-9)
        if outside.any():
            j = int(outside.argmax())
            constrained = (robot.joints[robot.joint_index[window.joint]] for window in self.path_constraints.windows)
            mimic = next((joint.name for joint in constrained if joint.source == joints.names[j]), None)
            what = wording.path_constraint_on_mimic(mimic) if mimic else wording.PATH_CONSTRAINT
            return joints.outside(q, j, joints.windows[:, j], what)
        if window := self.unplanned_window:
            return joints.fault(wording.unplanned_outside(window.joint, (window.lower, window.upper)), window.joint, q)
        return None

    def _starts_too_fast(self) -> Fault | None:
        joints = self.joints
        if joints.start_rates is None:
            return None
        for rate, values in zip(("velocity", "acceleration"), joints.start_rates, strict=True):
            limits = joints.limits[rate]
            j = int((np.abs(values) / limits).argmax())
            if abs(values[j]) > limits[j]:
                name = joints.names[j]
                return joints.fault(wording.start_too_fast(name, rate, values[j], limits[j]), name, joints.start)
        return None
