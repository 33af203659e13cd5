"""Rounding the corner between two stretches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from facto_planner.constraints.strokes import poses_along
from facto_planner.problem.legs import tools_of
from facto_planner.search.escapes import RUN_OUT
from facto_planner.search.stretch import Stretch
from facto_planner.search.tracing import usable_rows
from facto_planner.support.values import Array
from facto_planner.trajectory.sections import Section, blend

RADIUS_SHARE = 0.93  # of a blend radius that is used, for the spline only approximates the path
SIZES = (1.0, 0.6, 0.3, 0.1)  # shares of the largest blend, in the order in which they are tried
PART_OF_TWO, PART_OF_ONE = 0.47, 0.9  # the most of a stretch that a blend takes, if it has two blends or only one
LOPSIDED = 4.0  # the most that a blend takes of one stretch, as a multiple of what it takes of the other
BLEND_SPARE = 3e-4  # m of spare clearance that a blend is screened for


class Corner(NamedTuple):
    section: Section
    before: float  # of s, that it takes from the end of the stretch before
    after: float  # and from the beginning of the next


def corner_radius(stretch: Stretch) -> float:
    """In m, at its end; 0 for a stop."""
    return stretch.leg.request.blend_radius if stretch.ends_leg else RUN_OUT


def roundings(first: Stretch, second: Stretch, first_has_two: bool) -> Iterator[Corner]:
    """Ever smaller blends that seem to be clear. `first_has_two` tells that a blend also leads into the first."""
    radius = RADIUS_SHARE * corner_radius(first)
    if not radius or not first.leg.tools:
        return
    before = _way_within(
        first, first.section.samples[0, ::-1], first.section.length - first.section.places[::-1], radius
    )
    after = _way_within(first, second.section.samples[0], second.section.places, radius)
    before = min(before, first.section.length * (PART_OF_TWO if first_has_two else PART_OF_ONE))
    after = min(after, second.section.length * (PART_OF_TWO if corner_radius(second) else PART_OF_ONE))
    before, after = min(before, LOPSIDED * after), min(after, LOPSIDED * before)
    for size in SIZES:
        section = blend(first.section, second.section, size * before, size * after)
        middle, rows = len(section.places) // 2, section.samples[0]
        halves = (first.problem, rows[: middle + 1]), (second.problem, rows[middle:])
        if all(usable_rows(problem, half, _spare(first, second)) == len(half) for problem, half in halves):
            yield Corner(section, size * before, size * after)


def _spare(first: Stretch, second: Stretch) -> float:
    """An allowance leaves next to none."""
    has_allowances = any(len(stretch.problem.collision.model.allowances) for stretch in (first, second))
    return BLEND_SPARE / 5 if has_allowances else BLEND_SPARE


def _way_within(stretch: Stretch, configurations: Array, places: Array, radius: float) -> float:
    """The s at which one of the stretch's tools is first `radius` from where it began."""
    problem, tools = stretch.problem, tools_of(stretch.problem, stretch.leg.tools)
    points = poses_along(problem.joints.chain.joints, tools, np.ascontiguousarray(configurations))[:, :, 12:15]
    farthest = np.maximum.accumulate(np.sqrt(((points - points[0]) ** 2).sum(axis=2).max(axis=1)))
    return float(np.interp(radius, farthest, places))
