"""Cubes in bulk, by sorting whole numbers: those that a point cloud occupies, and the tree over them.

Interleaving the bits of a place's three coordinates gives its Morton code. In the order of their codes, the cubes of
each half of an octant stand together, so a node's split is only looked up.
"""

from __future__ import annotations

import math

import numpy as np

from facto_planner.geometry.tree import FREE_DEPTH, NODE, Nodes, build_tree, enclose_children
from facto_planner.kernels.jit import Floats2, Frozen, Frozen2, Ints, inlined, kernel
from facto_planner.kernels.registers import larger, new_stack, part, smaller, store, vec
from facto_planner.support.values import Array

INDEX_BITS = 21  # of a cell's index along one axis, so that all three fit one number
HALF_RANGE = 1 << (INDEX_BITS - 1)  # cells on each side of the origin
AXIS_BITS = 12  # of a code, for each axis
ITEM_BITS = 63 - 3 * AXIS_BITS  # a key is a cube's code, and below it the cube's index
ITEM_MASK = (1 << ITEM_BITS) - 1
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
def _split(keys: Ints, first: int, end: int) -> int:
    """The first key that has the highest bit in which these sorted keys differ."""
    below, above, last = first, end - 1, keys[end - 1]
    while above - below > 1:
        middle = (below + above) >> 1
        is_above = (keys[middle] ^ last) < (keys[middle] ^ keys[first])
        below, above = below if is_above else middle, middle if is_above else above
    return above


@kernel
def _fill(nodes: Nodes, keys: Ints, centres: Frozen2, sides: Frozen) -> None:
    """The nodes stand as `fill_tree` puts them."""
    stack, top, used = new_stack(), 4, 1
    stack[0], stack[1], stack[2], stack[3] = 0, 0, len(keys), 0  # a node, the first and end of its keys, its depth
    while top:
        top -= 4
        index, first, end, depth = stack[top], stack[top + 1], stack[top + 2], stack[top + 3]
        node, item = nodes[index], keys[first] & ITEM_MASK
        node.item = item
        if end - first == 1:
            half, node.child = sides[item] / 2, 0
            store(node.centre, 0, vec(centres[item, 0], centres[item, 1], centres[item, 2]))
            store(node.half, 0, vec(half, half, half))
            continue
        middle = _split(keys, first, end) if depth < FREE_DEPTH else (first + end) // 2
        stack[top], stack[top + 1], stack[top + 2], stack[top + 3] = used, first, middle, depth + 1
        stack[top + 4], stack[top + 5], stack[top + 6], stack[top + 7] = used + 1, middle, end, depth + 1
        node.child, top, used = used - index, top + 8, used + 2
    for index in range(len(nodes) - 1, -1, -1):
        if nodes[index].child:
            enclose_children(nodes, index)
