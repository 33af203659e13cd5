"""Running one trajectory on the controllers, and stopping all of them on any fault."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from threading import Event

import numpy as np
from moveit_msgs.msg import MoveItErrorCodes as Codes
from rclpy.time import Time
from trajectory_msgs.msg import JointTrajectory

from facto_planner.errors import unknown_name
from facto_planner.robot.robot import Robot
from facto_planner.ros.controllers import Controller, ControllerGoal, choose_controllers
from facto_planner.ros.conversions import joint_trajectory
from facto_planner.ros.joint_states import JointStates
from facto_planner.ros.lookout import Blocked, Lookout
from facto_planner.ros.outcomes import Refusal
from facto_planner.ros.progress import Progress
from facto_planner.ros.settings import Settings
from facto_planner.ros.waiting import Waiter
from facto_planner.support.values import Array
from facto_planner.trajectory.trajectory import Trajectory

OVERTIME = 1.2  # times its duration that a motion may take, besides the timeout, before it must show progress
END_VELOCITY = 1e-7  # rad/s: joint_trajectory_controller rejects more


class Execution:
    def __init__(
        self,
        robot: Robot,
        controllers: list[Controller],
        states: JointStates,
        waiter: Waiter,
        settings: Settings,
        cancel: Event,
    ) -> None:
        self._robot, self._controllers, self._states, self._waiter = robot, controllers, states, waiter
        self._settings, self._timeout, self._cancel = settings, settings.execution.timeout, cancel
        # An idle arm is an obstacle, so its state matters as much.
        self._watched = [joint for controller in controllers for joint in controller.joints]
        self._goals: list[ControllerGoal] = []
        self._replaced: list[ControllerGoal] = []  # by a detour; they may run on if it is rejected

    async def await_rest(self, joints: Sequence[str]) -> None:
        """Give the joint states time to arrive, and these joints time to settle."""

        def obstacle() -> Refusal | None:
            return self._staleness(joints) or self._motion(joints, np.zeros(len(joints)))

        if not await self._until(lambda: not obstacle(), self._timeout) and (refusal := obstacle()):
            raise refusal

    async def pause(self, seconds: float) -> None:
        await self._until(lambda: False, seconds)

    def brake(self) -> None:
        """Ask the controllers to stop, from any thread. `run` sees the stop through."""
        for goal in (*self._goals, *self._replaced):
            if goal.accepted and not goal.ended:
                goal.cancel()

    async def run(
        self,
        trajectory: Trajectory,
        controller_names: Sequence[str] = (),
        earliest: float = 0.0,
        lookout: Lookout | None = None,
    ) -> None:
        """Return once the robot has arrived, or raise a Refusal. `earliest` is a ROS time to start at, in s."""
        self._check_trajectory(trajectory)
        chosen = await self._find_controllers(trajectory.joint_names, controller_names)
        # A detour can be joined to a motion only if it is known when that began.
        is_scheduled = len(chosen) > 1 or bool(lookout and lookout.detours_left)
        held = [joint for controller in chosen for joint in controller.joints if joint not in trajectory.joint_names]
        await self.await_rest(held)
        await self._until(lambda: not lookout or lookout.look(0.0), math.inf)
        await self._check_start(trajectory, delayed=is_scheduled or earliest > self._states.now())
        trajectory = self._from_measured_turn(trajectory)
        parts, now = [self._share_of(controller, trajectory) for controller in chosen], self._states.now()
        start = max(earliest, now + is_scheduled * self._settings.execution.start_delay)
        self._goals, self._replaced = [], []
        try:
            self._send(chosen, parts, stamp=start if start > now else 0.0)
            await self._await_acceptance(
                start if is_scheduled else math.inf, "the shared start" if len(chosen) > 1 else "its start"
            )
            await self._await_end(trajectory, start, lookout)
        except Refusal as refusal:
            warning = await self._stop()
            if isinstance(refusal, Blocked) and not warning:
                raise
            raise Refusal(refusal.code, f"{refusal}{warning}") from None
        except Exception:
            await self._stop()
            raise
        await self._check_arrival(trajectory)

    def _check_trajectory(self, trajectory: Trajectory) -> None:
        for name in trajectory.joint_names:
            if name not in self._robot.joint_names:
                error = unknown_name("joint in the trajectory", name, self._robot.joint_names)
                raise Refusal(Codes.INVALID_MOTION_PLAN, str(error))
        if trajectory.velocities is not None and np.abs(trajectory.velocities[-1]).max() > END_VELOCITY:
            raise Refusal(Codes.INVALID_MOTION_PLAN, "The trajectory does not end at rest.")

    async def _find_controllers(self, joints: Sequence[str], names: Sequence[str]) -> list[Controller]:
        chosen: list[Controller] = []

        def absent() -> list[str]:
            chosen[:] = choose_controllers(self._controllers, joints, names)
            return [controller.action for controller in chosen if not controller.client.server_is_ready()]

        if not await self._until(lambda: not absent(), self._timeout) and (actions := absent()):
            raise Refusal(Codes.CONTROL_FAILED, f"No controller is running at {' or '.join(actions)}.")
        return chosen

    async def _check_start(self, trajectory: Trajectory, delayed: bool) -> None:
        names, velocities = trajectory.joint_names, trajectory.velocities
        if velocities is None or np.abs(velocities[0]).max() <= self._settings.rest_velocity:
            await self.await_rest(names)
        elif delayed:
            words = "A trajectory that starts in motion cannot wait for its stamp, or for an agreed start."
            raise Refusal(Codes.INVALID_MOTION_PLAN, words)
        elif refusal := self._staleness(names) or self._motion(names, velocities[0]):
            raise refusal
        if offset := self._offset(names, trajectory.positions[0], self._settings.execution.start_tolerance):
            raise Refusal(Codes.START_STATE_INVALID, f"The robot is not at the trajectory's start: {offset}.")

    def _from_measured_turn(self, trajectory: Trajectory) -> Trajectory:
        """A continuous joint may be whole turns from the first point, and a controller would make them at once."""
        names, positions = trajectory.joint_names, trajectory.positions
        turns = np.round(([self._states.readings[name].position for name in names] - positions[0]) / math.tau)
        if not turns.any():
            return trajectory
        return Trajectory(names, trajectory.times, positions + math.tau * turns, *_rates(trajectory))

    def _share_of(self, controller: Controller, trajectory: Trajectory) -> JointTrajectory:
        """A controller wants all of its joints, so those that the trajectory leaves out hold still."""

        def columns(values: Array | None, held: Callable[[str], float]) -> Array | None:
            if values is None:
                return None
            moving = dict(zip(trajectory.joint_names, values.T, strict=True))
            return np.column_stack([moving.get(name, np.full(len(values), held(name))) for name in controller.joints])

        positions = columns(trajectory.positions, lambda name: self._states.readings[name].position)
        rates = [columns(values, lambda _: 0.0) for values in _rates(trajectory)]
        return joint_trajectory(Trajectory(controller.joints, trajectory.times, positions, *rates))

    def _send(self, controllers: list[Controller], parts: list[JointTrajectory], stamp: float) -> None:
        """`stamp` is the ROS time of the trajectory's start, in s, or 0 for at once."""
        self._replaced, self._goals = self._replaced + self._goals, []
        for controller, part in zip(controllers, parts, strict=True):
            part.header.stamp = Time(nanoseconds=round(stamp * 1e9)).to_msg()
            self._goals.append(ControllerGoal(controller, part))

    async def _await_acceptance(self, deadline: float, occasion: str) -> None:
        def silent() -> str:
            self._check_controllers()
            return " and ".join(goal.controller.name for goal in self._goals if not goal.accepted)

        patience = min(self._timeout, deadline - self._states.now())
        if not await self._until(lambda: not silent(), patience):
            when = f"within {self._timeout:g} s" if patience == self._timeout else f"before {occasion}"
            raise Refusal(Codes.CONTROL_FAILED, f"{silent()} did not accept the trajectory {when}.")

    async def _await_end(self, trajectory: Trajectory, start: float, lookout: Lookout | None) -> None:
        while True:
            try:
                return await self._watch(trajectory, start, lookout)
            except Blocked as blocked:
                if not (lookout and await self._steer(lookout, start, blocked.time)):
                    raise
                trajectory = lookout.trajectory

    async def _watch(self, trajectory: Trajectory, start: float, lookout: Lookout | None) -> None:
        """Until the controllers end. One that is slow has as long as the arm keeps coming further."""
        progress, deadline = Progress(trajectory), start + OVERTIME * trajectory.duration + self._timeout

        def ended() -> bool:
            nonlocal deadline
            self._check_controllers()
            if stale := self._staleness(trajectory.joint_names):
                raise stale
            tolerance = self._settings.execution.path_tolerance
            if len(self._goals) > 1 and (offset := self._off_schedule(trajectory, start, tolerance)):
                raise Refusal(Codes.CONTROL_FAILED, f"The controllers are out of step: {offset}.")
            if not (running := " and ".join(goal.controller.name for goal in self._goals if not goal.ended)):
                return True
            now, measured = (
                self._states.now(),
                [self._states.readings[name].position for name in trajectory.joint_names],
            )
            if progress.advance(np.array(measured), now - start):
                deadline = max(deadline, now + self._timeout)
            if now > deadline:
                words = f"{running} did not finish a motion of {trajectory.duration:.3g} s within {now - start:.3g} s"
                raise Refusal(Codes.TIMED_OUT, f"{words}, and the arm has come no further for {self._timeout:g} s.")
            if lookout:
                lookout.look(progress.time)
            return False

        await self._until(ended, math.inf)

    async def _steer(self, lookout: Lookout, start: float, blocked_from: float) -> bool:
        """Whether the controllers have taken a detour. Up to where it leaves, it is the motion that they run."""
        old, settings = lookout.trajectory, self._settings.execution
        point = int(np.searchsorted(old.times, self._states.now() - start + settings.replan_time))
        if (
            not lookout.detours_left
            or point >= len(old.times)
            or old.times[point] + settings.replan_time > blocked_from
        ):
            return False
        detour = lookout.detour(point, allowed_time=settings.replan_time / 2)
        if not await self._until(detour.done, settings.replan_time * 2 / 3) or (new := detour.result()) is None:
            return False
        controllers = [goal.controller for goal in self._goals]
        parts, leaves_at = [self._share_of(controller, new) for controller in controllers], start + old.times[point]
        self._check_controllers()
        if self._staleness(old.joint_names) or self._off_schedule(old, start, settings.replan_tolerance):
            return False  # a controller that is slowed would jump ahead
        if self._states.now() > leaves_at - settings.replan_time / 6:
            return False
        self._send(controllers, parts, stamp=start)
        await self._await_acceptance(leaves_at, "its detour was to begin")
        lookout.follow(new)
        return True

    async def _check_arrival(self, trajectory: Trajectory) -> None:
        """A controller with no tolerances reports success wherever the arm is."""
        names, tolerance = trajectory.joint_names, self._settings.execution.goal_tolerance
        ended = self._states.now()

        def offset() -> str | None:
            return self._offset(names, trajectory.positions[-1], tolerance)

        def arrived() -> bool:
            return all(self._states.readings[name].stamp >= ended for name in names) and not offset()

        if await self._until(arrived, self._timeout):
            return
        if stale := self._staleness(names):
            raise stale
        if offset():
            words = f"The controller reported success, but the robot has not arrived: {offset()}."
            raise Refusal(Codes.CONTROL_FAILED, words)

    async def _stop(self) -> str:
        """Cancel every goal. The result is a warning to append if that is not confirmed."""
        goals = self._goals + self._replaced
        for goal in goals:
            goal.stop()

        def running() -> str:
            return " and ".join(dict.fromkeys(goal.controller.name for goal in goals if goal.may_be_running))

        def settled() -> bool:
            return all(not goal.may_be_running or goal.failure() for goal in goals)

        await self._waiter.until(settled, self._timeout)
        return f" {running()} did not confirm the stop." if running() else ""

    async def _until(self, condition: Callable[[], object], seconds: float) -> bool:
        def checked() -> object:
            if self._cancel.is_set():
                raise Refusal(Codes.PREEMPTED, "The execution was stopped.")
            return condition()

        return await self._waiter.until(checked, seconds)

    def _check_controllers(self) -> None:
        for goal in self._goals:
            if failure := goal.failure():
                raise Refusal(Codes.CONTROL_FAILED, f"{goal.controller.name} {failure}.")

    def _staleness(self, joints: Sequence[str]) -> Refusal | None:
        return self._states.staleness([*joints, *self._watched], self._settings.max_state_age)

    def _motion(self, joints: Sequence[str], expected: Array) -> Refusal | None:
        """A joint that does not move as the start of the motion needs."""
        for name, wanted in zip(joints, expected, strict=True):
            velocity = self._states.readings[name].velocity
            if abs(velocity - wanted) > self._settings.rest_velocity + 0.1 * np.abs(expected).max():
                words = f"The velocity of {name} is {velocity:.3g}, but the motion starts with {wanted:.3g}."
                return Refusal(Codes.START_STATE_INVALID, words)
        return None

    def _off_schedule(self, trajectory: Trajectory, start: float, tolerance: float) -> str | None:
        times = [self._states.readings[name].stamp - start for name in trajectory.joint_names]
        return self._offset(trajectory.joint_names, np.diagonal(trajectory.position(times)), tolerance)

    def _offset(self, joints: Sequence[str], positions: Array, tolerance: float) -> str | None:
        """A joint that is too far from where it should be, as a clause."""
        for name, wanted in zip(joints, positions, strict=True):
            measured = self._states.readings[name].position
            turns = self._robot.joints[self._robot.joint_index[name]].kind == "continuous"
            if abs(math.remainder(measured - wanted, math.tau) if turns else measured - wanted) > tolerance:
                return f"{name} is at {measured:.4g}, more than {tolerance:g} from {wanted:.4g}"
        return None


def _rates(trajectory: Trajectory) -> tuple[Array | None, ...]:
    """All that a point holds beside its positions."""
    return trajectory.velocities, trajectory.accelerations, trajectory.efforts
