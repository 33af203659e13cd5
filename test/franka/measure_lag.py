"""Print how a torque-driven FR3 follows a problem set at full speed: `python test/franka/measure_lag.py DATA [SET]`.

DATA is the benchmarks' folder. Its referee looks for contact, on the true meshes, at every fifth millisecond.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
sys.path.insert(0, str(Path(__file__).parents[2]))

from benchmarks.data import cases
from facto_planner import Robot, messages

from support.real_arm import SETUPS, planner_for
from support.torque_arm import TorqueArm, summary, touches


def main(data, name="fr3_pose"):
    problems = cases(Path(data), name)
    folder = problems[0].robot_folder
    robot = Robot.load(folder)
    for setup in SETUPS:
        planner, rows = planner_for(setup, robot, folder), []
        for seed, case in enumerate(problems):
            scene = messages.load_scene(case.scene_file, planner.robot)
            scene, request = messages.load_request(case.request_file, scene)
            if not (result := planner.plan(scene, request)):
                print(f"  {case.number}: {result.message}")
                continue
            motion = result.trajectory
            arm = TorqueArm(robot, seed, sum(held.mass for held in scene.attached.values()))
            run = arm.follow(motion)
            touched = touches(case.for_referee(), motion.joint_names, run.positions[::5])
            broken = arm.broken_limits(run.positions, run.velocities, run.torques)
            rows.append((arm.lag(run.wanted, run.positions), motion.duration, touched, broken))
        print(f"{setup}: {summary(rows, len(problems))}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
