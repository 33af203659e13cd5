"""The wait for a plan and the wait until the robot has arrived."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.report import COMPARED, headline_sets
from benchmarks.runs import load_records
from benchmarks.summary import arrival, is_forgiven

COLOURS = ("#0072b2", "#56b4e9", "#cc79a7", "#009e73", "#d55e00")


def draw(output: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    planning, moving = figure.subplots(1, 2, sharey=True)
    for variant, colour in zip(COMPARED, COLOURS, strict=True):
        records = load_records(output, variant, headline_sets(output))
        if not (solved := [record for record in records if record["solved"]]):
            continue
        shares = 100 * np.arange(len(solved) + 1) / len(records)
        label = f"{variant.name} ({sum(map(is_forgiven, solved))}/{len(records)} valid within 2%)"
        for axes, measure in ((planning, lambda record: 1e3 * record["seconds"]), (moving, arrival)):
            values = np.sort([measure(record) for record in solved])
            axes.step(np.r_[values[0], values], shares, where="post", color=colour, label=label, linewidth=2)
    if not planning.lines:
        return
    planning.set(xscale="log", xlabel="CPU time to plan and time a motion (ms)", ylabel="Problems solved (%)")
    planning.xaxis.set_major_formatter("{x:g}")
    moving.set(xlabel="Time to arrive: planning and motion (s)", ylim=(0, 101))
    moving.legend(loc="lower right", fontsize="small")
    for axes in (planning, moving):
        axes.grid(alpha=0.3)
    figure.savefig(output / "benchmarks.png", dpi=130)
