"""Which planner runs on which problems, and for how long."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from benchmarks import paper
from benchmarks.data import ARM_SETS, DUAL, GENERATED, MBM, SETS, UPRIGHT, Record

TIME_LIMIT = 5.0  # s, for us and the peers alike


@dataclass(frozen=True)
class Variant:
    name: str
    sets: tuple[str, ...]
    options: Callable[[str], Record] = lambda _: {}  # from the set's name
    planner: str = "facto"  # a module of benchmarks.planners
    time_limit: float = TIME_LIMIT

    @property
    def folder(self) -> str:
        return re.sub(r"\W+", "_", self.name.lower()).strip("_")


def _ablation(name: str, sets: tuple[str, ...], **options: object) -> Variant:
    return Variant(name, sets, lambda name: _first(name) | options, time_limit=1.0)


def _first(_: str) -> Record:
    return {"stop_at": "first"}


DEFAULT = Variant("FACTO", SETS)
FIRST = Variant("FACTO, first motion", SETS, _first)
OMPL = Variant("OMPL + TOPP-RA", (*MBM, *GENERATED, "kitchen"), planner="ompl_toppra")
ROBOPLAN = Variant("RoboPlan", (*MBM, *GENERATED, "kitchen"), planner="roboplan_rrt")
VAMP = Variant("VAMP + TOPP-RA", (*MBM, *GENERATED), planner="vamp_toppra")  # it has no meshes
PEERS = (VAMP, ROBOPLAN, OMPL)
PAPER = {
    basis: Variant(f"paper, {basis}", (*paper.PARAMETERS, *GENERATED), partial(paper.options, basis), time_limit=10.0)
    for basis in paper.BASES
}

PANDA = (*MBM, *GENERATED)
CONSTRAINED = (*UPRIGHT, "dual_table_upright", "dual_carry")
ABLATIONS = {
    "Joint goals": [
        _ablation("default", PANDA),
        _ablation("moving average", PANDA, gradient_rate=0.25, hessian_rate=0.125),
        _ablation("summed residuals", PANDA, residuals="summed"),
        _ablation("OSQP step", PANDA, limit_step="osqp"),
        _ablation("straight seed alone", PANDA, detour_seeds=0, sampled_seeds=False),
        _ablation("20 detour seeds alone", PANDA, straight_seed=False, detour_seeds=20, sampled_seeds=False),
        _ablation("sampled seeds alone", PANDA, straight_seed=False, detour_seeds=0),
        *(_ablation(f"{basis} basis", PANDA, basis=basis) for basis in paper.BASES),
        _ablation("uniform time law", PANDA, time_law="uniform"),
    ],
    "Path constraints": [
        _ablation("penalty", CONSTRAINED, task_step="penalty"),
        _ablation("null space", CONSTRAINED, task_step="null_space"),
    ],
    "Two arms": [
        _ablation("arm by arm", DUAL, arms="separate"),
        _ablation("arms jointly", DUAL, arms="joint"),
    ],
}

VARIANTS = {
    "default": [DEFAULT, FIRST],
    "peers": list(PEERS),
    "arms": [replace(variant, sets=tuple(ARM_SETS)) for variant in (DEFAULT, FIRST)],
    "paper": [PAPER["cosine"]],
    "paper_bases": [PAPER["chebyshev"], PAPER["sine"]],
    "ablation": [variant for group in ABLATIONS.values() for variant in group],
}
