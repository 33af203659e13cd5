"""octomap's two encodings of an OcTree, to and from the cells that it marks as occupied.

A place in the tree is the index of its lowest finest cell along x, y and z, packed into one integer at 16 bits each.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from facto_planner.errors import InputError
from facto_planner.geometry.shapes import MAX_CELLS, Cells
from facto_planner.support.values import Array

LEVELS = 16
MAX_NODES = 2 * MAX_CELLS  # free and inner nodes count too
OCCUPIED, INNER = 2, 3  # a child's two bits in the binary encoding
FULL_NODE = np.dtype([("log_odds", "<f4"), ("children", "u1")])
AXIS_SHIFTS = LEVELS * np.arange(3)
CHILD_OFFSETS = ((np.arange(8)[:, None] >> np.arange(3) & 1) << AXIS_SHIFTS).sum(axis=1)


@lru_cache(maxsize=2)
def decode(data: bytes, binary: bool, resolution: float) -> Cells:
    """A map that is sent again unchanged gives the same object."""
    node_size = 2 if binary else FULL_NODE.itemsize
    if len(data) > MAX_NODES * node_size:
        raise InputError(f"The octomap has more than the limit of {MAX_NODES:,} nodes.")
    if len(data) % node_size:
        raise _damaged()
    levels = list(_binary_leaves(data) if binary else _full_leaves(data))
    places = np.concatenate([places for _, places in levels])
    widths = np.repeat([2.0 ** (LEVELS - depth) for depth, _ in levels], [len(places) for _, places in levels])
    corners = (places[:, None] >> AXIS_SHIFTS & 2**LEVELS - 1) - 2 ** (LEVELS - 1)
    return Cells((corners + widths[:, None] / 2) * resolution, widths * resolution)


def encode(cells: Cells) -> tuple[bytes, float]:
    """The binary encoding and its resolution, for cells that lie on an octree's grid."""
    resolution = float(cells.sides.min())
    heights = np.log2(cells.sides / resolution).round().astype(np.int64)
    exact = (cells.centres - cells.sides[:, None] / 2) / resolution + 2 ** (LEVELS - 1)
    corners = exact.round().astype(np.int64)
    paths = np.zeros(len(corners), np.int64)  # three bits for each level: the child to take
    for bit in range(LEVELS):
        paths |= (corners >> bit & 1) @ [1, 2, 4] << 3 * bit
    on_grid = np.allclose(exact, corners, 0, 1e-6) and np.allclose(cells.sides, resolution * 2.0**heights, 1e-9, 0)
    order = np.argsort(paths)
    paths, heights = paths[order], heights[order]
    inside = heights.max() < LEVELS and corners.min() >= 0 and corners.max() < 2**LEVELS
    if not (on_grid and inside) or (paths % 8**heights).any() or (np.diff(paths) < 8 ** heights[:-1]).any():
        raise InputError("The cells are not the leaves of one octree, so they cannot be sent as an octomap.")

    levels, inner = [], paths[:0]
    for height in range(LEVELS):
        leaves = paths[heights == height]
        children = np.concatenate([leaves, inner])
        states = np.repeat([OCCUPIED, INNER], [len(leaves), len(inner)])
        inner, parents = np.unique(children >> 3 * (height + 1) << 3 * (height + 1), return_inverse=True)
        words = np.bincount(parents, states << 2 * (children >> 3 * height & 7), len(inner))
        levels.append((inner * LEVELS + (LEVELS - 1 - height), words))
    depth_first = np.argsort(np.concatenate([keys for keys, _ in levels]))
    return np.concatenate([words for _, words in levels])[depth_first].astype("<u2").tobytes(), resolution


def _full_leaves(data: bytes) -> Iterator[tuple[int, Array]]:
    nodes = np.frombuffer(data, FULL_NODE)
    if np.isnan(nodes["log_odds"]).any():
        raise _damaged()
    occupied = (nodes["children"] == 0) & (nodes["log_odds"] >= 0)
    has_child = np.unpackbits(nodes["children"][:, None], axis=1, bitorder="little")
    for depth, indices, places in _descend(has_child, LEVELS):
        yield depth, places[occupied[indices]]


def _binary_leaves(data: bytes) -> Iterator[tuple[int, Array]]:
    states = np.frombuffer(data, "<u2")[:, None] >> np.arange(0, 16, 2, dtype=np.uint16) & 3
    occupied = states == OCCUPIED
    if (count := np.count_nonzero(occupied)) > MAX_CELLS:
        raise InputError(f"{count:,} cells are more than the limit of {MAX_CELLS:,}.")
    for depth, indices, places in _descend(states == INNER, LEVELS - 1):
        parents, octants = np.nonzero(occupied[indices])
        yield depth + 1, places[parents] + (CHILD_OFFSETS[octants] << LEVELS - 1 - depth)


def _descend(has_child: Array, deepest: int) -> Iterator[tuple[int, Array, Array]]:
    """For nodes stored depth first, with (n, 8) flags of their stored children: each depth's nodes and places.

    A serial reader would keep a stack of the children to come. The k-th child pushed into a slot of that stack is
    the k-th node popped from it, so two stable sorts by slot pair every child with its node, with no loop over nodes.
    """
    counts = has_child.sum(axis=1, dtype=np.int32)
    heights = 1 + np.cumsum(counts - 1, dtype=np.int32)  # of the stack after each node
    if heights[-1] != 0 or heights[:-1].min(initial=1) < 1 or heights.max() > 8 * LEVELS:
        raise _damaged()
    first_push = np.cumsum(counts, dtype=np.int32) - counts
    slots = np.repeat(heights + first_push, counts) - np.arange(len(counts) - 1, dtype=np.int32)
    pushed = np.empty(len(slots), np.int32)
    pushed[slots.astype(np.uint8).argsort(kind="stable")] = 1 + heights[:-1].astype(np.uint8).argsort(kind="stable")

    indices, places = np.zeros(1, np.int32), np.zeros(1, np.int64)
    for depth in range(deepest):
        yield depth, indices, places
        parents, octants = np.nonzero(has_child[indices])
        earlier = np.cumsum(counts[indices]) - counts[indices]
        indices = pushed[(first_push[indices] - earlier)[parents] + np.arange(len(parents))]
        places = places[parents] + (CHILD_OFFSETS[octants] << LEVELS - 1 - depth)
    if counts[indices].any():
        raise _damaged()
    yield deepest, indices, places


def _damaged() -> InputError:
    return InputError("The data is not one whole OcTree. It is cut short or damaged, or `binary` is wrong.")
