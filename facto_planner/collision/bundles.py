"""Pairs whose bodies move alike, so that one test can rule them all out and one lever serves them all."""

from __future__ import annotations

import math
from collections import Counter
from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.geometry.solids import lane_blocks
from facto_planner.kernels.jit import Floats, Floats2, kernel, many, one
from facto_planner.kernels.poses import norm
from facto_planner.kernels.registers import vec
from facto_planner.support.values import Array

WORLD = -1  # in place of a second body: all obstacles and fixtures
MOST_BUNDLED = 56  # pairs, so that one integer has a bit for each
# Pairs whose levers add up to less than this share of their bundle's get one of their own. They are mostly a wrist's,
# and always near, so the proof would measure them as often as the fingertips' levers demand.
SLOW_SHARE = 0.5

PAIR = np.dtype(
    [
        ("first", "i8"),  # index of a body
        ("second", "i8"),  # of another, or WORLD
        ("spaced", "i8"),  # flag: it keeps min_clearance. One arm's own pairs only must not touch
        ("margin_share", "f8"),  # of the optimiser's margin; 0 where planning cannot change the distance
        ("bundle", "i8"),  # index into Bodies.bundles
    ],
    align=True,
)
# The pairs of one frame's bodies, such as a hand's, with the world or with one other body.
BUNDLE = np.dtype(
    [
        ("centre", "f8", 4),  # m, in that frame, of a sphere around those bodies
        ("radius", "f8"),
        ("frame", "i8"),
        ("other", "i8"),  # index of the other body, or WORLD
        ("first_pair", "i8"),  # its part of Bodies.pairs
        ("end_pair", "i8"),
        ("first_block", "i8"),  # its rows of Bodies.spheres, which hold one sphere around each pair's body
        ("end_block", "i8"),
        ("spaced", "i8"),  # as in each of its pairs
        ("margin_share", "f8"),  # the largest of theirs
    ],
    align=True,
)
Pairs = Annotated[Array, many(PAIR)]
Bundle = Annotated[Any, one(BUNDLE)]
Bundles = Annotated[Array, many(BUNDLE)]


class Bundled(NamedTuple):
    pairs: Pairs  # bundle by bundle, and the largest body first
    bundles: Bundles
    levers: Array  # (bundles, joints): the largest of their pairs'
    blocks: list[Array]  # to be appended to Bodies.spheres


class _Key(NamedTuple):
    """What the pairs of a bundle have in common."""

    frame: int
    other: int
    spaced: int


def bundle_pairs(pairs: Pairs, levers: Array, records: Array, spheres: list[Array]) -> Bundled:
    """`levers` are (pairs, joints). `records` and `spheres` are those of each body."""
    sorted_out = _sort_out(pairs, levers, records)
    crowds = [tuple(bodies.values()) for _, bodies in sorted_out]
    distinct = {crowd: number for number, crowd in enumerate(dict.fromkeys(crowds))}
    enclosures, blocks = _enclose(list(distinct), records, spheres)
    bundles = enclosures[[distinct[crowd] for crowd in crowds]]
    bundles["frame"], bundles["other"], bundles["spaced"] = np.reshape([key for key, _ in sorted_out], (-1, 3)).T
    bundles["first_pair"], bundles["end_pair"] = ranges_of([len(crowd) for crowd in crowds])
    order = [pair for _, bodies in sorted_out for pair in bodies]
    ordered = pairs[order]
    ordered["bundle"] = np.repeat(np.arange(len(bundles)), bundles["end_pair"] - bundles["first_pair"])
    bundles["margin_share"] = np.maximum.reduceat(ordered["margin_share"], bundles["first_pair"])
    return Bundled(ordered, bundles, np.maximum.reduceat(levers[order], bundles["first_pair"]), blocks)


def _enclose(crowds: list[tuple[int, ...]], records: Array, spheres: list[Array]) -> tuple[Bundles, list[Array]]:
    """For each crowd of bodies, a record with only its sphere and its blocks filled in, and those blocks."""
    around = np.column_stack([records["centre"][:, :3], records["radius"], np.zeros(len(records))])
    enclosures, blocks = np.zeros(len(crowds), BUNDLE), [lane_blocks(around[list(crowd)]) for crowd in crowds]
    for i, crowd in enumerate(crowds):
        balls = np.concatenate([spheres[body] for body in crowd])
        enclosures["centre"][i, :3], _, enclosures["radius"][i] = bounds_of(balls)
    rows = records["end_block"].max(initial=0) + np.array(ranges_of([len(block) for block in blocks]))
    enclosures["first_block"], enclosures["end_block"] = rows
    return enclosures, blocks


def _sort_out(pairs: Pairs, levers: Array, records: Array) -> list[tuple[_Key, dict[int, int]]]:
    """For each bundle, its frame's bodies by their pairs. Of two frames, that with more bodies is bundled."""
    frames, radii = records["frame"].tolist(), records["radius"].tolist()
    on_frame, alike = Counter(frames), dict[_Key, list[tuple[int, int]]]()
    for pair, (first, second, spaced) in enumerate(pairs[["first", "second", "spaced"]].tolist()):
        is_first_bundled = second == WORLD or on_frame[frames[first]] > on_frame[frames[second]]
        body, other = (first, second) if is_first_bundled else (second, first)
        alike.setdefault(_Key(frames[body], other, spaced), []).append((pair, body))
    sorted_out, mobility = [], levers.sum(axis=1).tolist()
    for key, members in alike.items():
        members.sort(key=lambda member: -radii[member[1]])
        brisk_from = SLOW_SHARE * max(mobility[pair] for pair, _ in members)
        brisk = [member for member in members if mobility[member[0]] >= brisk_from]
        slow = [member for member in members if mobility[member[0]] < brisk_from]
        for part in brisk, slow:
            sorted_out += [(key, dict(part[i : i + MOST_BUNDLED])) for i in range(0, len(part), MOST_BUNDLED)]
    return sorted_out


def ranges_of(lengths: list[int]) -> tuple[Array, Array]:
    """Where parts of these lengths begin and end, once they are joined."""
    ends = np.cumsum(lengths, dtype=np.int64)
    return ends - np.array(lengths, np.int64), ends


@kernel
def bounds_of(spheres: Floats2) -> tuple[Floats, Floats, float]:
    """The centre and half extents of a box around rows of x, y, z and radius, and the radius of a sphere there."""
    centre, half, radius = np.empty(3), np.empty(3), 0.0
    for axis in range(3):
        low, high = math.inf, -math.inf
        for i in range(len(spheres)):
            low, high = min(low, spheres[i, axis] - spheres[i, 3]), max(high, spheres[i, axis] + spheres[i, 3])
        centre[axis], half[axis] = (low + high) / 2, (high - low) / 2
    for i in range(len(spheres)):
        offset = vec(spheres[i, 0] - centre[0], spheres[i, 1] - centre[1], spheres[i, 2] - centre[2])
        radius = max(radius, norm(offset) + spheres[i, 3])
    return centre, half, radius
