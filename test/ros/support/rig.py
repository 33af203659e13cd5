"""A planner node with a fake robot and a client, in a namespace of their own."""

import itertools

import pytest
from client import Client
from fake_robot import FakeRobot
from processes import START_UP, robot_parameters, start_node
from samples import READY, arm, no_obstacles

# So generous that a loaded machine trips none. The test of a limit tightens it.
LENIENT = {"max_state_age": 100.0, "execution.timeout": 100.0, "execution.start_delay": 60.0}
DEFAULTS = {"max_requests": 16, "failed_request_folder": "", "options.min_clearance": 0.0}
DEFAULTS |= {"options.feed_forward": False, "execution.certify": False, "execution.replan_tolerance": 0.05}


class Rig(Client):
    def __init__(self, folder, robot, controllers, prefix="facto/"):
        """`controllers` maps each name to the prefixes of its arms."""
        super().__init__(folder.name, prefix)
        self._folder, self.model, self.process = folder, robot, None
        positions = dict.fromkeys(robot.joint_names, 0.035)
        for side in {side for sides in controllers.values() for side in sides}:
            positions |= arm(READY, side)
        joints = {name: [joint for side in sides for joint in arm(READY, side)] for name, sides in controllers.items()}
        self.robot = FakeRobot(self.node, positions, joints)
        self.controllers, self._twitches = self.robot.controllers, itertools.count()

    def start(self, parameters=None):
        given = robot_parameters(self.model) if parameters is None else parameters
        self.process = start_node(self._folder, self._folder.name, LENIENT | self.robot.parameters() | given)

    def await_log(self, words):
        self.until(lambda: self.process.has_said(words), START_UP)

    def await_ready(self):
        self.await_log("Ready to plan")
        self.sync()

    def sync(self, positions=()):
        """Put the robot there, and wait for a new joint state, known by a finger's twitch, to reach the node."""
        finger = next(name for name in self.robot.positions if "finger" in name)
        self.robot.positions.update(positions, **{finger: 0.03 + 1e-6 * next(self._twitches)})
        self.until(lambda: self.positions() == pytest.approx(self.robot.positions))

    def configure(self, values):
        result = self.set_parameters(values)
        assert result.successful, result.reason

    def against_the_clock(self, name, attempt, too_slow="did not accept"):
        """The reply to `attempt()` with this time limit as short as the machine, however loaded, can keep."""
        for seconds in (0.5, 2.0, 8.0, 32.0):
            self.configure({name: seconds})
            reply = attempt()
            if too_slow not in getattr(reply.error_code, "message", ""):
                break
        return reply

    def reset(self):
        self.robot.reset()
        self.configure(LENIENT | DEFAULTS)
        assert self.apply(no_obstacles())
        self.sync()

    def close(self):
        try:
            if self.process:
                self.process.stop()
        finally:
            super().close()
