"""From a request or a sequence, and the scene that goes with it, to a plan."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache, partial
from threading import Event, Lock
from typing import TypeAlias, TypeVar

from moveit_msgs.msg import MotionPlanRequest, MotionSequenceRequest, PlanningScene, RobotState, RobotTrajectory
from moveit_msgs.msg import MoveItErrorCodes as Codes
from rclpy.node import Node

from facto_planner import messages
from facto_planner.errors import InputError
from facto_planner.messages.scene_writer import state_message
from facto_planner.options import PRESETS, Options
from facto_planner.planner import Planner
from facto_planner.request import Request
from facto_planner.robot.robot import Robot
from facto_planner.ros.conversions import as_message, joint_trajectory
from facto_planner.ros.displays import Displays
from facto_planner.ros.failures import Failures
from facto_planner.ros.goal_scenes import Revision, Revisions, goal_scene, is_revision, is_whole
from facto_planner.ros.joint_states import JointStates
from facto_planner.ros.outcomes import Refusal
from facto_planner.ros.parameters import Parameters
from facto_planner.ros.scene_monitor import SceneMonitor
from facto_planner.ros.waiting import Waiter
from facto_planner.scene.scene import Scene
from facto_planner.trajectory.trajectory import Trajectory

T = TypeVar("T")
RequestMessage: TypeAlias = MotionPlanRequest | MotionSequenceRequest
REPEAT_WARNINGS = 60.0  # s before the log gets the same warning again


@dataclass(frozen=True)
class Plan:
    """A success. Its messages are made only if they are asked for."""

    legs: list[Request]
    start: Scene
    trajectory: Trajectory
    seconds: float
    summary: str
    warnings: tuple[str, ...]

    @property
    def sentences(self) -> str:
        return " ".join((self.summary, *self.warnings))

    @property
    def group(self) -> str:
        return self.legs[0].group or self.start.robot.default_group

    @cached_property
    def start_message(self) -> RobotState:
        return as_message(RobotState, state_message(self.start))

    @cached_property
    def trajectory_message(self) -> RobotTrajectory:
        return RobotTrajectory(joint_trajectory=joint_trajectory(self.trajectory, self.start.robot.planning_frame))


@lru_cache(maxsize=2)
def planner_for(robot: Robot, options: Options) -> Planner:
    return Planner(robot, **asdict(options))


def rehearse(planner: Planner) -> None:
    """Plan a small motion of each group, so that the first request finds every cache filled."""
    robot, scene = planner.robot, Scene(planner.robot)
    for states in robot.semantics.states.values():
        with contextlib.suppress(InputError):
            scene.set_positions(next(iter(states.values()), {}))
    for group, joints in robot.groups.items():
        with contextlib.suppress(InputError):
            planner.plan(scene, Request([scene.positions[name] + 1e-3 for name in joints], group=group, allowed_time=1))
    as_message(PlanningScene, messages.scene_message(scene))


def leg_messages(message: RequestMessage) -> list[MotionPlanRequest]:
    return [item.req for item in message.items] if isinstance(message, MotionSequenceRequest) else [message]


def joints_of(robot: Robot, message: RequestMessage) -> list[str]:
    """All that a request or a sequence may move. The reader names the leg of an unknown group."""
    groups = dict.fromkeys(leg.group_name for leg in leg_messages(message))
    known = [group for group in groups if not group or group in robot.groups]
    return list(dict.fromkeys(name for group in known for name in robot.group_joints(group)))


class Planning:
    def __init__(
        self,
        node: Node,
        robot: Robot,
        parameters: Parameters,
        states: JointStates,
        monitor: SceneMonitor,
        displays: Displays,
        waiter: Waiter,
    ) -> None:
        self.robot, self.displays, self.revisions = robot, displays, Revisions(robot)
        self._logger, self._parameters, self._states = node.get_logger(), parameters, states
        self._monitor, self._waiter = monitor, waiter
        self._failures, self._preparing = Failures(node, waiter.threads), Lock()
        self._waiting, self._solving, self._counting = 0, 0, Lock()
        self._warned: dict[str, float] = {}  # when each warning was logged

    @property
    def planner(self) -> Planner:
        return planner_for(self.robot, self._parameters.settings.options)

    @property
    def is_solving(self) -> bool:
        return self._solving > 0

    def prepare(self, scene: Scene) -> None:
        """Have the planner pack a scene's obstacles, which it remembers. It is skipped while another is packed."""
        if self._preparing.acquire(blocking=False):
            try:
                with contextlib.suppress(InputError):  # a request will be told
                    self.planner.check_state(scene)
            finally:
                self._preparing.release()

    def plan_revision(self, message: RequestMessage, revision: Revision, cancel: Event) -> Plan:
        """On the calling thread, and in nothing but the plugin's scene. The caller logs the plan."""
        with self._admitted(), self._at_work():
            return self._solve(message, self.revisions.read(revision), cancel)

    async def plan(self, message: RequestMessage, given: PlanningScene, cancel: Event) -> Plan:
        """A success, or a Refusal. `given` is the scene that came with the request."""
        if is_revision(given):
            plan = await self._waiter.in_thread(partial(self.plan_revision, message, given, cancel))
        else:
            stated = {name for leg in leg_messages(message)[:1] for name in leg.start_state.joint_state.name}
            plan = await self.in_scene(
                lambda current: self._solve(message, goal_scene(given, current, to_execute=False), cancel),
                given,
                cancel,
                needed=joints_of(self.robot, message),
                stated=stated.union(given.robot_state.joint_state.name),
            )
        self.log(plan)
        return plan

    async def plan_to_execute(self, message: RequestMessage, given: PlanningScene, cancel: Event) -> tuple[Plan, Scene]:
        """From the measured state, whatever the messages say. With it comes the node's scene as it then was."""
        for first in leg_messages(message)[:1]:
            if first.start_state.joint_state.name or first.start_state.attached_collision_objects:
                self.warn(["start_state has no effect: a motion to execute starts at the robot's current state."])
            first.start_state = RobotState(is_diff=True)

        def solve(current: Scene) -> tuple[Plan, Scene]:
            plan = self._solve(message, goal_scene(given, current, to_execute=True), cancel)
            self.log(plan)
            return plan, current

        return await self.in_scene(solve, given, cancel, needed=joints_of(self.robot, message), stated=None)

    async def in_scene(
        self,
        work: Callable[[Scene], T],
        given: PlanningScene,
        cancel: Event,
        needed: Iterable[str],
        stated: set[str] | None,
    ) -> T:
        """Do work on the node's scene, on a thread.

        The `needed` joints must have a fresh measurement, unless they are `stated` by the request or have only ever
        been stated by a scene. With None, nothing but a measurement will do.
        """
        with self._admitted():
            if not is_whole(given):
                await self._await_scene(cancel)
            current = self.current_scene(given)
            unmeasured = self._monitor.stated - self._states.readings.keys()
            self._check_states(current, needed, set() if stated is None else stated | unmeasured)
            with self._at_work():
                return await self._waiter.in_thread(partial(work, current))

    def current_scene(self, given: PlanningScene) -> Scene:
        if self._monitor.unreadable and not is_whole(given):
            words = f"move_group's scene cannot be read: {self._monitor.unreadable}"
            raise Refusal(Codes.COLLISION_CHECKING_UNAVAILABLE, words)
        return self._monitor.current()

    def log(self, plan: Plan) -> None:
        self._logger.info(f"{plan.group}, {1e3 * plan.seconds:.1f} ms: {plan.summary}")

    def warn(self, warnings: Iterable[str]) -> None:
        """A client in a loop would otherwise fill the log with one warning."""
        now = time.monotonic()
        recent = {warning: when for warning, when in self._warned.items() if now - when < REPEAT_WARNINGS}
        for warning in warnings:
            if warning not in recent:
                recent[warning] = now
                self._logger.warning(warning)
        self._warned = recent

    @contextlib.contextmanager
    def _admitted(self) -> Iterator[None]:
        with self._counting:
            if (waiting := self._waiting) >= self._parameters.settings.max_requests:
                raise Refusal(Codes.FAILURE, f"The planner is busy with {waiting} requests, which is max_requests.")
            self._waiting += 1
        try:
            yield
        finally:
            with self._counting:
                self._waiting -= 1

    @contextlib.contextmanager
    def _at_work(self) -> Iterator[None]:
        with self._counting:
            self._solving += 1
        try:
            yield
        finally:
            with self._counting:
                self._solving -= 1

    async def _await_scene(self, cancel: Event) -> None:
        seconds = self._parameters.settings.execution.timeout
        if not await self._waiter.until(lambda: cancel.is_set() or not self._monitor.behind, seconds):
            raise Refusal(Codes.COLLISION_CHECKING_UNAVAILABLE, f"move_group did not send its scene in {seconds:g} s.")

    def _check_states(self, scene: Scene, needed: Iterable[str], stated: set[str]) -> None:
        max_age = self._parameters.settings.max_state_age
        if stale := self._states.staleness([name for name in needed if name not in stated], max_age):
            raise stale
        unstated = [name for name in scene.positions if name not in stated]
        if self._states.staleness(unstated, max_age):
            unsure = [name for name in unstated if self._states.staleness([name], max_age)]
            assumed = ", ".join(f"{name} at {scene.positions[name]:.4g}" for name in unsure)
            self.warn([f"With no fresh joint state, the plan assumes {assumed}."])

    def _solve(self, message: RequestMessage, scene: Scene, cancel: Event) -> Plan:
        settings = self._parameters.settings
        settings = replace(settings, options=_take_preset(message, settings.options))
        try:
            start, legs = _read_without_noise(message, scene, settings.rest_velocity)
            result = planner_for(self.robot, settings.options).plan(start, legs, cancel)
            warnings = (*result.warnings, *_unknown_masses(start))
            self.warn(warnings)
            self.displays.show_contact(result.fault)
            if not result or result.trajectory is None:
                raise Refusal(result.status, result.message)
        except Exception as error:
            if not cancel.is_set():
                self._failures.record(message, scene, settings, str(error))
            raise
        plan = Plan(legs, start, result.trajectory, result.seconds, summary=result.message, warnings=warnings)
        if self.displays.is_watched:
            self.displays.show_plan(plan.start_message, plan.trajectory_message)
        return plan


def _take_preset(message: RequestMessage, options: Options) -> Options:
    """The planner id "paper" is an option to the planner, so it leaves the message. It holds for a whole sequence."""
    asking = [leg for leg in leg_messages(message) if leg.planner_id.lower() == "paper"]
    for leg in asking:
        leg.planner_id = ""
    return Options(**asdict(options) | PRESETS["paper"] | {"preset": "paper"}) if asking else options


def _read_without_noise(message: RequestMessage, scene: Scene, rest_velocity: float) -> tuple[Scene, list[Request]]:
    start, request = messages.read_request(message, scene)
    first, *later = request if isinstance(request, list) else [request]
    if first.start_velocity and max(map(abs, first.start_velocity.values())) <= rest_velocity:
        # The sources are cleared too, so that a saved request replays alike.
        leg_messages(message)[0].start_state.joint_state.velocity, scene.velocities, start.velocities = [], {}, {}
        first = replace(first, start_velocity=None)
    return start, [first, *later]


def _unknown_masses(scene: Scene) -> list[str]:
    return [
        f"The held {item.name!r} has no weight, so the torque limits are kept as if it weighed nothing."
        for item in scene.attached.values()
        if not item.mass
    ]
