"""Plan one problem at a time, with the variants taking turns, and then judge on all cores."""

from __future__ import annotations

import importlib
import itertools
import json
import time
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from benchmarks.data import Case, Record, load_referee
from benchmarks.judge import judge
from benchmarks.planners.answer import Answer
from benchmarks.variants import Variant

TURN = 10  # problems that a variant plans before the next one does, so that all meet the machine in the same state
MOST_STRETCH = 5  # times its time limit


def run_sets(variants: list[Variant], chosen: list[list[Case]], every: int, output: Path, judges: Executor) -> None:
    """Each of `chosen` is of one set: one in `every`. The sets take turns too, so that their times can be compared."""
    began, answers = time.perf_counter(), dict[tuple[Variant, Case], Answer]()
    for own, variant in itertools.product(chosen, variants):
        _plan(variant, own[0], time_limit=0.05)  # untimed, for what is loaded on first use
    for first, own, variant in itertools.product(range(0, max(map(len, chosen)), TURN), chosen, variants):
        answers |= {(variant, case): _plan_fairly(variant, case) for case in own[first : first + TURN]}
    planned = time.perf_counter()
    for own, variant in itertools.product(chosen, variants):
        name, given = own[0].set, [answers[variant, case] for case in own]
        verdicts = judges.map(_judge, own, [answer.trajectory for answer in given])
        records = [
            {"problem": case.number, "seconds": answer.seconds, **(answer.details or {}), **verdict}
            for case, answer, verdict in zip(own, given, verdicts, strict=True)
        ]
        settings = {"every": every, "time_limit": variant.time_limit, "options": variant.options(name)}
        save(output / "raw" / variant.folder / f"{name}.json", settings | {"records": records})
    names = ", ".join(own[0].set for own in chosen)
    spent = f"planned in {planned - began:.1f} s, judged in {time.perf_counter() - planned:.1f} s"
    print(f"{names}: {sum(map(len, chosen))} problems for {len(variants)} variants, {spent}", flush=True)


def _plan_fairly(variant: Variant, case: Case) -> Answer:
    """Planners count wall time. One that a busy machine has cut short gets a second try, with that much more."""
    began = time.perf_counter()
    answer = _plan(variant, case, variant.time_limit)
    waited = time.perf_counter() - began
    if answer.trajectory is None and waited >= variant.time_limit > 2 * answer.seconds:
        return _plan(variant, case, variant.time_limit * min(waited / max(answer.seconds, 1e-9), MOST_STRETCH))
    return answer


def _plan(variant: Variant, case: Case, time_limit: float) -> Answer:
    planner = importlib.import_module(f"benchmarks.planners.{variant.planner}")
    return planner.plan(case, time_limit, variant.options(case.set))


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
    if not (case.data / "referee.py").exists():
        return {"solved": True, **judge(case, trajectory)}
    return {"solved": True, **vars(load_referee(case.data).judge(case.for_referee(), trajectory))}
