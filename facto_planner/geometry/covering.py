"""The kernel that covers a surface with few spheres, greedily."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from facto_planner.geometry.mesh_queries import is_inside_mesh
from facto_planner.geometry.solids import TRIANGLE_FLOATS, Pool, Solids
from facto_planner.geometry.sphere_gaps import BLOCK, FAR, Balls, tree_gap
from facto_planner.kernels.jit import Flags, Floats, Floats2, Ints, Singles2, inner, kernel
from facto_planner.kernels.numerics import copy_into, uniform
from facto_planner.kernels.poses import norm
from facto_planner.kernels.registers import (
    WIDTH,
    Lanes,
    Vec,
    if_less,
    lanes,
    larger,
    load,
    part,
    store,
    vec,
)
from facto_planner.kernels.watch import endless_watch

MOST_HALVINGS = 126  # parts of one triangle that may wait to be enclosed
BASE_TRIES, TRIES_PER_EFFORT = 25, 5  # steps of one climb


class Surface(NamedTuple):
    """A mesh to measure points against, in its own frame."""

    solids: Solids  # one mesh
    pool: Pool
    origin: Singles2  # one block of spheres of radius zero, with which to measure from a point
    watch: Ints  # one that never stops


class Patches(NamedTuple):
    """Small triangles that stand for a surface."""

    corners: Singles2  # (blocks, 9 * WIDTH) in m: Lanes of x, y and z of three corners
    uncovered: Singles2  # (blocks, WIDTH): 1 for a patch that no sphere holds yet


def new_surface(solids: Solids, pool: Pool) -> Surface:
    return Surface(solids=solids, pool=pool, origin=np.zeros((1, BLOCK), np.float32), watch=endless_watch())


@inner
def _depth(surface: Surface, point: Vec) -> float:
    """The distance to the mesh."""
    pose = vec(1.0, 0.0, 0.0), vec(0.0, 1.0, 0.0), vec(0.0, 0.0, 1.0), point
    one_block = Balls(first=0, end=1, shrink=0.0)
    gap = tree_gap(surface.origin, one_block, pose, surface.pool, surface.solids[0], FAR, surface.watch)[0]
    return max(gap, 0.0)


@kernel
def surface_distance(surface: Surface, points: Floats2) -> float:
    """The largest distance from (n, 3) points to the mesh."""
    farthest = 0.0
    for i in range(len(points)):
        farthest = max(farthest, _depth(surface, vec(points[i, 0], points[i, 1], points[i, 2])))
    return farthest


@inner
def _is_inside(surface: Surface, point: Vec) -> bool:
    return is_inside_mesh(surface.pool, surface.solids[0], point, surface.watch)


@kernel
def mark_inside(surface: Surface, points: Floats2, inside: Flags) -> None:
    """For each row that begins with x, y and z."""
    for i in range(len(points)):
        inside[i] = _is_inside(surface, vec(points[i, 0], points[i, 1], points[i, 2]))


@inner
def _farthest_corners(corners: Singles2, block: int, centre: Vec) -> Lanes:
    """Squared. A sphere that holds a patch's three corners holds the patch."""
    farthest = lanes(0.0)
    for corner in range(3):
        at = (9 * block + 3 * corner) * WIDTH
        x, y = load(corners, at) - part(centre, 0), load(corners, at + WIDTH) - part(centre, 1)
        z = load(corners, at + 2 * WIDTH) - part(centre, 2)
        farthest = larger(farthest, x * x + y * y + z * z)
    return farthest


@inner
def _gain(patches: Patches, centre: Vec, radius: float, take: bool) -> float:
    """How many uncovered patches a sphere holds. With `take` they become covered."""
    counts = lanes(0.0)
    for block in range(len(patches.corners)):
        uncovered = load(patches.uncovered, WIDTH * block)
        held = if_less(_farthest_corners(patches.corners, block, centre), radius * radius, uncovered, 0.0)
        counts += held
        if take:
            store(patches.uncovered, WIDTH * block, uncovered - held)
    total = 0.0
    for lane in range(WIDTH):
        total += part(counts, lane)
    return total


@inner
def _random_direction(random: Ints) -> Vec:
    return vec(uniform(random) - 0.5, uniform(random) - 0.5, uniform(random) - 0.5) * 2.0


@inner
def _uncovered_point(patches: Patches, random: Ints) -> Vec:
    """The middle of some uncovered patch."""
    total = len(patches.corners) * WIDTH
    patch = int(uniform(random) * total)
    while not patches.uncovered[patch // WIDTH, patch % WIDTH]:
        patch = (patch + 1) % total
    row, lane, point = patches.corners[patch // WIDTH], patch % WIDTH, vec(0.0, 0.0, 0.0)
    for at in range(lane, 9 * WIDTH, 3 * WIDTH):
        point += vec(row[at], row[at + WIDTH], row[at + 2 * WIDTH]) * (1 / 3)
    return point


@inner
def _climb(surface: Surface, patches: Patches, overshoot: float, tries: int, random: Ints) -> tuple[float, Vec, float]:
    """From an uncovered patch, walk inward to a centre with a high gain. Returns (gain, centre, depth)."""
    centre, depth = _uncovered_point(patches, random), 0.0
    gain, step = _gain(patches, centre, overshoot, False), vec(0.0, 0.0, 0.0)
    for _ in range(tries):
        step += _random_direction(random) * ((overshoot + depth / 2) * uniform(random))
        trial = centre + step
        trial_depth = _depth(surface, trial)
        trial_gain = _gain(patches, trial, trial_depth + overshoot, False)
        # A point within the inscribed ball of an inner point is inside too.
        if trial_gain > gain and (norm(step) < depth or _is_inside(surface, trial)):
            gain, centre, depth = trial_gain, trial, trial_depth
        else:
            step *= 0.0
    return gain, centre, depth


@kernel
def cover(surface: Surface, patches: Patches, overshoot: float, effort: int, spheres: Floats2) -> int:
    """Fill rows of (x, y, z, depth) and return their count, or -1 if there are too few rows.

    Each centre lies on the surface or `depth` inside it, and its sphere has the radius depth + overshoot. It is
    the best of `effort` climbs.
    """
    random = np.zeros(1, np.int64)
    remaining = _gain(patches, vec(0.0, 0.0, 0.0), FAR, False)
    tries = BASE_TRIES + TRIES_PER_EFFORT * effort
    for count in range(len(spheres)):
        best = _climb(surface, patches, overshoot, tries, random)
        for _ in range(effort - 1):
            other = _climb(surface, patches, overshoot, tries, random)
            best = other if other[0] > best[0] else best
        _gained, centre, depth = best
        remaining -= _gain(patches, centre, depth + overshoot, True)
        store(spheres, 4 * count, centre)
        spheres[count, 3] = depth
        if remaining < 0.5:
            return count + 1
    return -1


@inner
def _overshoot_needed(spheres: Floats2, sphere: int, a: Vec, b: Vec, c: Vec) -> float:
    """For a row of (x, y, z, depth) to hold a triangle."""
    centre = vec(spheres[sphere, 0], spheres[sphere, 1], spheres[sphere, 2])
    return max(norm(a - centre), norm(b - centre), norm(c - centre)) - spheres[sphere, 3]


@kernel
def enclose(triangles: Floats2, spheres: Floats2, longest: float, overshoots: Floats) -> None:
    """Raise the overshoots of rows of (x, y, z, depth) until the spheres hold every triangle.

    A triangle that no sphere holds yet is halved until no edge is longer than `longest`, and each part goes to the
    sphere that needs the least overshoot for it. This step alone, in double precision, is the proof of enclosure:
    a sphere is convex, so it holds a part whose corners it holds, and no overshoot is ever lowered.
    """
    waiting, owner = np.empty((MOST_HALVINGS + 2, TRIANGLE_FLOATS)), 0
    for triangle in range(len(triangles)):
        copy_into(waiting[0], triangles[triangle])
        top = 1
        while top:
            top -= 1
            at = TRIANGLE_FLOATS * top
            a, b, c = load(waiting, at), load(waiting, at + 4), load(waiting, at + 8)
            least = _overshoot_needed(spheres, owner, a, b, c)
            held = least <= overshoots[owner]  # neighbours mostly share a sphere
            for sphere in range(0 if held else len(spheres)):
                needed = _overshoot_needed(spheres, sphere, a, b, c)
                held = needed <= overshoots[sphere]
                if held or needed < least:
                    owner, least = sphere, needed
                if held:
                    break
            if held:
                continue
            for _ in range(2):  # make ab the longest edge
                if norm(a - b) < max(norm(b - c), norm(c - a)):
                    a, b, c = b, c, a
            if norm(a - b) <= longest or top >= MOST_HALVINGS:
                overshoots[owner] = least
                continue
            for end in (a, b):
                at = TRIANGLE_FLOATS * top
                store(waiting, at, end)
                store(waiting, at + 4, (a + b) * 0.5)
                store(waiting, at + 8, c)
                top += 1
