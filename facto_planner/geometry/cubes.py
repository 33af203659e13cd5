"""Cubes in bulk, by sorting whole numbers: those that a point cloud occupies, and the tree over them.

Interleaving the bits of a place's three coordinates gives its Morton code. In the order of their codes, the cubes of
each half of an octant stand together, so one pass finds every split.
"""

from __future__ import annotations

import math

import numpy as np

from facto_planner.geometry.tree import NODE, Nodes, build_tree
from facto_planner.kernels.jit import Floats2, Frozen, Frozen2, Ints, inlined, kernel
from facto_planner.kernels.registers import STACK_SIZE, Vec, larger, load, new_stack, part, smaller, store, vec
from facto_planner.support.values import Array

INDEX_BITS = 21  # of a cell's index along one axis, so that all three fit one number
HALF_RANGE = 1 << (INDEX_BITS - 1)  # cells on each side of the origin
AXIS_BITS = 12  # of a code, for each axis
ITEM_BITS = 63 - 3 * AXIS_BITS  # a key is a cube's code, and below it the cube's index
ITEM_MASK = (1 << ITEM_BITS) - 1
LARGEST_DIFFERENCE = (1 << 63) - 1
MOST_ALIKE = 64  # cubes with one code. They are halved in any order, so their nodes' boxes overlap


def occupied_centres(points: Frozen2, side: float) -> Array:
    """(cells, 3) in m for (n, 3) finite points, in order of x, then y, then z. The grid has a corner at the origin."""
    numbers = np.empty(len(points), np.int64)
    if not _number_cells(points, side, numbers):
        with np.errstate(over="ignore"):
            return (np.unique(np.floor(points / side), axis=0) + 0.5) * side
    numbers.sort()
    centres = np.empty_like(points)
    return centres[: _distinct_centres(numbers, side, centres)]


@kernel
def _number_cells(points: Frozen2, side: float, numbers: Ints) -> bool:
    """The number of each point's cell. False if a point is too far out for one."""
    for i in range(len(points)):
        number = 0
        for axis in range(3):
            index = points[i, axis] / side
            if not -HALF_RANGE <= index < HALF_RANGE:
                return False
            number = (number << INDEX_BITS) + math.floor(index) + HALF_RANGE
        numbers[i] = number
    return True


@kernel
def _distinct_centres(numbers: Ints, side: float, centres: Floats2) -> int:
    """Fill the first rows of `centres` from sorted numbers, and return how many."""
    count = 0
    for i in range(len(numbers)):
        for axis in range(3):
            index = ((numbers[i] >> (INDEX_BITS * (2 - axis))) & (2 * HALF_RANGE - 1)) - HALF_RANGE
            centres[count, axis] = (index + 0.5) * side
        count += i == len(numbers) - 1 or numbers[i] != numbers[i + 1]
    return count


def build_cube_tree(centres: Array, sides: Array) -> Nodes:
    """As `build_tree`, for one cube or more: (n, 3) centres and (n,) sides in m."""
    keys = _keys(centres)
    keys.sort()
    if ((keys[MOST_ALIKE:] ^ keys[:-MOST_ALIKE]) <= ITEM_MASK).any():  # a stray cube far away makes the codes coarse
        return build_tree(np.pad(centres, ((0, 0), (0, 1))), np.outer(sides, [0.5, 0.5, 0.5, 0])).view(NODE)
    nodes = np.empty(2 * len(keys) - 1, NODE)
    _fill(nodes, keys, centres, sides)
    return nodes


@inlined
def _spread(bits: int) -> int:
    """Up to 16 bits, each moved to three times its place."""
    bits = (bits | bits << 16) & 0xFF0000FF
    bits = (bits | bits << 8) & 0xF00F00F00F
    bits = (bits | bits << 4) & 0xC30C30C30C3
    return (bits | bits << 2) & 0x249249249249


@kernel
def _keys(centres: Frozen2) -> Ints:
    low = high = vec(centres[0, 0], centres[0, 1], centres[0, 2])
    for i in range(len(centres)):
        centre = vec(centres[i, 0], centres[i, 1], centres[i, 2])
        low, high = smaller(low, centre), larger(high, centre)
    extent = max(part(high - low, 0), part(high - low, 1), part(high - low, 2), 1e-9)
    scale, keys = ((1 << AXIS_BITS) - 1) / extent, np.empty(len(centres), np.int64)
    for i in range(len(centres)):
        steps = (vec(centres[i, 0], centres[i, 1], centres[i, 2]) - low) * scale
        code = _spread(int(part(steps, 0))) << 2 | _spread(int(part(steps, 1))) << 1 | _spread(int(part(steps, 2)))
        keys[i] = code << ITEM_BITS | i
    return keys


@inlined
def _difference(keys: Ints, i: int) -> int:
    """Between cube i and the next: the larger, the nearer the root they part. Alike codes part by their places."""
    if i == len(keys) - 1:
        return LARGEST_DIFFERENCE
    return (keys[i] ^ keys[i + 1]) & ~ITEM_MASK | i ^ (i + 1)


@inlined
def _put(nodes: Nodes, index: int, low: Vec, high: Vec, link: int) -> None:
    """`link` is the index of the node's first child, or for a leaf the complement of its item."""
    node = nodes[index]
    store(node.centre, 0, (low + high) * 0.5)
    store(node.half, 0, (high - low) * 0.5)
    node.child, node.item = max(link - index, 0), max(~link, 0)


@kernel
def _fill(nodes: Nodes, keys: Ints, centres: Frozen2, sides: Frozen) -> None:
    """In one pass from the leaves up. A subtree waits on a stack for its sibling, and then the two are stored.

    Nodes are stored from the back, so children stand after their parent and the root is the first.
    """
    boxes, links, differences = np.empty((STACK_SIZE, 8)), new_stack(), new_stack()
    top, free = 0, len(nodes)
    for i in range(len(keys)):
        item, difference = keys[i] & ITEM_MASK, _difference(keys, i)
        centre, half = vec(centres[item, 0], centres[item, 1], centres[item, 2]), vec(0.5, 0.5, 0.5) * sides[item]
        low, high, link = centre - half, centre + half, ~item
        while top and differences[top - 1] < difference:
            top, free = top - 1, free - 2
            other_low, other_high = load(boxes[top], 0), load(boxes[top], 4)
            _put(nodes, free, other_low, other_high, links[top])
            _put(nodes, free + 1, low, high, link)
            low, high, link = smaller(low, other_low), larger(high, other_high), free
        store(boxes[top], 0, low)
        store(boxes[top], 4, high)
        links[top], differences[top], top = link, difference, top + 1
    _put(nodes, 0, load(boxes, 0), load(boxes, 4), links[0])
