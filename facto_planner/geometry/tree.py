"""A binary tree of axis-aligned boxes over triangles, cells or whole shapes."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from facto_planner.kernels.jit import Floats2, Ints, inlined, inner, kernel, many, shared
from facto_planner.kernels.poses import norm
from facto_planner.kernels.registers import Vec, absolute, larger, load, new_stack, part, smaller, store, vec
from facto_planner.support.values import Array

NODE = np.dtype(
    [
        ("centre", "f8", 4),  # m, of a box around all that is below it, in the items' frame
        ("half", "f8", 4),  # m: that box's half extents
        ("child", "i4"),  # how far after this node its two children stand; 0 in a leaf
        ("item", "i4"),  # in a leaf, the index of its triangle, cell or shape
    ],
    align=True,
)
Nodes = Annotated[Array, many(NODE)]
FREE_DEPTH = 32  # deeper nodes are halved by count, which keeps every walk within a stack


@inlined
def _enclose_children(nodes: Nodes, index: int) -> None:
    node = nodes[index]
    a, b = nodes[index + node.child], nodes[index + node.child + 1]
    low = smaller(load(a.centre, 0) - load(a.half, 0), load(b.centre, 0) - load(b.half, 0))
    high = larger(load(a.centre, 0) + load(a.half, 0), load(b.centre, 0) + load(b.half, 0))
    store(node.centre, 0, (low + high) * 0.5)
    store(node.half, 0, (high - low) * 0.5)


@shared
def fill_tree(nodes: Nodes, centres: Floats2, halves: Floats2, order: Ints) -> None:
    """Fill 2 n - 1 nodes from the (n, 4) centres and half extents of the items' boxes.

    `order` becomes the items from the first leaf to the last, so neighbours in it are near each other.
    """
    for item in range(len(order)):
        order[item] = item
    # Each entry of the stack is four numbers: a node, the first and end of its items in `order`, and its depth.
    stack, top = new_stack(), 4 * min(len(order), 1)
    used = 1  # nodes
    stack[0], stack[1], stack[2], stack[3] = 0, 0, len(order), 0
    while top:
        top -= 4
        index, first, end, depth = stack[top], stack[top + 1], stack[top + 2], stack[top + 3]
        nodes[index].item = order[first]
        nodes[index].child = 0 if end - first == 1 else used - index
        if end - first > 1:
            middle = _split(centres, order, first, end) if depth < FREE_DEPTH else (first + end) // 2
            stack[top], stack[top + 1], stack[top + 2], stack[top + 3] = used, first, middle, depth + 1
            stack[top + 4], stack[top + 5], stack[top + 6], stack[top + 7] = used + 1, middle, end, depth + 1
            top, used = top + 8, used + 2
    for index in range(len(nodes) - 1, -1, -1):  # children stand after their parent, so their boxes are ready
        node = nodes[index]
        if node.child:
            _enclose_children(nodes, index)
        else:
            store(node.centre, 0, load(centres, 4 * node.item))
            store(node.half, 0, load(halves, 4 * node.item))


@inner
def _split(centres: Floats2, order: Ints, first: int, end: int) -> int:
    """Partition the items about the middle of their longest extent; return where the second part begins."""
    low = high = load(centres, 4 * order[first])
    for i in range(first, end):
        low, high = smaller(low, load(centres, 4 * order[i])), larger(high, load(centres, 4 * order[i]))
    axis = 0 if part(high - low, 0) > part(high - low, 1) else 1
    axis = axis if part(high - low, axis) > part(high - low, 2) else 2
    threshold, middle = part(low + high, axis) / 2, first
    for i in range(first, end):
        if centres[order[i], axis] < threshold:
            order[i], order[middle] = order[middle], order[i]
            middle += 1
    return middle if first < middle < end else (first + end) // 2


@kernel
def build_tree(centres: Floats2, halves: Floats2) -> Nodes:
    """The tree over boxes given as (n, 4) centres and half extents. Node 0 is the root."""
    nodes = np.empty(max(2 * len(centres) - 1, 0), NODE)
    fill_tree(nodes, centres, halves, np.empty(len(centres), np.int64))
    return nodes


@inlined
def box_distance(offset: Vec, half: Vec) -> float:
    """From a point, given by its offset from the box's centre; 0 inside."""
    return norm(larger(absolute(offset) - half, vec(0.0, 0.0, 0.0)))
