"""The time law against closed forms."""

import numpy as np
import pytest

from facto_planner import Robot
from facto_planner.options import Options
from facto_planner.robot.chain import Chain
from facto_planner.trajectory.basis import make_basis
from facto_planner.trajectory.sections import Section
from facto_planner.trajectory.time_law import full_pace
from facto_planner.trajectory.timing import Course, time_path

from support.cell_parts import joint, link, urdf


@pytest.mark.parametrize(("distance", "quickest"), [(0.25, 2 * np.sqrt(0.25 / 2)), (2.0, 2 / 1 + 1 / 2)])
def test_a_straight_move_takes_little_longer_than_bang_bang(distance, quickest):
    chain = Chain(Robot(urdf(link("base"), link("cart"), joint("cart", "base", "prismatic"))), ["cart"], {}, np.eye(4))
    limits, basis = chain.limits.copy(), make_basis("sine", 8, "duration")
    limits["acceleration"] = 2
    samples = basis.tables @ basis.straight(np.zeros(1), np.array([distance]))
    course = Course(Section(samples, basis.grid), full_pace(len(basis.grid)), most_intervals=128)
    trajectory = time_path(chain, limits, course, Options(), with_torque=False).trajectory
    assert quickest <= trajectory.duration <= quickest + 0.06
    assert trajectory.positions[[0, -1], 0].tolist() == [0, distance]
