"""Markdown tables of summaries."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from benchmarks.data import ARM_SETS, DUAL, ONE_ARM
from benchmarks.summary import Summary
from benchmarks.variants import DEFAULT, FIRST, OMPL, ROBOPLAN

MOTION = ("Arrival s", "Length rad", "Roughness")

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
    rows = (
        [name, s.problems, s.valid, s.faulty, s.median, s.percentile_95, s.arrival, s.length, s.roughness]
        for name, s in summaries.items()
        if s.problems
    )
    return table([title, "Problems", "Valid", "Faulty", "Median ms", "95% ms", *MOTION], rows)


def peers_table(summaries: dict[str, Summary]) -> str:
    rows = (
        [
            name,
            s.solved,
            s.valid,
            s.forgiven,
            s.path_median,
            s.median,
            s.percentile_95,
            s.arrival,
            s.length,
            s.roughness,
        ]
        for name, s in summaries.items()
        if s.problems
    )
    return table(["Planner", "Solved", "Valid", "Within 2%", "Path ms", "Median ms", "95% ms", *MOTION], rows)


def both_stops_table(title: str, summaries: dict[str, tuple[Summary, Summary]]) -> str:
    """Each row has the default, and then `stop_at="first"`."""
    rows = []
    for name, pair in summaries.items():
        if all(s.problems for s in pair):
            columns = [(s.valid, s.faulty, s.median, s.percentile_95, s.arrival, s.roughness) for s in pair]
            rows.append([name, pair[0].problems, *(f"{cell(a)} / {cell(b)}" for a, b in zip(*columns, strict=True))])
    return table([title, "Problems", "Valid", "Faulty", "Median ms", "95% ms", "Arrival s", "Roughness"], rows)


def faults_table(summaries: dict[str, Summary]) -> str:
    kinds = sorted({kind for summary in summaries.values() for kind in summary.faults})
    rows = ([name, s.solved, *(s.faults[kind] for kind in kinds)] for name, s in summaries.items() if s.faults)
    return table(["Planner", "Solved", *kinds], rows)


def close_work_table(default: dict[str, Summary], first: dict[str, Summary]) -> str:
    """By set. Motions are the default's, and times those of `stop_at="first"`."""
    rows = []
    for name, (share, duration, times) in CLOSE_WORK_TARGETS.items():
        if not (s := default[name]).problems:
            continue
        ratio = first[name].median / first["fr3_pose"].median
        missed = s.faulty or s.valid / s.problems < share or s.duration > duration or ratio > times
        met = "**no**" if missed else "not run" if math.isnan(ratio) else "yes"
        rows.append([name, f"{s.valid}/{s.problems}", s.duration, duration, first[name].median, ratio, times, met])
    return table(["Set", "Valid", "Duration s", "At most", "Median ms", "Times fr3_pose", "At most", "Met"], rows)


def targets_table(mbm: dict[str, Summary], default: dict[str, Summary], first: dict[str, Summary]) -> str:
    """`mbm` is by planner, on MotionBenchMaker. The others are by set, for the default and for `stop_at="first"`."""
    ours, quick, ompl, roboplan = (mbm[variant.name] for variant in (DEFAULT, FIRST, OMPL, ROBOPLAN))
    ceilings = [
        ("Problems without a valid motion", ours.problems - ours.valid if ours.problems else math.nan, 0),
        ("Mean arrival s", ours.arrival, 2.18),
        ("Mean length rad", ours.length, 5.14),
        ("Mean roughness", ours.roughness, 28),
        ("Mean arrival s on fr3_pose", default["fr3_pose"].arrival, 2.25),
        ("First: median ms, against a 70th of OMPL + TOPP-RA's", quick.median, ompl.median / 70),
        ("First: median ms, against RoboPlan's", quick.median, roboplan.median),
        ("First: 95th percentile ms, against 8 medians", quick.percentile_95, 8 * quick.median),
        ("First: mean duration s", quick.duration, 2.45),
        *((f"First: median ms on {name}", first[name].median, 60 if name in DUAL else 20) for name in ONE_ARM + DUAL),
        *(
            (
                f"First: median ms of {arm}, against 3 times the Panda's",
                first[name].median,
                3 * first["arm_panda"].median,
            )
            for name, arm in ARM_SETS.items()
            if arm != "panda"
        ),
    ]
    rows = (
        [name, value, most, "not run" if math.isnan(most) else "yes" if value <= most else "**no**"]
        for name, value, most in ceilings
        if not math.isnan(value)
    )
    return table(["Figure", "Measured", "At most", "Met"], rows)
