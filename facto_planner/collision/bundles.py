"""Pairs whose bodies move alike, so that one test can rule them all out and one lever serves them all."""

from __future__ import annotations

from collections import Counter
from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.geometry.solids import lane_blocks
from facto_planner.kernels.jit import many, one
from facto_planner.support.values import Array

WORLD = -1  # in place of a second body: all obstacles and fixtures
MOST_BUNDLED = 56  # pairs, so that one integer has a bit for each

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
    blocks: list[Array]  # for each bundle, to be appended to Bodies.spheres


class _Key(NamedTuple):
    """What the pairs of a bundle have in common."""

    frame: int
    other: int
    spaced: int


def bundle_pairs(pairs: Pairs, levers: Array, records: Array, spheres: list[Array]) -> Bundled:
    """`levers` are (pairs, joints). `records` and `spheres` are those of each body."""
    sorted_out, order, blocks = _sort_out(pairs, records), list[int](), []
    bundles, most_levers = np.zeros(len(sorted_out), BUNDLE), np.empty((len(sorted_out), levers.shape[1]))
    around = np.column_stack([records["centre"][:, :3], records["radius"], np.zeros(len(records))])
    first_block = records["end_block"].max(initial=0)
    for bundle, most, (key, bodies) in zip(bundles, most_levers, sorted_out, strict=True):
        own = list(bodies)
        blocks.append(lane_blocks(around[list(bodies.values())]))
        bundle["centre"][:3], _, bundle["radius"] = bounds_of(np.vstack([spheres[body] for body in bodies.values()]))
        bundle["frame"], bundle["other"], bundle["spaced"] = key
        bundle["first_pair"], bundle["end_pair"] = len(order), len(order) + len(own)
        bundle["first_block"], bundle["end_block"] = first_block, first_block + len(blocks[-1])
        bundle["margin_share"], most[:] = pairs["margin_share"][own].max(), levers[own].max(axis=0)
        order, first_block = order + own, bundle["end_block"]
    ordered = pairs[order]
    ordered["bundle"] = np.repeat(np.arange(len(bundles)), bundles["end_pair"] - bundles["first_pair"])
    return Bundled(ordered, bundles, most_levers, blocks)


def _sort_out(pairs: Pairs, records: Array) -> list[tuple[_Key, dict[int, int]]]:
    """For each bundle, its frame's bodies by their pairs. Of two frames, that with more bodies is bundled."""
    frames, radii = records["frame"].tolist(), records["radius"].tolist()
    crowd, alike = Counter(frames), dict[_Key, list[tuple[int, int]]]()
    for pair, (first, second, spaced) in enumerate(pairs[["first", "second", "spaced"]].tolist()):
        is_first_bundled = second == WORLD or crowd[frames[first]] > crowd[frames[second]]
        body, other = (first, second) if is_first_bundled else (second, first)
        alike.setdefault(_Key(frames[body], other, spaced), []).append((pair, body))
    for members in alike.values():
        members.sort(key=lambda member: -radii[member[1]])
    return [
        (key, dict(members[first : first + MOST_BUNDLED]))
        for key, members in alike.items()
        for first in range(0, len(members), MOST_BUNDLED)
    ]


def bounds_of(spheres: Array) -> tuple[Array, Array, float]:
    """The centre and half extents of a box around rows of x, y, z and radius, and the radius of a sphere there."""
    centres, radii = spheres[:, :3], spheres[:, 3:4]
    low, high = (centres - radii).min(axis=0), (centres + radii).max(axis=0)
    centre = (low + high) / 2
    return centre, (high - low) / 2, float((np.linalg.norm(centres - centre, axis=1) + radii[:, 0]).max())
