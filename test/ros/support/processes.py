"""The planner node, or any other command, as a child process with a log."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import yaml

NODE = Path(__file__).resolve().parents[3] / "resource" / "planner_node"
START_UP = 1800.0  # s: a first start compiles the planner


class Process:
    def __init__(self, command, log):
        self._log = log
        if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # under nohup; the child would ignore it too
            signal.signal(signal.SIGHUP, lambda *_: None)
        if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:  # likewise in a script's background job
            signal.signal(signal.SIGINT, signal.default_int_handler)
        with log.open("w") as file:
            self.child = subprocess.Popen(command, stdout=file, stderr=subprocess.STDOUT, start_new_session=True)

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def has_said(self, words):
        ended, said = self.child.poll() is not None, words in self.output
        assert said or not ended, self.output
        return said

    def stop(self):
        """Interrupt it as Ctrl-C does, and return its exit status."""
        self.child.send_signal(signal.SIGINT)
        try:
            return self.child.wait(timeout=120)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.child.pid, signal.SIGKILL)


def start_node(folder, namespace, parameters):
    file = folder / "parameters.yaml"
    file.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
    arguments = ["--ros-args", "--remap", f"__ns:=/{namespace}", "--params-file", file]
    return Process([sys.executable, NODE, *arguments], folder / "node.log")


def robot_parameters(robot):
    urdf, srdf, limits = robot.sources
    return {"robot_description": urdf, "robot_description_semantic": srdf, "robot_description_planning": limits}
