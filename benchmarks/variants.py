"""Which planner runs on which problems, and for how long."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from benchmarks import paper
from benchmarks.data import DUAL, MBM, SETS, UPRIGHT, Record

TIME_LIMIT = 5.0  # s, for us and the peers alike
RESCALED_SMOOTHNESS = 1e-3  # the paper's smoothness weight is given without the scale of its obstacle term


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
    return Variant(name, sets, lambda _: options, time_limit=1.0)


def _paper(name: str, basis: str, scale: float) -> Variant:
    return Variant(name, tuple(paper.PARAMETERS), partial(paper.options, basis, scale), time_limit=2.0)


DEFAULT = Variant("FACTO", SETS)
OMPL = Variant("OMPL + TOPP-RA", (*MBM, "kitchen"), planner="ompl_toppra")
ROBOPLAN = Variant("RoboPlan", (*MBM, "kitchen"), planner="roboplan_rrt")
PUBLISHED = {basis: _paper(f"paper, {basis}", basis, 1.0) for basis in paper.BASES}
RESCALED = {basis: _paper(f"paper, {basis}, rescaled", basis, RESCALED_SMOOTHNESS) for basis in paper.BASES}

CONSTRAINED = (*UPRIGHT, "dual_table_upright", "dual_carry")
ABLATIONS = {
    "MotionBenchMaker": [
        _ablation("default", MBM),
        _ablation("moving average", MBM, gradient_rate=0.25, hessian_rate=0.125),
        _ablation("summed residuals", MBM, residuals="summed"),
        _ablation("OSQP step", MBM, limit_step="osqp"),
        _ablation("straight seed alone", MBM, detour_seeds=0, sampled_seeds=False),
        _ablation("20 detour seeds alone", MBM, straight_seed=False, detour_seeds=20, sampled_seeds=False),
        _ablation("sampled seeds alone", MBM, straight_seed=False, detour_seeds=0),
        *(_ablation(f"{basis} basis", MBM, basis=basis) for basis in paper.BASES),
        _ablation("uniform time law", MBM, time_law="uniform"),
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
    "default": [DEFAULT],
    "paper": [*PUBLISHED.values(), *RESCALED.values()],
    "peers": [OMPL, ROBOPLAN],
    "ablation": [variant for group in ABLATIONS.values() for variant in group],
}
