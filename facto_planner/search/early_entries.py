"""Paths whose tool passes through its blend sphere and leaves it again, and so seems to be on the next leg already."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from facto_planner.constraints.strokes import poses_along
from facto_planner.problem.legs import tools_of
from facto_planner.result import PlanningFailure
from facto_planner.search.search import Candidate
from facto_planner.search.stretch import Passage

MOST_PUT_OFF = 3  # such paths of one leg


def early_entries_last(candidates: Iterator[Candidate]) -> Iterator[Candidate]:
    """The first few are put off until the search has no others."""
    put_off: list[Candidate] = []
    try:
        for candidate in candidates:
            if len(put_off) < MOST_PUT_OFF and enters_early(candidate.passages[0]):
                put_off.append(candidate)
            else:
                yield candidate
    except PlanningFailure as failure:
        if not failure.is_interruption:
            yield from put_off
        raise


def enters_early(passage: Passage) -> bool:
    radius, problem = passage.leg.request.blend_radius, passage.problem
    if not radius or not passage.stretches or not passage.leg.tools:
        return False
    configurations = np.concatenate([stretch.section.samples[0] for stretch in passage.stretches])
    places = poses_along(problem.joints.chain.joints, tools_of(problem, passage.leg.tools), configurations)[:, :, 12:15]
    inside = np.linalg.norm(places - places[-1], axis=2).max(axis=1) <= radius
    return not inside[0] and not inside[inside.argmax() :].all()
