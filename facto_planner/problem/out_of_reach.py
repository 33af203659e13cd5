"""A proof that a goal is farther away than the arm is long, so that no search is needed to refuse it."""

from __future__ import annotations

import numpy as np

from facto_planner.constraints import residuals
from facto_planner.constraints.packing import Entry
from facto_planner.robot.chain import Chain

SURELY = 1e-3  # m beyond the bound
SMALL_TURN = 0.5  # rad: an orientation that is looser than this says little of where its link's joint is


def is_beyond_reach(entries: tuple[Entry, ...], chain: Chain) -> bool:
    """False proves nothing."""
    fixed = [entry for entry in entries if entry.reference[0] == 0 and entry.subject[0] and entry.choices == 1]
    turns = {entry.subject[0]: entry for entry in fixed if entry.kind >= residuals.EULER}
    places = (entry for entry in fixed if entry.kind in (residuals.IN_BOX, residuals.IN_SHELL, residuals.IN_CYLINDER))
    return any(_shortfall(place, turns.get(place.subject[0]), chain) > SURELY for place in places)


def _shortfall(place: Entry, turn: Entry | None, chain: Chain) -> float:
    """A lower bound, in m, on how far the subject stays from its region.

    The origin of the subject's frame is no farther from the first joint than the spans between them. The subject is
    its offset away from that origin, in a direction that a tight orientation all but fixes.
    """
    frame, offset = place.subject[0], place.subject[1][:3, 3]
    base = chain.joints["origin"][chain.paths[frame][-1], 12:15]
    length = chain.joints["span"][chain.paths[frame]].sum() - np.linalg.norm(base)
    extents = np.abs(place.upper)
    radius = np.linalg.norm(extents[extents < residuals.FREE] if place.kind != residuals.IN_BOX else extents)
    away, lever = place.reference[1][:3, 3] - base, np.linalg.norm(offset)
    if turn and (angle := np.abs([turn.lower, turn.upper]).max(axis=0).sum()) < SMALL_TURN:
        away = away - turn.reference[1][:3, :3] @ turn.subject[1][:3, :3].T @ offset
        lever *= angle
    return float(np.linalg.norm(away) - length - lever - radius)
