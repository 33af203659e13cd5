"""From a new process to the first plan, with an empty cache and then with a full one."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.data import Case, Record
from benchmarks.machine import peak_memory


def measure(case: Case) -> list[Record]:
    rows, command = [], [sys.executable, "-m", "benchmarks.startup", str(case.data), case.set, case.number]
    with tempfile.TemporaryDirectory() as cache:
        for state in ("empty", "full"):
            printed = subprocess.check_output(command, env=os.environ | {"FACTO_CACHE_DIR": cache})
            rows.append({"Cache": state, **json.loads(printed)})
    return rows


def _first_plan(case: Case) -> Record:
    from benchmarks.planners.facto import Planner, read  # only the measured process pays for this

    scene, request = read(case)
    planner, began = Planner(scene.robot, stop_at="first"), time.process_time()
    planner.warm_up()
    warm = time.process_time()
    planner.plan(scene, request)
    finished = time.process_time()
    return {
        "To the first plan s": finished,
        "Of which compiling or loading s": warm - began,
        "First plan ms": 1e3 * (finished - warm),
        "Peak MB": peak_memory(),
    }


if __name__ == "__main__":
    print(json.dumps(_first_plan(Case(Path(sys.argv[1]), *sys.argv[2:]))))
