"""One time law for stretches that follow each other with no stop."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from facto_planner.certify.certificate import Span
from facto_planner.constraints.strokes import speeds_along
from facto_planner.problem.legs import tools_of
from facto_planner.search.corners import Corner
from facto_planner.search.stretch import Stretch
from facto_planner.support.values import Array
from facto_planner.trajectory.sections import Section, joined, part_of
from facto_planner.trajectory.time_law import UNLIMITED, Pace, optimal_time_law
from facto_planner.trajectory.timing import Course, TimedPath, time_path

INTERVALS_FOR_POINT = 6  # at most, of the trajectory for each sample of its path
CAP_OVERLAP = 4  # samples of a blend for which a stretch's speed limit still counts


class Tuning(NamedTuple):
    """What a failed proof may change in the time law."""

    speed_share: float  # of each max_cartesian_speed that it aims at
    with_torque: bool


class Run(NamedTuple):
    timed: TimedPath
    own: list[Span]  # for each stretch, the time between its blends
    middles: list[float]  # the times at which the stretches take over from each other, with 0 and the duration


def time_run(stretches: list[Stretch], corners: list[Corner], limits: list[Array], tuning: Tuning) -> Run:
    """`corners` lie between the stretches, and `limits` has each stretch's LIMIT records."""
    widest = _widest(limits)
    shares = [[(own[rate] / widest[rate]).min() for rate in ("velocity", "acceleration")] for own in limits]
    sections, paces = [], []
    for i, stretch in enumerate(stretches):
        stretch.problem.deadline.checkpoint()
        begin = corners[i - 1].after if i else 0.0
        end = stretch.section.length - (corners[i].before if i < len(corners) else 0.0)
        sections.append(part_of(stretch.section, begin, end))
        paces.append(_pace(shares[i], _caps(stretch, sections[-1], tuning)))
        if i < len(corners):
            sections.append(corners[i].section)
            caps = _blend_caps(stretch, stretches[i + 1], corners[i].section, tuning)
            paces.append(_pace(np.minimum(shares[i], shares[i + 1]).tolist(), caps))
    path, problem = joined(sections), stretches[0].problem
    course = Course(path, _joined_pace(paces), most_intervals=INTERVALS_FOR_POINT * len(path.places))
    timed = time_path(problem.joints.chain, widest, course, problem.options, tuning.with_torque)

    seams = np.cumsum([0.0, *(section.length for section in sections)])
    duration = timed.trajectory.duration
    times = [0.0, *np.interp(seams[1:-1], timed.places, timed.trajectory.times).tolist(), duration]
    middles = np.interp((seams[1:-1:2] + seams[2:-1:2]) / 2, timed.places, timed.trajectory.times).tolist()
    return Run(timed, [Span(*times[k : k + 2]) for k in range(0, len(times), 2)], [0.0, *middles, duration])


def seconds_alone(stretch: Stretch) -> float:
    """About how long it takes from rest to rest."""
    stretch.problem.deadline.checkpoint()
    section, limits = stretch.section, stretch.problem.joints.limits
    pace = Pace(*_pace([1.0, 1.0], _caps(stretch, section, Tuning(speed_share=1.0, with_torque=False))))
    no_rows = np.empty((4, len(section.places), 0))
    steps = 1
    times = optimal_time_law(limits, section, pace, no_rows, 1e-9, steps)[0]
    return 2 * float(times[1])  # a time law of one step leaves half a step out at each end


def _widest(limits: list[Array]) -> Array:
    every, widest = np.array(limits), limits[0].copy()
    for field in ("velocity", "acceleration", "upper"):
        widest[field] = every[field].max(axis=0)
    for field in ("jerk", "lower"):
        widest[field] = every[field].min(axis=0)
    return widest


def _pace(shares: list[float], caps: Array) -> Array:
    """(3, points): the fields of a Pace."""
    pace = np.empty((3, len(caps)))
    pace[0], pace[1], pace[2] = *shares, caps
    return pace


def _joined_pace(paces: list[Array]) -> Pace:
    """The sample that two sections share gets the stricter of their paces."""
    for before, after in itertools.pairwise(paces):
        before[:, -1] = np.minimum(before[:, -1], after[:, 0])
    return Pace(*np.concatenate([paces[0], *(pace[:, 1:] for pace in paces[1:])], axis=1))


def _caps(stretch: Stretch, section: Section, tuning: Tuning) -> Array:
    """The largest squared speeds of s that keep the stretch's max_cartesian_speed."""
    problem, limit = stretch.problem, stretch.leg.request.max_cartesian_speed
    if limit is None:
        return np.full(len(section.places), UNLIMITED)
    tools = tools_of(problem, stretch.leg.speed_tools)
    speeds = speeds_along(problem.joints.chain.joints, tools, section.samples[0], section.samples[1]).max(axis=1)
    return np.minimum((tuning.speed_share * limit / (speeds + 1e-12)) ** 2, UNLIMITED)


def _blend_caps(first: Stretch, second: Stretch, section: Section, tuning: Tuning) -> Array:
    """In the middle of a blend the laxer of the two limits counts."""
    leaving, arriving = _caps(first, section, tuning), _caps(second, section, tuning)
    caps = np.maximum(leaving, arriving)
    caps[:CAP_OVERLAP], caps[-CAP_OVERLAP:] = leaving[:CAP_OVERLAP], arriving[-CAP_OVERLAP:]
    return caps
