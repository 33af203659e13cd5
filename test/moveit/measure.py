"""The figures of docs/moveit.md: `python test/moveit/measure.py DATA MEASURE...` in a sourced workspace.

DATA is the folder of problem sets that docs/benchmarks.md describes.
"""

import argparse
import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "ros/support"))
sys.path.append(str(Path(__file__).parents[2]))  # for the benchmarks

import loopback
from run import private_discovery

MEASURES = ("against_ompl", "pipelines", "reading", "close_work")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("measures", nargs="+", choices=MEASURES)
    parser.add_argument("--per-set", type=int, default=10, help="how many problems to take from the start of each set")
    arguments = parser.parse_args()
    loopback.enter_if_permitted()  # before an import starts a thread

    import measures

    from facto_planner import Planner, Robot

    Planner(Robot.load("fr3")).warm_up()  # or every node would compile the kernels, while a request waits
    for name in arguments.measures:
        os.environ.update(private_discovery())
        for line in getattr(measures, name)(arguments.data, arguments.per_set):
            print(f"{name}: {line}", flush=True)
