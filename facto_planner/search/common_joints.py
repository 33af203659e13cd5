"""Legs that move different groups, restated on the joints of them all."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from facto_planner.problem.legs import blaming_leg
from facto_planner.problem.problem import build_problem
from facto_planner.search.stretch import Passage
from facto_planner.support.values import Array
from facto_planner.trajectory.sections import Section
from facto_planner.trajectory.trajectory import Trajectory, states_of


def on_common_joints(passages: list[Passage]) -> list[Passage]:
    names = tuple(dict.fromkeys(name for passage in passages for name in passage.problem.joints.names))
    if all(passage.problem.joints.names == names for passage in passages):
        return passages
    restated = []
    for passage in passages:
        with blaming_leg(passage.leg.number, len(passages)):
            restated.append(_restated(passage, names))
    return restated


def widened(trajectory: Trajectory, names: tuple[str, ...], rest: Array) -> Trajectory:
    """On these joints, of which the new ones stay at `rest`."""
    columns = [names.index(name) for name in trajectory.joint_names]
    return Trajectory(names, trajectory.times, *_spread(np.array(states_of(trajectory)), columns, rest))


def _restated(passage: Passage, names: tuple[str, ...]) -> Passage:
    own = passage.problem
    request = replace(own.request, start=None, start_velocity=None, start_acceleration=None, seed_trajectory=None)
    problem = build_problem(own.collision.scene, request, own.options, own.deadline, names, is_first_leg=False)
    columns, rest = [names.index(name) for name in own.joints.names], problem.joints.start
    ends = _spread(np.array([[passage.start.q, passage.end.q]]), columns, rest)[0]
    start, end = (problem.validator.as_end(q) for q in ends)
    allowed = problem.allowing(start.allowances).allowing(end.allowances)
    stretches = [
        stretch._replace(
            section=Section(_spread(stretch.section.samples, columns, rest), stretch.section.places), problem=allowed
        )
        for stretch in passage.stretches
    ]
    return passage._replace(problem=problem, start=start, end=end, stretches=stretches)


def _spread(states: Array, columns: list[int], rest: Array) -> Array:
    """(orders, points, joints) into these columns of more joints."""
    wide = np.zeros((*states.shape[:2], len(rest)))
    wide[0] = rest
    wide[:, :, columns] = states
    return wide
