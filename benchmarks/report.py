"""The tables of whichever parts have raw results."""

from __future__ import annotations

from pathlib import Path

from benchmarks import paper
from benchmarks.data import DUAL, MBM, ONE_ARM, SETS
from benchmarks.runs import load, load_records, load_runs
from benchmarks.summary import Summary, summarise, wins
from benchmarks.tables import cell, close_work_table, faults_table, results_table, table, targets_table
from benchmarks.variants import ABLATIONS, DEFAULT, OMPL, PUBLISHED, RESCALED, RESCALED_SMOOTHNESS, ROBOPLAN, Variant

COMPARED = (DEFAULT, OMPL, ROBOPLAN)
READING = (
    "Solved: the planner gave a trajectory. Valid: the referee found no fault in it. Times cover every problem; "
    "duration, length and roughness are means over the solved ones."
)
FAULTS = (
    "Trajectories with each kind of fault, over all sets. The peers check collisions at steps of 0.05 rad and limits "
    "on TOPP-RA's grid, and OMPL's spline is not checked at all. Their motions are smoothed over 20 ms, untimed, so "
    "that jumps in acceleration do not count against them."
)
WINS = "MotionBenchMaker problems on which the peer's motion beats ours, forgiving it 2% on each rate limit."
PAPER = (
    "Each cell is success in % / mean ms / mean roughness. Our runs count only certified, valid motions, fingers "
    f"included. `Rescaled` multiplies the smoothness weight by {RESCALED_SMOOTHNESS:g}, as our node weights "
    "sum to 1 and residuals are in metres. N counts free coefficients here. Not published, so chosen by us: "
    f"{', '.join(f'`{name}={value}`' for name, value in paper.UNPUBLISHED.items())} and the stopping rule. "
    "Only the first seven sets are the paper's own scenarios, and its times are from other hardware."
)


def report(output: Path) -> str:
    def summary(variant: Variant, sets: tuple[str, ...] = ()) -> Summary:
        return summarise(load_records(output, variant, sets))

    on_mbm = {variant.name: summary(variant, MBM) for variant in COMPARED}
    ours = {name: summary(DEFAULT, (name,)) for name in SETS}
    peers = {f"{name}, {peer.name}": summary(peer, (name,)) for name in OMPL.sets for peer in (OMPL, ROBOPLAN)}
    everyone = (*COMPARED, *PUBLISHED.values(), *RESCALED.values(), *(v for vs in ABLATIONS.values() for v in vs))
    sections = [
        ("Targets", "", targets_table(*on_mbm.values(), {name: ours[name] for name in (*ONE_ARM, *DUAL)})),
        ("Close work", "", close_work_table(ours, ours["fr3_pose"])),
        ("MotionBenchMaker", f"{_extent(output, *COMPARED)} {READING}", results_table("Planner", on_mbm)),
        ("Faults", FAULTS, faults_table({variant.name: summary(variant) for variant in everyone})),
        ("Where a peer wins", WINS, _wins_table(output)),
        ("FACTO on every set", _extent(output, DEFAULT), results_table("Set", ours)),
        ("The peers by set", _extent(output, OMPL, ROBOPLAN), results_table("Set and planner", peers)),
        ("The paper's method", f"{_extent(output, *PUBLISHED.values())} {PAPER}", _paper_table(output)),
    ]
    for title, variants in ABLATIONS.items():
        rows = {variant.name: summary(variant) for variant in variants}
        sections.append((f"Ablation: {title}", _extent(output, *variants), results_table("Variant", rows)))
    for title, name in (("Growth", "growth"), ("Start-up", "startup"), ("Hardware and versions", "machine")):
        if rows := load(output / "raw" / f"{name}.json"):
            sections.append((title, "", table(list(rows[0]), (list(row.values()) for row in rows))))
    blocks = (block for title, note, body in sections if body for block in (f"## {title}", note, body) if block)
    return "\n\n".join(blocks) + "\n"


def _extent(output: Path, *variants: Variant) -> str:
    settings = {(run["every"], run["time_limit"]) for variant in variants for run in load_runs(output, variant)}
    return " ".join(
        f"{'Every problem' if every == 1 else f'One problem in {every}'}, with a limit of {limit:g} s."
        for every, limit in sorted(settings)
    )


def _wins_table(output: Path) -> str:
    ours = load_records(output, DEFAULT, MBM)
    rows = (
        [peer.name, *(wins(theirs, ours, key) for key in ("seconds", "duration", "length", "roughness"))]
        for peer in (OMPL, ROBOPLAN)
        if ours and len(theirs := load_records(output, peer, MBM)) == len(ours)
    )
    return table(["Planner", "Planned sooner", "Quicker motion", "Shorter", "Smoother"], rows)


def _paper_table(output: Path) -> str:
    rows = []
    for name, figures in paper.FIGURES.items():
        for basis, published in zip(paper.BASES, figures, strict=True):
            runs = [summarise(load_records(output, variants[basis], (name,))) for variants in (PUBLISHED, RESCALED)]
            if all(run.problems for run in runs):
                triples = [published, *((round(100 * s.valid / s.problems), s.mean, s.roughness) for s in runs)]
                rows.append([name, basis, *(" / ".join(map(cell, triple)) for triple in triples)])
    return table(["Set", "Basis", "The paper's figures", "Our run, as published", "Our run, rescaled"], rows)
