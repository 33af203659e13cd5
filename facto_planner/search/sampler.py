"""Running RRT-Connect for a request: which arms search together, toward which targets, and for how long."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from facto_planner.collision.model import NONE_LISTED, STEERING_SHRINK, TOUCHING, Model, Probe
from facto_planner.constraints.ik import new_workspace
from facto_planner.kernels.jit import Flags, Floats, Floats2, kernel
from facto_planner.optimiser.setting import coupled_arms
from facto_planner.problem.goal import Target
from facto_planner.problem.joints import sampling_bounds
from facto_planner.problem.problem import Problem
from facto_planner.search.openings import Openings
from facto_planner.search.rrt_connect import Space, connect, new_trees, shorten
from facto_planner.search.schedule import Effort
from facto_planner.support.values import Array

STATES = 300  # checked between two checkpoints
SHORTCUTS = 60
LEAST_WEIGHT = 0.2  # of any joint in distances, as a share of the largest


class Polyline(NamedTuple):
    joints: Array  # (joints,) flags: those that it moves
    states: Array  # (corners, joints) in rad or m


class SampledPath(NamedTuple):
    target: Target
    polylines: list[Polyline]  # one for each arm that searched by itself


class Sampler:
    def __init__(self, problem: Problem, openings: Openings) -> None:
        self._problem, self._openings, self._start = problem, openings, openings.start.q
        self._random = np.array([problem.options.random_seed])  # the kernels advance it

    def sample(self, effort: Effort, targets: list[Target], number: int = 0) -> SampledPath | None:
        """Arms that search apart must agree on one target; `number` chooses it."""
        joints, start = self._problem.joints, self._start
        arms = coupled_arms(joints.chain.arms, self._problem.path_constraints.tasks)
        teams = (
            [arms == arm for arm in sorted(set(arms.tolist()))] if effort.arms_apart else [np.ones(len(start), bool)]
        )
        if len(teams) > 1:
            targets = [targets[number % len(targets)]]
        allowed, polylines, end = self._problem, [], start.copy()
        for target in targets:
            allowed = allowed.allowing(target.allowances)
        for moving in teams:
            ways = self._openings.long_ways(targets, moving, most_joints=effort.long_ways)
            ends = np.array([np.where(moving, way.q, start) for way in ways])
            states = self._connect(self._space(allowed, moving, ends, effort), ends, effort)
            if not len(states):
                return None
            polylines.append(Polyline(moving, states))
            reached = ways[ends.tolist().index(states[-1].tolist())]
            end[moving] = reached.q[moving]
        return SampledPath(reached._replace(q=end), polylines)

    def _space(self, problem: Problem, moving: Array, ends: Array, effort: Effort) -> Space:
        start = self._start
        model, tasks = problem.collision.model, problem.path_constraints.tasks
        weights, largest_weight = _joint_weights(model.bodies.levers)
        astray = problem.joints.limits["velocity"] * effort.straying
        lower, upper = np.where(moving, sampling_bounds(problem.joints.bounds, start, *ends, astray=astray), start)
        probe = Probe(
            shrink=0.0 if effort.exact else STEERING_SHRINK,
            exact_below=np.inf if effort.exact else -np.inf,
            accuracy=0.5,
            listed=NONE_LISTED,
            stop_below=0.0,
        )
        return Space(
            model=model,
            tasks=tasks,
            work=new_workspace(lower, upper, tasks),
            weights=weights,
            step=effort.step_share * largest_weight,
            horizons=_horizons(model, moving, problem.options.min_clearance),
            probe=probe,
            random=self._random,
        )

    def _connect(self, space: Space, ends: Array, effort: Effort) -> Array:
        """(corners, joints) of a shortened path to one of the ends; empty if none is found."""
        checkpoint, trees = self._problem.deadline.checkpoint, new_trees(len(self._start))
        for _ in range(effort.states // STATES):
            checkpoint()
            states = connect(space, trees, self._start, ends, STATES)
            if len(states):
                break
        rounds = SHORTCUTS if len(states) else 0
        while rounds:
            checkpoint()
            count, rounds = shorten(space, states, rounds, STATES)
            states = states[:count]
        return states


@kernel
def _joint_weights(levers: Floats2) -> tuple[Floats, float]:
    """In m/rad: about each joint's longest lever. And the largest of them."""
    weights, largest = np.zeros(levers.shape[1]), 1e-3
    for bundle in range(len(levers)):
        for j in range(len(weights)):
            weights[j], largest = max(weights[j], levers[bundle, j]), max(largest, levers[bundle, j])
    for j in range(len(weights)):
        weights[j] = max(weights[j], LEAST_WEIGHT * largest, 1e-3)
    return weights, largest


@kernel
def _horizons(model: Model, moving: Flags, min_clearance: float) -> Floats:
    """Only those bundles count whose gaps the `moving` joints change, and no others do."""
    bundles, levers = model.bodies.bundles, model.bodies.levers
    horizons = np.empty(len(bundles))
    for i in range(len(bundles)):
        by_these = by_others = False
        for j in range(len(moving)):
            by_these |= levers[i, j] != 0 and moving[j]
            by_others |= levers[i, j] != 0 and not moving[j]
        horizons[i] = min_clearance * bundles[i].spaced + TOUCHING if by_these and not by_others else 0.0
    return horizons
