"""Plan one problem at a time on an idle machine, then judge on all cores."""

from __future__ import annotations

import importlib
import json
import time
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from benchmarks.data import Case, Record, cases, load_referee
from benchmarks.variants import Variant


def run_variant(variant: Variant, data: Path, every: int, output: Path, judges: Executor) -> None:
    plan = importlib.import_module(f"benchmarks.planners.{variant.planner}").plan
    planning = judging = count = 0
    for name in variant.sets:
        if not (chosen := cases(data, name, every)):
            continue
        began, options = time.perf_counter(), variant.options(name)
        plan(chosen[0], 0.05, options)  # untimed, for what is loaded on first use
        answers = [plan(case, variant.time_limit, options) for case in chosen]
        planned = time.perf_counter()
        verdicts = judges.map(_judge, chosen, [answer.trajectory for answer in answers])
        records = [
            {"problem": case.number, "seconds": answer.seconds, **(answer.details or {}), **verdict}
            for case, answer, verdict in zip(chosen, answers, verdicts, strict=True)
        ]
        settings = {"every": every, "time_limit": variant.time_limit, "options": options}
        save(output / "raw" / variant.folder / f"{name}.json", settings | {"records": records})
        planning += planned - began
        judging += time.perf_counter() - planned
        count += len(chosen)
    print(f"{variant.name}: {count} problems, planned in {planning:.1f} s, judged in {judging:.1f} s", flush=True)


def load_runs(output: Path, variant: Variant, sets: tuple[str, ...] = ()) -> list[Record]:
    """The finished runs of a variant, one for each set."""
    runs = (load(output / "raw" / variant.folder / f"{name}.json") for name in sets or variant.sets)
    return [run for run in runs if run]


def load_records(output: Path, variant: Variant, sets: tuple[str, ...] = ()) -> list[Record]:
    return [record for run in load_runs(output, variant, sets) for record in run["records"]]


def save(file: Path, content: Any) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    unfinished = file.with_suffix(".part")
    unfinished.write_text(json.dumps(content, indent=1))
    unfinished.replace(file)


def load(file: Path) -> Any:
    return json.loads(file.read_text()) if file.exists() else None


def _judge(case: Case, trajectory: Record | None) -> Record:
    if trajectory is None:
        return {"solved": False, "faults": []}
    return {"solved": True, **vars(load_referee(case.data).judge(case.for_referee(), trajectory))}
