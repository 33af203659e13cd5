"""RRT-Connect on the constraint manifold. Its paths are only ever seeds."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from facto_planner.collision.measure import is_clear
from facto_planner.collision.model import Model, Probe
from facto_planner.constraints.ik import Workspace, project
from facto_planner.constraints.residuals import Tasks
from facto_planner.kernels.jit import Floats, Floats2, Ints, Singles2, inlined, inner, kernel, shared
from facto_planner.kernels.numerics import clamp, copy_into, uniform
from facto_planner.kernels.registers import WIDTH, at_most, first_bit, if_less, lanes, least, load, part, smaller
from facto_planner.kernels.watch import must_stop

CAPACITY = 16384  # states in each tree
EXTEND_STEPS = 10
LONGEST_PATH = 2048


class Space(NamedTuple):
    """Where to search."""

    model: Model
    tasks: Tasks
    work: Workspace  # its limits bound the samples
    weights: Floats  # (joints,) in m/rad: of each joint in distances
    step: float  # m between checked states
    horizons: Floats  # (bundles,) in m: the distances that they must keep
    probe: Probe
    random: Ints  # the generator's state


class Trees(NamedTuple):
    """The start's tree in the first half of each array, and the goals' in the second."""

    states: Floats2  # (2 * CAPACITY, joints)
    packed: Singles2  # weighted states as Lanes, for the nearest-neighbour search
    parents: Ints  # -1 for a root
    sizes: Ints  # (2,): the states in each tree


def new_trees(joints: int) -> Trees:
    return Trees(
        states=np.empty((2 * CAPACITY, joints)),
        packed=np.empty((2 * CAPACITY // WIDTH, joints * WIDTH), np.float32),
        parents=np.empty(2 * CAPACITY, np.int64),
        sizes=np.zeros(2, np.int64),
    )


@inner
def _insert(trees: Trees, weights: Floats, side: int, q: Floats, parent: int) -> int:
    index = side * CAPACITY + trees.sizes[side]
    trees.sizes[side] += 1
    trees.parents[index] = parent
    for j in range(len(q)):
        trees.states[index, j] = q[j]
        for lane in range(index % WIDTH, WIDTH if index % WIDTH == 0 else index % WIDTH + 1):
            trees.packed[index // WIDTH, j * WIDTH + lane] = q[j] * weights[j]
    return index


@inner
def _nearest(trees: Trees, weights: Floats, side: int, q: Floats) -> int:
    best, blocks, first = lanes(1e30), lanes(0.0), side * CAPACITY // WIDTH
    for block in range(first, first + (trees.sizes[side] + WIDTH - 1) // WIDTH):
        squared = lanes(0.0)
        for j in range(len(q)):
            offset = load(trees.packed, (block * len(q) + j) * WIDTH) - q[j] * weights[j]
            squared += offset * offset
        best, blocks = smaller(squared, best), if_less(squared, best, block, blocks)
    lane = first_bit(at_most(best, least(best)))
    return int(part(blocks, lane)) * WIDTH + lane


@inlined
def _distance(weights: Floats, a: Floats, b: Floats) -> float:
    squared = 0.0
    for j in range(len(a)):
        squared += ((a[j] - b[j]) * weights[j]) ** 2
    return math.sqrt(squared)


@shared
def _walk(space: Space, begin: Floats, target: Floats, step: float, trail: Floats2) -> tuple[int, bool]:
    """Fill `trail` with valid states toward `target`. Returns how many, and whether the last is one step from it."""
    model, here = space.model, begin
    for count in range(len(trail)):
        left = _distance(space.weights, here, target)
        if left <= step:
            return count, True
        if must_stop(model.scratch.watch, 8 * len(space.tasks.records)):
            return count, False
        q = trail[count]
        for j in range(len(q)):
            q[j] = here[j] + (target[j] - here[j]) * step / left
        if len(space.tasks.records):
            if not project(model.bodies.joints, space.tasks, model.scratch.frames, space.work, q, 6, 0.3):
                return count, False
            gain, moved = left - _distance(space.weights, q, target), _distance(space.weights, here, q)
            if gain < 0.15 * step or moved > 1.5 * step:
                return count, False
        if not is_clear(model, q, space.horizons, space.probe):
            return count, False
        here = q
    return len(trail), False


@inner
def _grow(space: Space, trees: Trees, last: int, target: Floats, step: float, trail: Floats2) -> tuple[int, int, bool]:
    """From a tree's state. Returns the last state toward `target`, how many were added, and whether it joins."""
    side = last // CAPACITY
    count, joined = _walk(space, trees.states[last], target, step, trail[: CAPACITY - trees.sizes[side]])
    for i in range(count):
        last = _insert(trees, space.weights, side, trail[i], last)
    return last, count, joined


@inner
def _trace(trees: Trees, from_start: int, from_goal: int, corners: Floats2) -> int:
    """Returns the path's length, or 0 if it does not fit."""
    count, index = 0, from_start
    while index >= 0:
        count, index = count + 1, trees.parents[index]
    if count > len(corners):
        return 0
    for i in range(count - 1, -1, -1):
        copy_into(corners[i], trees.states[from_start])
        from_start = trees.parents[from_start]
    while from_goal >= 0:
        if count == len(corners):
            return 0
        copy_into(corners[count], trees.states[from_goal])
        count, from_goal = count + 1, trees.parents[from_goal]
    return count


@kernel
def shorten(space: Space, corners: Floats2, rounds: int, budget: int) -> tuple[int, int]:
    """Replace random stretches by direct walks with fewer states, until about `budget` states have been checked.

    Returns the path's new length, and the rounds left.
    """
    count, trail = len(corners), np.empty(corners.shape)
    while rounds and budget > 0:
        a, b, rounds = int(uniform(space.random) * count), int(uniform(space.random) * count), rounds - 1
        first, last = min(a, b), max(a, b)
        if _distance(space.weights, corners[first], corners[last]) >= 0.93 * space.step * (last - first - 1):
            continue
        steps, joined = _walk(space, corners[first], corners[last], space.step, trail[: last - first - 1])
        budget -= steps + 1
        if joined:
            for i in range(steps):
                copy_into(corners[first + 1 + i], trail[i])
            for i in range(count - last):
                copy_into(corners[first + 1 + steps + i], corners[last + i])
            count -= last - first - 1 - steps
    return count, rounds


@inner
def _draw(space: Space, trees: Trees, side: int, sample: Floats) -> tuple[int, float]:
    """Fill a sample, and return the state and the step with which to approach it."""
    lower, upper, random = space.work.lower, space.work.upper, space.random
    if 8 * trees.sizes[side] > trees.sizes[1 - side] or uniform(random) < 0.4:
        for j in range(len(sample)):
            sample[j] = lower[j] + uniform(random) * (upper[j] - lower[j])
        return _nearest(trees, space.weights, side, sample), space.step
    # A tree that lags far behind is in a pocket, whose way out may be narrow and point away from most of the space.
    state = side * CAPACITY + int(uniform(random) * trees.sizes[side])
    for j in range(len(sample)):
        offset = (uniform(random) - 0.5) * EXTEND_STEPS * space.step / space.weights[j]
        sample[j] = clamp(trees.states[state, j] + offset, lower[j], upper[j])
    return _nearest(trees, space.weights, side, sample), space.step * 0.25 ** uniform(random)


@kernel
def connect(space: Space, trees: Trees, start: Floats, goals: Floats2, budget: int) -> Floats2:
    """Grow the trees, checking about `budget` states. Returns those of a path, or none; a later call carries on."""
    corners, trail = np.empty((LONGEST_PATH, len(start))), np.empty((LONGEST_PATH, len(start)))
    sample = np.empty(len(start))
    if max(trees.sizes[0], trees.sizes[1]) in (0, CAPACITY):
        trees.sizes[0] = trees.sizes[1] = 0
        _insert(trees, space.weights, 0, start, -1)
        for i in range(len(goals)):
            _insert(trees, space.weights, 1, goals[i], -1)
    while budget > 0:
        # The smaller tree is the hemmed-in one, and needs the samples.
        side = int((trees.sizes[1] <= trees.sizes[0]) == (uniform(space.random) < 0.9))
        nearest, step = _draw(space, trees, side, sample)
        tip, added, _ = _grow(space, trees, nearest, sample, step, trail[:EXTEND_STEPS])
        budget -= added + 1
        if added:
            nearest = _nearest(trees, space.weights, 1 - side, trees.states[tip])
            other, added, joined = _grow(space, trees, nearest, trees.states[tip], space.step, trail)
            budget -= added + 1
            count = _trace(trees, min(tip, other), max(tip, other), corners) if joined else 0
            if count:
                return corners[:count]
    return corners[:0]
