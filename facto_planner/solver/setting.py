"""What stays fixed while one path is optimised: nodes, weights, the joint envelope and the arms' blocks."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from facto_planner.options import Options
from facto_planner.problem.problem import Problem
from facto_planner.solver.newton import Setting
from facto_planner.solver.objective import NODE
from facto_planner.trajectory.basis import Basis
from facto_planner.tune import T
from facto_planner.values import Array

LIMIT_MARGIN = 0.02  # rad that a path prefers to keep from a joint limit
END_SHARE = 0.1  # of the path, over which margins grow from what the ends may have


def make_setting(problem: Problem, basis: Basis, start: Array, goal: Array) -> Setting:
    options, (lower, upper) = problem.options, problem.bounds
    margin = np.minimum(LIMIT_MARGIN, (upper - lower) / 4)
    inner = np.array([lower + margin, upper - margin])
    # Near an end that lies beyond the inner range, the envelope opens up to it.
    ends = np.array([start, goal]).T
    beyond = np.array([np.minimum(ends - inner[0, :, None], 0), np.maximum(ends - inner[1, :, None], 0)])
    envelope = inner[:, :, None] + beyond @ _end_fades(basis)

    # A joint with no room, or one that ends where its braking limit forbids coming back, keeps to the straight line.
    reachable = problem.ranges.reachable
    locked = (margin < 1e-3) | (goal < reachable[0]) | (goal > reachable[1])
    weights = np.ones(len(start))
    if options.objective == "duration":
        weights = (problem.limits["acceleration"].mean() / problem.limits["acceleration"]) ** T("wexp", 1.0)
    blocks = np.where(locked, -1, arm_blocks(problem, options.arms))
    return Setting(basis.tables, basis.products, basis.smoothness, options.smoothness * weights, envelope, blocks)


def arm_blocks(problem: Problem, arms: str) -> Array:
    """For each planned joint, a number shared by those that are solved together."""
    blocks = problem.chain.arms * (arms != "joint")
    for levers in problem.path.tasks.levers if arms == "auto" else ():
        coupled = blocks[levers > 0]
        blocks = np.where(np.isin(blocks, coupled), coupled.min(initial=len(blocks)), blocks)
    return blocks


@lru_cache(maxsize=32)
def _end_fades(basis: Basis) -> Array:
    return np.maximum(1 - np.array([basis.grid, 1 - basis.grid]) / END_SHARE, 0)


def node_margins(s: Array, options: Options) -> Array:
    """An end may be tight, and nothing can be done about that, so the margin is smaller near both."""
    return options.margin * np.clip(np.minimum(s, 1 - s) / T("taper", 0.1), T("mmin", 0.3), 1)


@lru_cache(maxsize=32)
def first_nodes(basis: Basis, options: Options) -> Array:
    """A little denser toward the ends, where clearance is least. More coefficients get more nodes."""
    count = max(options.nodes * basis.size // options.coefficients, 4)
    even = np.arange(1, count + 1) / (count + 1)
    places = even - T("dense", 0.5) * np.sin(2 * np.pi * even) / (2 * np.pi)
    last = len(basis.grid) - 1
    points = np.unique(np.clip(np.rint(places * last), 1, last - 1)).astype(int)
    nodes = np.zeros(len(points), NODE)
    nodes["point"], nodes["weight"] = points, 1 / len(points)
    nodes["margin"] = node_margins(basis.grid[points], options)
    nodes["exact"] = T("exact", 0)
    return nodes
