"""A client of the planner node or of move_group. Its callbacks run only while it waits."""

import time

import rclpy
from moveit_msgs.action import ExecuteTrajectory, MoveGroup, MoveGroupSequence
from moveit_msgs.msg import PlanningOptions, PlanningScene, PlanningSceneComponents
from moveit_msgs.srv import ApplyPlanningScene, GetMotionPlan, GetMotionSequence, GetPlanningScene
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile

PATIENCE = 120.0  # s, for anything that should happen at once
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Client:
    """`prefix` is where its calls go: "facto/" for the node, or "" for move_group."""

    def __init__(self, namespace="", prefix="facto/"):
        self.context, self.prefix, self._clients = rclpy.Context(), prefix, {}
        self.context.init()
        self.node = rclpy.create_node("test_client", namespace=namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)

    def close(self):
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.shutdown()

    def until(self, condition, patience=PATIENCE):
        deadline = time.monotonic() + patience
        while not (value := condition()):
            assert time.monotonic() < deadline, "it never happened"
            self.executor.spin_once(timeout_sec=0.02)
        return value

    def wait(self, future):
        self.until(future.done)
        return future.result()

    def call(self, kind, name, **fields):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        self.until(self._clients[name].service_is_ready)
        return self.wait(self._clients[name].call_async(kind.Request(**fields)))

    def send(self, kind, name, goal):
        """The handle of the accepted goal."""
        if name not in self._clients:
            self._clients[name] = ActionClient(self.node, kind, name)
        self.until(self._clients[name].server_is_ready)
        handle = self.wait(self._clients[name].send_goal_async(goal))
        assert handle.accepted
        return handle

    def reply(self, handle):
        return self.wait(handle.get_result_async())

    def publish(self, topic, message, qos=10):
        if topic not in self._clients:
            self._clients[topic] = self.node.create_publisher(type(message), topic, qos)
        publisher = self._clients[topic]
        self.until(lambda: 0 < self.node.count_subscribers(publisher.topic_name) == publisher.get_subscription_count())
        publisher.publish(message)

    def listen(self, kind, topic, qos=10):
        """A list that grows with each message."""
        heard = []
        subscription = self.node.create_subscription(kind, topic, heard.append, qos)
        self.until(lambda: self.node.count_publishers(subscription.topic_name))
        return heard

    def plan(self, request):
        name = f"{self.prefix}plan_kinematic_path"
        return self.call(GetMotionPlan, name, motion_plan_request=request).motion_plan_response

    def plan_sequence(self, sequence):
        return self.call(GetMotionSequence, f"{self.prefix}plan_sequence_path", request=sequence).response

    def start_move(self, request, scene=None, plan_only=False, **options):
        """Of a request or a sequence."""
        is_sequence = hasattr(request, "items")
        kind, name = (MoveGroupSequence, "sequence_move_group") if is_sequence else (MoveGroup, "move_action")
        changes = scene or PlanningScene(is_diff=True)
        options = PlanningOptions(planning_scene_diff=changes, plan_only=plan_only, **options)
        return self.send(kind, self.prefix + name, kind.Goal(request=request, planning_options=options))

    def move(self, request, scene=None, plan_only=False):
        result = self.reply(self.start_move(request, scene, plan_only)).result
        return getattr(result, "response", result)

    def start_execution(self, trajectory, **fields):
        goal = ExecuteTrajectory.Goal(**fields)
        goal.trajectory.joint_trajectory = trajectory
        return self.send(ExecuteTrajectory, f"{self.prefix}execute_trajectory", goal)

    def execute(self, trajectory, **fields):
        return self.reply(self.start_execution(trajectory, **fields)).result

    def apply(self, scene):
        return self.call(ApplyPlanningScene, f"{self.prefix}apply_planning_scene", scene=scene).success

    def scene(self, components=0, prefix=None):
        name = f"{self.prefix if prefix is None else prefix}get_planning_scene"
        return self.call(GetPlanningScene, name, components=PlanningSceneComponents(components=components)).scene

    def obstacles(self, prefix=None):
        world = self.scene(PlanningSceneComponents.WORLD_OBJECT_NAMES, prefix).world
        return {item.id for item in world.collision_objects}

    def positions(self, prefix=None):
        state = self.scene(PlanningSceneComponents.ROBOT_STATE, prefix).robot_state.joint_state
        return dict(zip(state.name, state.position, strict=True))

    def set_parameters(self, values):
        parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        return self.call(
            SetParametersAtomically, "facto_planner/set_parameters_atomically", parameters=parameters
        ).result
