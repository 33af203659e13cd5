"""The tables of whichever parts have raw results."""

from __future__ import annotations

from operator import itemgetter
from pathlib import Path

from benchmarks import paper
from benchmarks.data import ARM_SETS, GENERATED, MBM, SETS
from benchmarks.runs import load, load_records, load_runs
from benchmarks.summary import Summary, arrival, summarise, wins
from benchmarks.tables import (
    both_stops_table,
    cell,
    close_work_table,
    faults_table,
    peers_table,
    results_table,
    table,
    targets_table,
)
from benchmarks.variants import ABLATIONS, DEFAULT, FIRST, PAPER, PEERS, Variant

COMPARED = (DEFAULT, FIRST, *PEERS)
READING = (
    "Solved: the planner gave a trajectory. Valid: a dense check found no fault in it. Within 2%: none but a rate that "
    "is under 2% over its limit. CPU times cover every problem; a peer has a bare path after `Path ms`. "
    "Arrival, which is that time plus the motion's, length and roughness are means over the solved problems."
)
FAULTS = (
    "Trajectories with each kind of fault. The peers check collisions at steps and limits on TOPP-RA's grid, and the "
    "splines through OMPL's and VAMP's paths are not checked at all. Their motions are smoothed over 20 ms, untimed, "
    "so that jumps in acceleration do not count against them."
)
WINS = "Problems on which the peer beats our default, or in planning our first motion, forgiving it 2% on each rate."
BOTH = 'Each cell has the default, and then `stop_at="first"`.'
PAPER_CELLS = (
    "Each cell is success in % / mean ms / mean roughness. Our runs count only certified, valid motions, fingers "
    "included. Only the first seven sets are the paper's own scenarios, and its times are from other hardware."
)
ROWS = {"situations": "Situations", "growth": "Growth", "startup": "Start-up", "machine": "Hardware and versions"}


def report(output: Path) -> str:
    def summary(variant: Variant, sets: tuple[str, ...] = ()) -> Summary:
        return summarise(load_records(output, variant, sets))

    def both(sets: tuple[str, ...]) -> dict[str, tuple[Summary, Summary]]:
        return {name: (default[name], first[name]) for name in sets}

    default, first = ({name: summary(v, (name,)) for name in (*SETS, *ARM_SETS)} for v in (DEFAULT, FIRST))
    headline = headline_sets(output)
    compared = {variant.name: summary(variant, headline) for variant in COMPARED}
    peers = {f"{name}, {peer.name}": summary(peer, (name,)) for peer in PEERS for name in peer.sets}
    ours = (*PAPER.values(), *(variant for variants in ABLATIONS.values() for variant in variants))
    faults = compared | {variant.name: summary(variant) for variant in ours}
    title = "MotionBenchMaker" if headline == MBM else "Generated problems"
    sections = [
        ("Targets", "", targets_table({v.name: summary(v, MBM) for v in COMPARED}, default, first)),
        ("Close work", "", close_work_table(default, first)),
        (title, f"{_extent(output, *COMPARED)} {READING}", peers_table(compared)),
        ("Faults", FAULTS, faults_table(faults)),
        ("Where a peer wins", WINS, _wins_table(output, headline)),
        ("FACTO on every set", f"{_extent(output, DEFAULT)} {BOTH}", both_stops_table("Set", both(SETS))),
        ("Other arms", BOTH, both_stops_table("Set", both(tuple(ARM_SETS)))),
        ("The peers by set", _extent(output, *PEERS), peers_table(peers)),
        ("The paper's method", f"{_extent(output, *PAPER.values())} {PAPER_CELLS}", _paper_table(output)),
    ]
    for title, variants in ABLATIONS.items():
        rows = {variant.name: summary(variant) for variant in variants}
        sections.append((f"Ablation: {title}", _extent(output, *variants), results_table("Variant", rows)))
    for name, title in ROWS.items():
        if rows := load(output / "raw" / f"{name}.json"):
            sections.append((title, "", table(list(rows[0]), (list(row.values()) for row in rows))))
    blocks = (block for title, note, body in sections if body for block in (f"## {title}", note, body) if block)
    return "\n\n".join(blocks) + "\n"


def headline_sets(output: Path) -> tuple[str, ...]:
    return MBM if any(load_runs(output, variant, MBM) for variant in COMPARED) else GENERATED


def _extent(output: Path, *variants: Variant) -> str:
    settings = {(run["every"], run["time_limit"]) for variant in variants for run in load_runs(output, variant)}
    return " ".join(
        f"{'Every problem' if every == 1 else f'One problem in {every}'}, with a limit of {limit:g} s."
        for every, limit in sorted(settings)
    )


def _wins_table(output: Path, sets: tuple[str, ...]) -> str:
    default, first = (load_records(output, variant, sets) for variant in (DEFAULT, FIRST))
    contests = {
        "Planned sooner": (first, itemgetter("seconds")),
        "Arrived sooner": (default, arrival),
        "Shorter": (default, itemgetter("length")),
        "Smoother": (default, itemgetter("roughness")),
    }
    rows = (
        [peer.name, *(wins(theirs, ours, measure) for ours, measure in contests.values())]
        for peer in PEERS
        if 0 < len(theirs := load_records(output, peer, sets)) == len(default) == len(first)
    )
    return table(["Planner", *contests], rows)


def _paper_table(output: Path) -> str:
    rows = []
    for name in (*paper.FIGURES, *GENERATED):
        for column, basis in enumerate(paper.BASES):
            if (run := summarise(load_records(output, PAPER[basis], (name,)))).problems:
                published = paper.FIGURES[name][column] if name in paper.FIGURES else ("-",)
                measured = round(100 * run.valid / run.problems), run.mean, run.roughness
                rows.append([name, basis, *(" / ".join(map(cell, figures)) for figures in (published, measured))])
    return table(["Set", "Basis", "The paper's figures", "Our run"], rows)
