"""Print how the trajectory controller drives a model by torque, when move_group plans and executes fr3_pose.

    python test/moveit/measure_controller_lag.py DATA [EVERY] [LAUNCH_ARGUMENT ...]

DATA is the benchmarks' folder, and every EVERY-th problem is run. Source franka_description for the true meshes.
"""

import contextlib
import os
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "ros/support"))
sys.path.insert(0, str(Path(__file__).parents[1]))
sys.path.insert(0, str(Path(__file__).parents[2]))

import loopback
from run import private_discovery


def main(data, every="1", *arguments):
    loopback.enter_if_permitted()  # before an import starts a thread
    os.environ.update(private_discovery())

    from fr3_problems import as_messages
    from launched import Launched
    from moveit_msgs.msg import MoveItErrorCodes as Codes
    from samples import assert_outcome, no_obstacles, request
    from torque_cell import AS_REAL, await_stillness, build_stand_in, recorded

    from benchmarks.data import cases
    from facto_planner import Robot, messages

    from support.torque_arm import TorqueArm, summary, touches

    problems, rows = cases(Path(data), "fr3_pose")[:: int(every)], []
    robot = Robot.load("fr3")
    arm, joints = TorqueArm(robot, seed=0), robot.group_joints()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(None):  # the cell's log
        os.environ.update(build_stand_in(Path(folder)))
        with Launched(Path(folder), *AS_REAL, *arguments) as cell:
            for case in problems:
                scene, message = as_messages(case)
                start = dict(zip(joints, message.start_state.joint_state.position, strict=False))
                cell.apply(no_obstacles())
                await_stillness(cell)
                assert_outcome(cell.move(request(start)), Codes.SUCCESS)
                assert cell.apply(scene)
                reply, run = recorded(cell, lambda message=message: cell.move(message))
                if reply.error_code.val != Codes.SUCCESS:
                    print(case.number, reply.error_code, file=sys.stderr)
                    continue
                duration = messages.read_trajectory(reply.planned_trajectory.joint_trajectory).duration
                touched = touches(case.for_referee(), joints, run.positions[::5])
                broken = arm.broken_limits(run.positions, run.velocities, arm.with_gravity(run.positions, run.torques))
                rows.append((arm.lag(run.wanted, run.positions), duration, touched, broken))
                print(case.number, *rows[-1], file=sys.stderr)
    print(summary(rows, len(problems)))


if __name__ == "__main__":
    main(*sys.argv[1:])
