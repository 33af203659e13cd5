"""Print how a torque-driven FR3 follows a problem set at full speed: see --help.

The benchmarks' referee looks for contact, on the true meshes, at every fifth millisecond.
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
sys.path.insert(0, str(Path(__file__).parents[2]))

from benchmarks.data import cases
from facto_planner import Robot, messages

from support.fci_arm import FciArm
from support.real_arm import SETUPS, planner_for
from support.torque_arm import TorqueArm, summary, touches


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the benchmarks' folder")
    parser.add_argument("--set", default="fr3_pose")
    parser.add_argument("--every", type=int, default=1, help="take every so many problems")
    parser.add_argument("--setups", nargs="+", choices=SETUPS, default=SETUPS)
    parser.add_argument("--libfranka", action="store_true", help="use the franka-sim that FACTO_FRANKA_SIM names")
    return parser.parse_args()


def main(given):
    problems, kind = cases(given.data, given.set)[:: given.every], FciArm if given.libfranka else TorqueArm
    folder = problems[0].robot_folder
    robot = Robot.load(folder)
    for setup in given.setups:
        planner, rows, reflexes = planner_for(setup, robot, folder), [], 0
        for seed, case in enumerate(problems):
            scene = messages.load_scene(case.scene_file, planner.robot)
            scene, request = messages.load_request(case.request_file, scene)
            if not (result := planner.plan(scene, request)):
                print(f"  {case.number}: {result.message}")
                continue
            motion = result.trajectory
            arm = kind(robot, seed, sum(held.mass for held in scene.attached.values()))
            run = arm.follow(motion)
            touched = touches(case.for_referee(), motion.joint_names, run.positions[::5])
            broken = arm.broken_limits(run.positions, run.velocities, run.torques)
            rows.append((arm.lag(run.wanted, run.positions), motion.duration, touched, broken))
            reflexes += given.libfranka and bool(arm.reflex)
        print(f"{setup}: {summary(rows, len(problems))}" + f", reflexes {reflexes}" * given.libfranka, flush=True)


if __name__ == "__main__":
    main(arguments())
