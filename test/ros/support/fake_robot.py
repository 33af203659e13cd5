"""A robot that publishes joint states, and trajectory controllers that can be told to misbehave."""

from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from sensor_msgs.msg import JointState

from facto_planner.messages import read_trajectory


class FakeRobot:
    def __init__(self, node, positions, controllers):
        self.node, self._initial = node, positions
        self.controllers = {name: FakeController(self, name, joints) for name, joints in controllers.items()}
        self._publisher = node.create_publisher(JointState, "joint_states", 10)
        self._sleepers = []
        self.reset()
        node.create_timer(0.04, self._tick)

    def reset(self):
        self.positions, self.velocities, self.publishing, self.lag = dict(self._initial), {}, True, 0
        for controller in self.controllers.values():
            controller.reset()

    def parameters(self):
        entries = {
            name: {"type": "FollowJointTrajectory", "action_ns": "follow_joint_trajectory", "joints": controller.joints}
            for name, controller in self.controllers.items()
        }
        return {"moveit_simple_controller_manager": {"controller_names": list(entries), **entries}}

    def now(self):
        return self.node.get_clock().now().nanoseconds / 1e9

    async def next_tick(self):
        self._sleepers.append(tick := Future(executor=self.node.executor))
        await tick

    def _tick(self):
        for controller in self.controllers.values():
            controller.advance()
        if self.publishing:
            state = JointState(name=list(self.positions), position=list(self.positions.values()))
            state.velocity = [self.velocities.get(name, 0.0) for name in self.positions]
            state.header.stamp = self.node.get_clock().now().to_msg()
            state.header.stamp.sec -= self.lag
            self._publisher.publish(state)
        sleepers, self._sleepers = self._sleepers, []
        for sleeper in sleepers:
            sleeper.set_result(None)


class FakeController:
    """`mode` is one of:

    follow: runs the trajectory.    reject: refuses it.    abort: gives up.    dither: does not answer yet.
    hang: accepts it, and neither moves nor ends.    lie: reports success without moving.

    While `stubborn`, it refuses every cancellation. `speed` scales its time. A new goal replaces the one before.
    """

    def __init__(self, robot, name, joints):
        self._robot, self._name, self.joints = robot, name, joints
        self._server = self._running = None

    def reset(self):
        self.mode, self.received, self.cancelled, self._running = "follow", [], 0, None
        self.stubborn, self.refused, self.speed = False, 0, 1.0
        self._server = self._server or ActionServer(
            self._robot.node,
            FollowJointTrajectory,
            f"{self._name}/follow_joint_trajectory",
            self._run,
            goal_callback=self._judge,
            cancel_callback=self._judge_cancellation,
            callback_group=ReentrantCallbackGroup(),
        )

    def vanish(self):
        self._server.destroy()
        self._server = self._running = None

    def advance(self):
        if self._running and self.mode == "follow":
            trajectory, start = self._running
            row = trajectory.position(self.speed * (self._robot.now() - start)).tolist()
            self._robot.positions.update(zip(trajectory.joint_names, row, strict=True))

    async def _judge(self, goal):
        while self.mode == "dither":
            await self._robot.next_tick()
        trajectory = goal.trajectory
        fits = sorted(trajectory.joint_names) == sorted(self.joints) and not any(trajectory.points[-1].velocities)
        return GoalResponse.ACCEPT if fits and self.mode != "reject" else GoalResponse.REJECT

    def _judge_cancellation(self, _):
        self.refused += self.stubborn
        return CancelResponse.REJECT if self.stubborn else CancelResponse.ACCEPT

    async def _run(self, handle):
        message, result = handle.request.trajectory, FollowJointTrajectory.Result()
        start = message.header.stamp.sec + message.header.stamp.nanosec / 1e9 or self._robot.now()
        self._running = running = read_trajectory(message), start
        self.received.append(message)
        while self._running is running:
            over = self._robot.now() > start + running[0].duration / self.speed
            self.advance()
            if handle.is_cancel_requested:
                self.cancelled += 1
                handle.canceled()
            elif self.mode == "abort":
                result.error_code, result.error_string = result.PATH_TOLERANCE_VIOLATED, "pushed aside"
                handle.abort()
            elif self.mode == "lie" or (self.mode == "follow" and over):
                handle.succeed()
            else:
                await self._robot.next_tick()
                continue
            self._running = None
        return result
