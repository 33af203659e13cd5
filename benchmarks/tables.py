"""Markdown tables of summaries."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from benchmarks.data import DUAL
from benchmarks.summary import Summary


def cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "-"
    return f"{value:.{0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2}f}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Empty if there are no rows."""
    body = list(rows)
    lines = [header, ["---"] * len(header), *body] if body else []
    return "\n".join(f"| {' | '.join(map(cell, line))} |" for line in lines)


def results_table(title: str, summaries: dict[str, Summary]) -> str:
    counts, times = ["Problems", "Solved", "Valid", "Faulty"], ["Median ms", "95% ms"]
    rows = (
        [name, s.problems, s.solved, s.valid, s.faulty, s.median, s.percentile_95, s.duration, s.length, s.roughness]
        for name, s in summaries.items()
        if s.problems
    )
    return table([title, *counts, *times, "Duration s", "Length rad", "Roughness"], rows)


def faults_table(summaries: dict[str, Summary]) -> str:
    kinds = sorted({kind for summary in summaries.values() for kind in summary.faults})
    rows = ([name, s.solved, *(s.faults[kind] for kind in kinds)] for name, s in summaries.items() if s.faults)
    return table(["Planner", "Solved", *kinds], rows)


def targets_table(ours: Summary, ompl: Summary, roboplan: Summary, other_sets: dict[str, Summary]) -> str:
    """The first three are on MotionBenchMaker's problems."""
    ceilings = [
        ("Problems without a valid motion", ours.problems - ours.valid if ours.problems else math.nan, 0),
        ("Median ms, against a 15th of OMPL + TOPP-RA's", ours.median, ompl.median / 15),
        ("Median ms, against RoboPlan's", ours.median, roboplan.median),
        ("95th percentile ms, against 8 medians", ours.percentile_95, 8 * ours.median),
        ("Mean duration s", ours.duration, 2.7),
        ("Mean length rad", ours.length, 5.14),
        ("Mean roughness", ours.roughness, 35),
        *(
            (f"Median ms on {name} ({s.valid}/{s.problems} valid)", s.median, 60 if name in DUAL else 20)
            for name, s in other_sets.items()
        ),
    ]
    rows = (
        [name, value, most, "not run" if math.isnan(most) else "yes" if value <= most else "**no**"]
        for name, value, most in ceilings
        if not math.isnan(value)
    )
    return table(["Figure", "Measured", "At most", "Met"], rows)
