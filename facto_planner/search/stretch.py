"""The parts of which a motion is joined."""

from __future__ import annotations

from typing import NamedTuple

from facto_planner.constraints.strokes import Strokes
from facto_planner.problem.legs import Leg
from facto_planner.problem.problem import Problem
from facto_planner.problem.validator import End
from facto_planner.trajectory.sections import Section


class Stretch(NamedTuple):
    """A smooth part of a leg: a stroke, an optimised path, or the way out of a tight place or into one."""

    section: Section  # on the problem's joints
    problem: Problem  # with the allowances of the leg's ends
    leg: Leg
    strokes: Strokes | None = None  # that the leg asks for
    ends_leg: bool = True  # if not, the next stretch belongs to the same leg


class Passage(NamedTuple):
    """One leg's way from its start to its goal."""

    problem: Problem  # with no allowances
    leg: Leg
    start: End
    end: End
    stretches: list[Stretch]  # none if the start meets the goal
    seed: str  # as Result.seed reports it
    goal_index: int = 0
