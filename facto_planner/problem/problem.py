"""A scene and a request, as the arrays that the solver and the certificate share."""

from __future__ import annotations

import math

import numpy as np

from facto_planner.constraints.resolve import as_constraints, resolve
from facto_planner.errors import InputError, Status, unknown_name
from facto_planner.options import Options
from facto_planner.problem.deadline import Deadline
from facto_planner.problem.ranges import gather_windows, joint_ranges
from facto_planner.request import Request
from facto_planner.result import Fault, PlanningFailure
from facto_planner.robot.dynamics import torques_at
from facto_planner.scene.collision import CollisionScene
from facto_planner.scene.contact_report import TOUCHING, describe_contact
from facto_planner.scene.proximity import contacts_at
from facto_planner.scene.scene import Scene
from facto_planner.trajectory.trajectory import Trajectory
from facto_planner.values import Array

ROOMY = 1e-3  # m: more clearance than this at an end makes no difference to the proof
HOLDABLE = 0.98  # share of a torque limit that gravity may take at an end
AT_REST = 1e-9  # rad/s or rad/s²


class Problem:
    """Attributes:
    scene: In the start state.
    start: The planned joints. `start_rates` is (2, joints), velocity and acceleration, or None at rest.
    limits: LIMIT records with the request's rates and the robot's hard position limits.
    path: The path constraints; `windows` is their (2, joints) bounds on joints.
    bounds: (2, joints) positions that a path keeps to, wherever its ends allow.
    """

    def __init__(
        self, scene: Scene, request: Request, options: Options, deadline: Deadline, names: tuple[str, ...] = ()
    ) -> None:
        """`names` are the joints that move, if not those of the request's group."""
        self.request, self.options, self.deadline = request, options, deadline
        self.names = names or scene.robot.group_joints(request.group)
        self.scene = scene.copy()
        if request.start is not None:
            self.scene.set_positions(request.start, request.group)
        self.start = np.array([self.scene.positions[name] for name in self.names])
        self.warnings = [*scene.robot.warnings, *scene.robot.group_warnings(request.group), *request.warnings]
        self.start_rates = self._start_rates()
        self.seed_trajectory = request.seed_trajectory and _reordered(request.seed_trajectory, self.names)
        self.collision = self._collision_scene()
        self.warnings += self.collision.warnings
        self.model, self.chain = self.collision.model, self.collision.chain

        scales = request.velocity_scaling, request.acceleration_scaling, options.limit_share
        self.ranges = joint_ranges(self.chain, *scales, options.default_acceleration)
        self.limits, self.bounds = self.ranges.limits, self.ranges.preferred
        self.warnings += self.ranges.warnings
        path_constraints = as_constraints(request.path_constraints, "path_constraints")
        self.path = resolve(path_constraints, self.scene, self.chain, False, deadline.check)
        windows = gather_windows(self.path.windows, self.scene, self.chain, self.start, deadline.check)
        self.windows, _, self._broken_window = windows
        if self.path.windows:
            self.bounds = np.clip(self.bounds, *self.windows)
        self.random = np.array([options.random_seed])

    def spare_clearance(self, q: Array) -> float:
        """How much farther apart than demanded the nearest pair is, up to ROOMY."""
        model, clearance = self.model, self.options.min_clearance
        count = contacts_at(model, q, clearance + ROOMY, ROOMY)
        self._check_if_stopped()
        if not count:
            return ROOMY
        contacts = model.contacts[:count]
        return float((contacts["gap"] - clearance * model.bodies.checks["spaced"][contacts["check"]]).min())

    def contact(self, q: Array, within: float = ROOMY) -> Fault | None:
        fault = describe_contact(self.collision, q, self.options.min_clearance, within)
        self._check_if_stopped()
        return fault

    def overload(self, q: Array) -> Fault | None:
        """A joint that cannot hold the robot and its load still."""
        rest = np.zeros((1, len(q)))
        torques = np.abs(torques_at(self.chain.joints, q[None], rest, rest)[0])
        j = int((torques / self.limits["effort"]).argmax())
        if torques[j] <= HOLDABLE * self.limits["effort"][j]:
            return None
        held = [f"{item.name} ({item.mass:g} kg)" for item in self.scene.attached.values() if item.mass]
        load = " and ".join(held) or "the arm itself"
        limit = self.limits["effort"][j]
        words = f"{self.names[j]} needs a torque of {torques[j]:.1f} to hold {load}, and its limit is {limit:g}"
        if torques[j] <= limit + 0.05:
            words += f", of which {HOLDABLE * limit:.4g} is usable: the rest is a reserve for moving"
        return self.fault(words, self.names[j], q)

    def path_violation(self, q: Array) -> Fault | None:
        if self.path.windows and (outside := (q < self.windows[0] - 1e-9) | (q > self.windows[1] + 1e-9)).any():
            j = int(outside.argmax())
            joints, index = self.scene.robot.joints, self.scene.robot.joint_index
            mimics = [w.joint for w in self.path.windows if joints[index[w.joint]].source == self.names[j]]
            what = f"the path constraint on its mimic joint {mimics[0]}," if mimics else "its path constraint"
            return self.outside(q, j, self.windows[:, j], what)
        if window := self._broken_window:
            words = f"{window.joint} is not planned, and outside its path constraint"
            return self.fault(f"{words} [{window.lower:.6g}, {window.upper:.6g}]", window.joint, q)
        broken = self.path.broken_task(self.chain, q, -1e-10)
        return self.fault(broken[1], broken[0], q) if broken else None

    def outside(self, q: Array, j: int, bounds: Array | tuple[float, float], what: str) -> Fault:
        value, lower, upper = _told_apart(q[j], *np.round(bounds, 9))
        return self.fault(f"{self.names[j]} is {value}, outside {what} [{lower}, {upper}]", self.names[j], q)

    def fault(self, words: str, name: str, q: Array) -> Fault:
        return Fault(words, (name,), positions=dict(zip(self.names, q.tolist(), strict=True)))

    def check_start(self) -> float:
        """Raise the reason that no motion can begin here, or return the start's spare clearance."""

        def refuse(status: Status, fault: Fault | None) -> None:
            if fault:
                raise PlanningFailure(status, fault.within("At the start"))

        q, lower, upper = self.start, self.limits["lower"], self.limits["upper"]
        excess = np.maximum(lower - q, q - upper)
        j = int(excess.argmax())
        if excess[j] > self.options.start_tolerance:
            refuse(Status.START_STATE_INVALID, self.outside(q, j, (lower[j], upper[j]), "its limits"))
        self.note_soft_limits(q, "start")
        spare = self.spare_clearance(q)
        refuse(Status.START_STATE_IN_COLLISION, self.contact(q) if spare < TOUCHING else None)
        refuse(Status.START_STATE_VIOLATES_PATH_CONSTRAINTS, self.path_violation(q))
        refuse(Status.START_STATE_INVALID, self.overload(q) or self._too_fast())
        return spare

    def note_soft_limits(self, q: Array, end: str) -> None:
        lower, upper = self.limits["soft_lower"], self.limits["soft_upper"]
        for j in np.flatnonzero(np.maximum(lower - q, q - upper) > self.options.start_tolerance).tolist():
            fault = self.outside(q, j, (lower[j], upper[j]), "its soft limits")
            self.warnings.append(f"At the {end} {fault.message}; only its hard limits apply there.")

    def limits_between(self, *ends: Array) -> Array:
        """The limits of a motion with these ends, which may lie beyond a soft limit or a hair beyond a hard one."""
        limits = self.limits.copy()
        lower = np.maximum(np.maximum(limits["lower"], limits["soft_lower"]), self.windows[0])
        upper = np.minimum(np.minimum(limits["upper"], limits["soft_upper"]), self.windows[1])
        for end in ends:
            lower, upper = np.minimum(lower, end), np.maximum(upper, end)
        limits["lower"], limits["upper"] = lower, upper
        return limits

    def sampling_bounds(self, bounds: Array, *ends: Array) -> Array:
        """Finite (2, joints) bounds that include the ends: a continuous joint gets half a turn beyond them."""
        low, high = np.minimum.reduce(ends), np.maximum.reduce(ends)
        finite = np.where(np.isinf(bounds), [low - math.pi, high + math.pi], bounds)
        return np.array([np.minimum(finite[0], low), np.maximum(finite[1], high)])

    def _collision_scene(self) -> CollisionScene:
        def check() -> None:
            try:
                self.deadline.check()
            except PlanningFailure as failure:
                note = "The scene's large shapes were still being prepared; that goes on, so ask again."
                raise PlanningFailure(failure.status, Fault(f"{failure.fault.message} {note}")) from None

        return CollisionScene(self.scene, self.names, check, self.deadline.watch.counters)

    def _check_if_stopped(self) -> None:
        """Distances from a kernel that gave up mean nothing."""
        if self.deadline.watch.stopped:
            self.deadline.check()

    def _start_rates(self) -> Array | None:
        request, robot = self.request, self.scene.robot
        if request.start_velocity is None and request.start_acceleration is None:
            return None
        rates = np.zeros((2, len(self.names)))
        for row, what in enumerate(("start_velocity", "start_acceleration")):
            given = getattr(request, what)
            if isinstance(given, str):
                raise InputError(f"{what} must be numbers, not a named state.", Status.INVALID_ROBOT_STATE)
            for name, value in robot.joint_values({} if given is None else given, request.group, what).items():
                if name in self.names:
                    rates[row, self.names.index(name)] = value
                elif abs(value) > 1e-3 and name in robot.joint_names:
                    self.warnings.append(f"{name} has a {what} of {value:g}, but is not planned and taken as still.")
        return rates if np.abs(rates).max() > AT_REST else None

    def _too_fast(self) -> Fault | None:
        for rate, values in zip(
            ("velocity", "acceleration"), () if self.start_rates is None else self.start_rates, strict=False
        ):
            j = int((np.abs(values) / self.limits[rate]).argmax())
            if abs(values[j]) > self.limits[rate][j]:
                words = f"the {rate} of {self.names[j]} is {values[j]:.6g}, beyond its limit {self.limits[rate][j]:g}"
                return self.fault(words, self.names[j], self.start)
        return None


def _told_apart(value: float, *bounds: float) -> list[str]:
    """With enough digits that the value does not read as a bound."""
    digits = next((n for n in range(6, 17) if all(f"{value:.{n}g}" != f"{bound:.{n}g}" for bound in bounds)), 6)
    return [f"{number:.{digits}g}" for number in (value, *bounds)]


def _reordered(trajectory: Trajectory, names: tuple[str, ...]) -> Trajectory:
    if trajectory.joint_names == names:
        return trajectory
    for name in names:
        if name not in trajectory.joint_names:
            raise unknown_name("joint in the seed trajectory", name, trajectory.joint_names)
    columns = [trajectory.joint_names.index(name) for name in names]
    states = trajectory.positions, trajectory.velocities, trajectory.accelerations
    return Trajectory(names, trajectory.times, *(None if state is None else state[:, columns] for state in states))
