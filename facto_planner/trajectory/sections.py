"""Paths as tables of samples, and how they are cut, blended and joined."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from facto_planner.kernels.jit import Floats, Floats2, Floats3, inlined, kernel
from facto_planner.support.values import Array

BLEND_POINTS = 17


class Section(NamedTuple):
    """A smooth path. Between two samples it is the cubic with their positions and slopes."""

    samples: Floats3  # (3, points, joints): q and two derivatives by s
    places: Floats  # (points,): s at each, rising from 0

    @property
    def start(self) -> Array:
        return self.samples[0, 0]

    @property
    def end(self) -> Array:
        return self.samples[0, -1]

    @property
    def length(self) -> float:
        """In s."""
        return float(self.places[-1])


def through(configurations: Array) -> Section:
    """From (points, joints) at even steps of a smooth path."""
    return Section(_differentiated(configurations), np.linspace(0, 1, len(configurations)))


def backwards(section: Section) -> Section:
    return Section(section.samples[:, ::-1] * [[[1.0]], [[-1.0]], [[1.0]]], section.length - section.places[::-1])


def joined(sections: list[Section]) -> Section:
    """Sections that each begin where the one before ends, with its slope. The shared sample has the sharper bend."""
    samples = np.concatenate([sections[0].samples, *(section.samples[:, 1:] for section in sections[1:])], axis=1)
    begins = np.cumsum([0.0, *(section.length for section in sections)])
    places = np.concatenate(
        [[0.0], *(begin + section.places[1:] for begin, section in zip(begins, sections, strict=False))]
    )
    shared = 0
    for before, after in itertools.pairwise(sections):
        shared += len(before.places) - 1
        samples[2, shared] = max(before.samples[2, -1], after.samples[2, 0], key=lambda bend: bend @ bend)
    return Section(samples, places)


def by_joint_length(section: Section) -> Section:
    """The same path, with s as long as it is in joint space."""
    moves = np.diff(section.samples[0], axis=0)
    return rescaled(section, max(float(np.sqrt((moves * moves).sum(axis=1)).sum()), 1e-9))


def rescaled(section: Section, length: float) -> Section:
    scale = length / section.length
    return Section(section.samples * [[[1.0]], [[1 / scale]], [[1 / scale**2]]], section.places * scale)


def part_of(section: Section, begin: float, end: float) -> Section:
    """Between two places. Samples that would crowd its new ends are left out."""
    if begin <= 0 and end >= section.length:
        return section
    room = 0.3 * min(section.places[1], end - begin)
    inner = section.places[(section.places > begin + room) & (section.places < end - room)]
    places = np.concatenate([[begin], inner if len(inner) else [(begin + end) / 2], [end]])
    return Section(samples_at(section, places), places - begin)


@inlined
def cubic_at(samples: Floats3, order: int, i: int, j: int, beyond: float, step: float) -> float:
    """Joint j's position or slope, `beyond` sample i of two that are `step` apart."""
    t = beyond / step
    value = samples[order, i, j] + t * t * (3 - 2 * t) * (samples[order, i + 1, j] - samples[order, i, j])
    value += (t * (1 - t) ** 2 * samples[order + 1, i, j] + t * t * (t - 1) * samples[order + 1, i + 1, j]) * step
    return samples[order, i + 1, j] if t >= 1 else value


@kernel
def samples_at(section: Section, places: Floats) -> Floats3:
    """(3, places, joints). The places must rise."""
    given, grid, i = section.samples, section.places, 0
    samples = np.empty((3, len(places), given.shape[2]))
    for k in range(len(places)):
        while i < len(grid) - 2 and grid[i + 1] < places[k]:
            i += 1
        step = grid[i + 1] - grid[i]
        for j in range(given.shape[2]):
            samples[0, k, j] = cubic_at(given, 0, i, j, places[k] - grid[i], step)
            samples[1, k, j] = cubic_at(given, 1, i, j, places[k] - grid[i], step)
            samples[2, k, j] = given[2, i, j] + (places[k] - grid[i]) / step * (given[2, i + 1, j] - given[2, i, j])
    return samples


def blend(first: Section, second: Section, first_part: float, second_part: float) -> Section:
    """Round the corner where two sections meet, from `first_part` of s before it to `second_part` after it.

    It is the sum of both, the first slowing to a halt as the second gets under way; between two lines, a parabola.
    Its own s runs at the pace of each at its ends, so the three join with no jump in slope.
    """
    u = np.linspace(0, 1, BLEND_POINTS)
    leaving = samples_at(first, first.length - first_part * (1 - u) ** 2)
    arriving = samples_at(second, second_part * u**2)
    slowing, speeding = (2 * first_part * (1 - u))[:, None], (2 * second_part * u)[:, None]
    pace, pace_change = slowing + speeding, 2 * (second_part - first_part)  # of s by u
    slope = (leaving[1] * slowing + arriving[1] * speeding) / pace
    bend = (
        leaving[2] * slowing**2 + arriving[2] * speeding**2 + 2 * (second_part * arriving[1] - first_part * leaving[1])
    )
    samples = np.array([leaving[0] + arriving[0] - first.end, slope, (bend - slope * pace_change) / pace**2])
    return Section(samples, 2 * first_part * u + (second_part - first_part) * u**2)


@kernel
def _differentiated(configurations: Floats2) -> Floats3:
    """By the parabola through each point and its neighbours."""
    last = len(configurations) - 1
    samples = np.empty((3, last + 1, configurations.shape[1]))
    for j in range(configurations.shape[1]):
        q, slope, bend = configurations[:, j], samples[1, :, j], samples[2, :, j]
        for k in range(last + 1):
            middle = min(max(k, 1), last - 1)
            samples[0, k, j] = q[k]
            bend[k] = (q[middle + 1] - 2 * q[middle] + q[middle - 1]) * last**2
            slope[k] = (q[middle + 1] - q[middle - 1]) * last / 2 + bend[k] * (k - middle) / last
    return samples
