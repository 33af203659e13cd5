"""Paths for the optimiser to start from, the cheapest first."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import default_rng

from facto_planner.constraints.ik import new_workspace
from facto_planner.options import Options
from facto_planner.problem.goals import Goals, Target, with_long_ways
from facto_planner.problem.problem import Problem
from facto_planner.problem.reach import vary_path_insets
from facto_planner.scene.contact_report import TOUCHING
from facto_planner.scene.proximity import Probe
from facto_planner.solver.sampling import Space, new_trees, search, shorten
from facto_planner.solver.setting import arm_blocks
from facto_planner.solver.tight_ends import STEERING_SHRINK
from facto_planner.trajectory.basis import Basis, make_basis
from facto_planner.trajectory.trajectory import Trajectory
from facto_planner.values import Array

STEP_SHARE = 0.08  # of the longest lever: the distance between states that RRT-Connect checks
STATES = 300  # checked between two looks at the deadline
SHORTCUTS = 60
# Factors on the coefficients and on smoothness for a sampled path, which smoothness may pull into an obstacle.
REFITS = ((1.5, 1.0), (2.5, 0.2))
MOST_COEFFICIENTS, MOST_UNKNOWNS = 64, 450  # keeps one step within a few milliseconds


class Seed(NamedTuple):
    kind: str
    target: Target
    basis: Basis
    path: Array
    patience: int  # see Optimiser
    stiffness: float = 1.0


def seeds(problem: Problem, start: Array, goals: Goals) -> Iterator[Seed]:
    options = problem.options
    basis = _basis(problem, 1)
    patience = 2 if options.sampled_seeds else options.max_iterations  # a slow seed is left only for a better kind
    if problem.seed_trajectory is not None:
        ways = with_long_ways(problem, start, goals.targets, np.ones(len(start), bool), most_joints=len(start))
        yield _previous(problem, problem.seed_trajectory, start, ways)
    for target in goals.targets[: 2 * options.straight_seed]:
        yield Seed("straight", target, basis, basis.straight(start, target.q), patience)
    for attempt in range(options.detour_seeds):
        target = goals.targets[attempt % len(goals.targets)]
        yield Seed("detour", target, basis, _detour(problem, basis, start, target.q, attempt), patience)
    for attempt in itertools.count() if options.sampled_seeds else ():
        if attempt:
            goals.find_more()
            vary_path_insets(problem, attempt)
        found = _sampled(problem, start, goals.targets[: 2 + 4 * attempt], attempt)
        if found is None:
            continue
        for growth, stiffness in REFITS:
            basis = _basis(problem, growth * (1 + attempt // 2 / 2))
            stiffness *= max(0.5**attempt, 1e-3)
            yield Seed("sampled", found[0], basis, _fit(problem, basis, found[1]), 4, stiffness)


def prepare_bases(options: Options) -> None:
    """Tabulate the bases that nearly all requests make do with."""
    for growth in (1, *(growth for growth, _ in REFITS)):
        make_basis(options.basis, min(round(options.coefficients * growth), MOST_COEFFICIENTS), options.objective)


def _basis(problem: Problem, growth: float) -> Basis:
    options = problem.options
    most = min(MOST_COEFFICIENTS, MOST_UNKNOWNS // len(problem.names))
    size = max(min(round(options.coefficients * growth), most), options.coefficients)
    return make_basis(problem.request.basis or options.basis, size, options.objective)


def _fit(problem: Problem, basis: Basis, parts: list[tuple[Array, Array]]) -> Array:
    """Project polylines, each (joint mask, states), onto the basis, every one at an even pace."""
    samples = np.empty((len(basis.grid), len(problem.names)))
    for mask, states in parts:
        moves = states[1:, mask] - states[:-1, mask]
        travelled = np.concatenate([[0], np.sqrt((moves * moves).sum(axis=1) + 1e-18).cumsum()])
        place = np.interp(basis.grid * travelled[-1], travelled, np.arange(len(states)))
        before = np.minimum(place.astype(int), len(moves) - 1)
        samples[:, mask] = states[before][:, mask] + (place - before)[:, None] * moves[before]
        samples[0, mask], samples[-1, mask] = states[0, mask], states[-1, mask]
    return basis.project(samples)


def _previous(problem: Problem, earlier: Trajectory, start: Array, targets: list[Target]) -> Seed:
    """What is left of an earlier trajectory, bent to the new ends."""
    states = earlier.position(np.linspace(earlier.times[0], earlier.duration, 200))
    target = min(targets, key=lambda target: float(np.linalg.norm(target.q - states[-1])))
    states = states[min(int(np.linalg.norm(states - start, axis=1).argmin()), len(states) - 2) :]
    basis = _basis(problem, 1.5)
    path = _fit(problem, basis, [(np.ones(len(start), bool), states)])
    path[0], path[1] = start, target.q
    return Seed("previous", target, basis, path, 3)


def _detour(problem: Problem, basis: Basis, start: Array, goal: Array, attempt: int) -> Array:
    """A smooth arc through a random via point, a free one if a few draws find it."""
    random = default_rng([problem.options.random_seed, attempt])
    middle, bounds = (start + goal) / 2, problem.sampling_bounds(problem.bounds, start, goal)
    vias = middle + 0.4 * (random.uniform(bounds[0], bounds[1], (8, len(start))) - middle)
    via = next((via for via in vias if problem.spare_clearance(via) > TOUCHING), vias[0])
    s = basis.grid[:, None]
    path = basis.project(start + s * (goal - start) + 4 * s * (1 - s) * (via - middle))
    path[1] = goal
    return path


def _sampled(
    problem: Problem, start: Array, targets: list[Target], attempt: int
) -> tuple[Target, list[tuple[Array, Array]]] | None:
    """Mostly each arm searches as if it were alone, which is far easier, and the optimiser then keeps them apart.

    Each attempt lets one more continuous joint go the long way round.
    """
    blocks = arm_blocks(problem, "auto") * (attempt % 3 != 2)
    masks = [blocks == block for block in sorted(set(blocks.tolist()))]
    if len(masks) > 1:
        targets = [targets[attempt % len(targets)]]
    parts, end = [], start.copy()
    for mask in masks:
        ways = with_long_ways(problem, start, targets, mask, most_joints=attempt)
        ends = np.array([np.where(mask, way.q, start) for way in ways])
        states = _search(problem, mask, start, ends, attempt)
        if not len(states):
            return None
        parts.append((mask, states))
        reached = ways[int((ends != states[-1]).sum(axis=1).argmin())]
        end[mask] = reached.q[mask]
    return reached._replace(q=end), parts


def _search(problem: Problem, mask: Array, start: Array, ends: Array, attempt: int) -> Array:
    """Later attempts check more finely, on the true geometry, and for longer."""
    model, checks, levers = problem.model, problem.model.bodies.checks, problem.model.bodies.levers
    weights = levers.max(axis=0, initial=1e-3)
    weights = np.maximum(weights, 0.2 * weights.max())
    step = STEP_SHARE * weights.max() * max(0.85**attempt, 0.2)
    lower, upper = np.where(mask, problem.sampling_bounds(problem.bounds, start, *ends), start)
    probe = Probe(0.0, np.inf, 0.5, False, 0.0) if attempt else Probe(STEERING_SHRINK, -np.inf, 0.0, False, 0.0)
    tasks = problem.path.tasks
    space = Space(model, tasks, new_workspace(lower, upper, tasks), weights, step, probe, problem.random)
    trees, relevant = new_trees(len(start)), levers[:, mask].any(axis=1) & ~levers[:, ~mask].any(axis=1)
    model.limits[:] = (problem.options.min_clearance * checks["spaced"] + TOUCHING) * relevant
    for _ in range(40 * 2 ** min(attempt, 10)):
        problem.deadline.check()
        states = search(space, trees, start, ends, STATES)
        if len(states):
            break
    rounds = SHORTCUTS if len(states) else 0
    while rounds:
        problem.deadline.check()
        count, rounds = shorten(space, states, rounds, STATES)
        states = states[:count]
    return states
