"""Plan to many random targets in a pool of processes, as for a training set."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from facto_planner import Box, Planner, Request, Robot, Scene
from facto_planner.constraints import at_pose


def main() -> None:
    robot = Robot.load("fr3")
    planner, scene = Planner(robot), Scene(robot)
    planner.warm_up()  # fills the cache, so that no worker compiles
    scene.add("table", Box(0.9, 1.6, 0.04), (0.6, 0, -0.02))
    targets = np.random.default_rng(0).uniform((0.3, -0.4, 0.1), (0.6, 0.4, 0.6), (50, 3))
    problems = ((scene, Request(at_pose("fr3_hand_tcp", target), "ready")) for target in targets)

    # On a Dask cluster, pass distributed.Client(...).get_executor() instead.
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        motions = [result.trajectory for result in planner.plan_many(problems, pool) if result]
    print(f"Planned {len(motions)} of {len(targets)} motions, {sum(m.duration for m in motions):.0f} s in all.")


if __name__ == "__main__":
    main()
