"""The wait for a plan and the wait for the robot, on MotionBenchMaker's problems."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.data import MBM
from benchmarks.report import COMPARED
from benchmarks.runs import load_records

COLOURS = ("#0072b2", "#d55e00", "#009e73")


def draw(output: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    planning, moving = figure.subplots(1, 2, sharey=True)
    for variant, colour in zip(COMPARED, COLOURS, strict=True):
        records = load_records(output, variant, MBM)
        if not (solved := [record for record in records if record["solved"]]):
            continue
        shares = 100 * np.arange(len(solved) + 1) / len(records)
        label = f"{variant.name} ({sum(not record['faults'] for record in solved)}/{len(records)} valid)"
        for axes, key, scale in ((planning, "seconds", 1e3), (moving, "duration", 1)):
            values = np.sort([scale * record[key] for record in solved])
            axes.step(np.r_[values[0], values], shares, where="post", color=colour, label=label, linewidth=2)
    if not planning.lines:
        return
    planning.set(xscale="log", xlabel="Time to plan and time a motion (ms)", ylabel="Problems solved (%)")
    planning.xaxis.set_major_formatter("{x:g}")
    moving.set(xlabel="Duration of the motion (s)", ylim=(0, 101))
    moving.legend(loc="lower right")
    for axes in (planning, moving):
        axes.grid(alpha=0.3)
    figure.savefig(output / "benchmarks.png", dpi=130)
