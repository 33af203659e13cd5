"""Markdown tables of summaries."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from benchmarks.data import DUAL
from benchmarks.summary import Summary

# For each set: the share that must be valid, the mean duration in s, and the median time in medians of fr3_pose.
CLOSE_WORK_TARGETS = {
    "pick": (1.0, 2.5, 3),
    "place": (1.0, 3.2, 5),
    "insert": (29 / 30, math.nan, 10),
    "tool_path": (1.0, 12.0, 20),
}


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


def close_work_table(summaries: dict[str, Summary], plain: Summary) -> str:
    """`plain` is fr3_pose, of the same run."""
    rows = []
    for name, (share, duration, times) in CLOSE_WORK_TARGETS.items():
        if not (s := summaries[name]).problems:
            continue
        ratio = s.median / plain.median
        missed = s.faulty or s.valid / s.problems < share or s.duration > duration or ratio > times
        met = "**no**" if missed else "not run" if math.isnan(ratio) else "yes"
        rows.append([name, f"{s.valid}/{s.problems}", s.duration, duration, s.median, ratio, times, met])
    return table(["Set", "Valid", "Duration s", "At most", "Median ms", "Times fr3_pose", "At most", "Met"], rows)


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
