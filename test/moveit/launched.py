"""A running launch file, and a client of its move_group."""

import copy
import re
from pathlib import Path

import pytest
from client import Client
from controller_manager_msgs.srv import ListControllers
from moveit_msgs.msg import MoveItErrorCodes, RobotState
from moveit_msgs.srv import GetPositionFK, GetStateValidity
from processes import START_UP, Process
from samples import assert_outcome, no_obstacles, request
from sensor_msgs.msg import JointState


def ros2_launch(*arguments):
    return ["ros2", "launch", "--noninteractive", "facto_planner", *arguments]


def state(positions):
    return RobotState(is_diff=True, joint_state=JointState(name=list(positions), position=list(positions.values())))


def waypoints(trajectory):
    joints = trajectory.joint_trajectory
    return [dict(zip(joints.joint_names, point.positions, strict=True)) for point in joints.points]


class Running(Client):
    """A command that starts move_group."""

    def __init__(self, folder, command, prints_log):
        super().__init__(prefix="")
        self.folder, self._prints_log = folder, prints_log
        self.process = Process(command, folder / "launch.log")

    def __enter__(self):
        try:
            self.await_start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.close()
        self.process.stop()
        if self._prints_log:
            print(self.process.output)

    def await_start(self):
        self.until(lambda: self.process.has_said("You can start planning now"), START_UP)

    def replace_scene(self, whole):
        """By diffs, because move_group takes the obstacles of a whole scene only with the next whole one."""
        scene = copy.deepcopy(whole)
        scene.is_diff, scene.world.octomap.octomap.id = True, whole.world.octomap.octomap.id or "cleared"
        assert self.apply(no_obstacles()) and self.apply(scene)

    def pid(self, executable):
        return int(re.search(rf"\[{executable}-\d+\]: process started with pid \[(\d+)\]", self.process.output)[1])


class LaunchedPanda(Running):
    def __init__(self, folder, file="panda.launch.py", *arguments, prints_log=True):
        command = ["ros2", "launch", "--noninteractive", str(Path(__file__).with_name(file)), *arguments]
        super().__init__(folder, command, prints_log)

    def started_nodes(self):
        """The process ids of the planner nodes that the plugin has started."""
        return [int(pid) for pid in re.findall(r"Started a facto_planner node with pid (\d+)", self.process.output)]


class Launched(Running):
    """One of the package's launch files, with its controllers."""

    def __init__(self, folder, *arguments, prints_log=True):
        super().__init__(folder, ros2_launch(*arguments, "use_rviz:=false"), prints_log)

    def await_start(self):
        super().await_start()
        self.until(lambda: self.process.has_said("Ready to plan"), START_UP)
        self.until(lambda: re.search(r"spawner-\d+\]: process has finished cleanly", self.process.output))
        self.measured = self.listen(JointState, "joint_states", 1000)

    def active_controllers(self):
        listed = self.call(ListControllers, "controller_manager/list_controllers").controller
        return {controller.name for controller in listed if controller.state == "active"}

    def is_valid(self, positions, **fields):
        """MoveIt's own verdict on the whole robot."""
        return self.call(GetStateValidity, "check_state_validity", robot_state=state(positions), **fields).valid

    def pose(self, link, positions):
        reply = self.call(GetPositionFK, "compute_fk", fk_link_names=[link], robot_state=state(positions))
        return reply.pose_stamped[0].pose

    def await_rest(self):
        """The joints' positions, from a state that is measured after this call."""
        now = self.node.get_clock().now().to_msg()

        def is_still(message):
            stamp = message.header.stamp
            return (stamp.sec, stamp.nanosec) > (now.sec, now.nanosec) and not any(map(abs, message.velocity))

        self.until(lambda: self.measured and is_still(self.measured[-1]))
        return dict(zip(self.measured[-1].name, self.measured[-1].position, strict=True))

    def travel(self, message):
        """Plan and execute. Return the states that the hardware went through, ending at rest."""
        self.await_rest()
        self.measured.clear()
        assert_outcome(self.move(message), MoveItErrorCodes.SUCCESS)
        self.await_rest()
        return [dict(zip(sample.name, sample.position, strict=True)) for sample in self.measured]

    def go_to(self, goal, **fields):
        states = self.travel(request(goal, **fields))
        assert {joint: states[-1][joint] for joint in goal} == pytest.approx(goal, abs=1e-3)
        return states
