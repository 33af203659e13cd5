"""From a new process to the first plan, with an empty cache and then with a full one."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.data import Case, Record, cases
from benchmarks.machine import peak_memory


def measure(data: Path) -> list[Record]:
    rows, command = [], [sys.executable, "-m", "benchmarks.startup", str(data)]
    with tempfile.TemporaryDirectory() as cache:
        for state in ("empty", "full"):
            began = time.time()
            printed = subprocess.check_output(command, env=os.environ | {"FACTO_CACHE_DIR": cache})
            row = json.loads(printed)
            rows.append({"Cache": state, "To the first plan s": row.pop("finished") - began, **row})
    return rows


def _first_plan(case: Case) -> Record:
    from benchmarks.planners.facto import Planner, read  # only the measured process pays for this

    scene, request = read(case)
    planner, began = Planner(scene.robot), time.perf_counter()
    planner.warm_up()
    warming = time.perf_counter() - began
    result = planner.plan(scene, request)
    return {
        "finished": time.time(),
        "Of which compiling or loading s": warming,
        "First plan ms": 1e3 * result.seconds,
        "Peak MB": peak_memory(),
    }


if __name__ == "__main__":
    print(json.dumps(_first_plan(cases(Path(sys.argv[1]), "bookshelf_small")[0])))
