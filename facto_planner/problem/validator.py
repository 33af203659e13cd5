"""Whether the robot may stand in a configuration, and if not, why."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from facto_planner.collision.collision_scene import CollisionScene
from facto_planner.collision.contacts import contacts_at
from facto_planner.collision.model import TOUCHING
from facto_planner.collision.worst_contact import worst_contact
from facto_planner.constraints.resolve import Demands, Window
from facto_planner.errors import Status
from facto_planner.problem import wording
from facto_planner.problem.deadline import Deadline
from facto_planner.problem.joints import PlannedJoints
from facto_planner.result import Fault, PlanningFailure
from facto_planner.robot.dynamics import torques_at
from facto_planner.support.values import Array

ROOMY = 1e-3  # m: more spare clearance than this at an end makes no difference to the proof
HOLDABLE = 0.98  # share of a torque limit that gravity may take at an end


@dataclass(frozen=True, eq=False)
class Validator:
    """Each fault that it returns is a clause."""

    collision: CollisionScene
    joints: PlannedJoints
    path_constraints: Demands
    unplanned_window: Window | None  # a path constraint that a joint outside the group breaks
    min_clearance: float  # m
    deadline: Deadline

    def spare_clearance(self, q: Array) -> float:
        """How much farther apart than demanded the nearest pair is, in m, up to ROOMY."""
        model = self.collision.model
        contacts = contacts_at(model, q, spaced_horizon=self.min_clearance + ROOMY, horizon=ROOMY)
        self.deadline.raise_if_interrupted()
        if not len(contacts):
            return ROOMY
        return float((contacts["gap"] - self.min_clearance * model.bodies.pairs["spaced"][contacts["pair"]]).min())

    def contact(self, q: Array, within: float = ROOMY) -> Fault | None:
        """The worst pair that has less than `within` m of spare clearance."""
        found = worst_contact(self.collision, q, self.min_clearance, within)
        self.deadline.raise_if_interrupted()
        if found is None:
            return None
        positions = dict(zip(self.joints.names, q.tolist(), strict=True))
        return Fault(wording.contact(found), found.names, found.point, found.depth, positions=positions)

    def overload(self, q: Array) -> Fault | None:
        """A joint that cannot hold the robot and its load still."""
        rest, efforts = np.zeros((1, len(q))), self.joints.limits["effort"]
        torques = np.abs(torques_at(self.joints.chain.joints, q[None], rest, rest)[0])
        j = int((torques / efforts).argmax())
        name, usable = self.joints.names[j], HOLDABLE * efforts[j]
        if torques[j] <= usable:
            return None
        masses = {item.name: item.mass for item in self.collision.scene.attached.values() if item.mass}
        return self.joints.fault(wording.cannot_hold(name, torques[j], masses, efforts[j], usable), name, q)

    def path_violation(self, q: Array) -> Fault | None:
        if self.path_constraints.windows and (fault := self._outside_windows(q)):
            return fault
        return self.task_violation(self.path_constraints, q, allowance=1e-10)

    def task_violation(self, demands: Demands, q: Array, allowance: float = 0.0) -> Fault | None:
        worst = demands.tightest_task(self.joints.chain, q)
        if worst is None or worst.slack >= -allowance:
            return None
        return self.joints.fault(wording.missed_task(worst.entry, -worst.slack), worst.entry.label, q)

    def require_valid_start(self, tolerance: float) -> float:
        """Raise the reason that no motion can begin here, or return the start's spare clearance.

        `tolerance` is how far outside a position limit it may be.
        """

        def refuse(status: Status, fault: Fault | None) -> None:
            if fault:
                raise PlanningFailure(status, fault.within(wording.AT_START))

        q = self.joints.start
        refuse(Status.START_STATE_INVALID, self._outside_limits(q, tolerance))
        spare = self.spare_clearance(q)
        refuse(Status.START_STATE_IN_COLLISION, self.contact(q) if spare < TOUCHING else None)
        refuse(Status.START_STATE_VIOLATES_PATH_CONSTRAINTS, self.path_violation(q))
        refuse(Status.START_STATE_INVALID, self.overload(q) or self._starts_too_fast())
        return spare

    def _outside_limits(self, q: Array, tolerance: float) -> Fault | None:
        lower, upper = self.joints.limits["lower"], self.joints.limits["upper"]
        excess = np.maximum(lower - q, q - upper)
        j = int(excess.argmax())
        return self.joints.outside(q, j, (lower[j], upper[j]), wording.LIMITS) if excess[j] > tolerance else None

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
