"""Print the delay that the pipeline adds to a plan: `python test/moveit/measure_delay.py` in a sourced workspace."""

import os
import re
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "ros/support"))

import loopback
from run import private_discovery

REPEATS = 100
ADAPTER_CALL = r"\[([\d.]+)\] \[move_group\]: Calling PlanningResponseAdapter '{}'"


def main() -> None:
    loopback.enter_if_permitted()  # before an import starts a thread
    os.environ.update(private_discovery())

    import numpy as np
    from launched import Launched
    from moveit_msgs.msg import MoveItErrorCodes
    from moveit_msgs.srv import GetMotionPlan
    from samples import LEFT, RIGHT, arm, assert_outcome, blocked_scene, request

    message, lines = request(arm(RIGHT), arm(LEFT)), []
    with tempfile.TemporaryDirectory() as folder, Launched(Path(folder), "fr3.launch.py") as cell:
        assert cell.apply(blocked_scene())
        cell.until(lambda: cell.obstacles("facto/"))
        for service in ("facto/plan_kinematic_path", "plan_kinematic_path"):
            rows = []
            for _ in range(1 + REPEATS):
                start = time.perf_counter()
                reply = cell.call(GetMotionPlan, service, motion_plan_request=message).motion_plan_response
                rows.append((reply.planning_time, time.perf_counter() - start - reply.planning_time))
                assert_outcome(reply, MoveItErrorCodes.SUCCESS)
            (planning, delay), (_, worst) = 1e3 * np.percentile(rows[1:], [50, 95], axis=0)
            lines.append(
                f"{service}: {len(reply.trajectory.joint_trajectory.points)} points, planning {planning:.1f} ms, "
                f"delay {delay:.1f} ms (95th percentile {worst:.1f} ms)"
            )
        began, ended = (
            np.array(re.findall(ADAPTER_CALL.format(adapter), cell.process.output), dtype=float)
            for adapter in ("ValidateSolution", "DisplayMotionPath")
        )
        lines.append(f"of which ValidateSolution, by move_group's log: {1e3 * np.median((ended - began)[1:]):.1f} ms")
    print(*lines, sep="\n")


if __name__ == "__main__":
    main()
