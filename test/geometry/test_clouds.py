"""A point cloud's cells, and the tree over them."""

import subprocess
import sys

import numpy as np
import pytest

from facto_planner import Cells, InputError
from facto_planner.geometry.cubes import HALF_RANGE, build_cube_tree
from facto_planner.kernels.registers import STACK_SIZE

RANDOM = np.random.default_rng(0)
SIDE = 1 / 64
CLOUDS = {
    "one point": np.array([[0.3, -0.2, 0.0]]),
    "dense": RANDOM.normal(0, 0.05, (5000, 3)),
    "on the cells' faces": SIDE * RANDOM.integers(-3, 3, (500, 3)),
    "at the last cells that have a number": SIDE * RANDOM.choice([-HALF_RANGE, HALF_RANGE - 0.5], (40, 3)),
    "just beyond them": SIDE * RANDOM.choice([-HALF_RANGE - 0.5, 0, HALF_RANGE], (40, 3)),
    "with a stray point": np.vstack([RANDOM.normal(0, 0.1, (3000, 3)), [9e5, 0, 0]]),
    "ever nearer the origin": np.vstack([np.eye(3) * 0.5**power for power in range(-12, 8)]),
}


@pytest.mark.parametrize("name", CLOUDS)
def test_a_cloud_occupies_just_the_cells_of_its_points(name):
    expected = (np.unique(np.floor(CLOUDS[name] / SIDE), axis=0) + 0.5) * SIDE
    assert np.array_equal(Cells.from_points(CLOUDS[name], SIDE).centres, expected)


def test_shapes_and_the_commands_help_do_without_numba():
    program = "import sys, facto_planner.cli, facto_planner.geometry.shapes; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_an_empty_cloud_has_no_cells():
    assert Cells.from_points(np.zeros((0, 3))).centres.shape == (0, 3)


@pytest.mark.parametrize(
    ("point", "resolution"), [((0, -2e6, 0), 0.01), ((1e300, 0, 0), 1e-300), ((np.nan, 0, 0), 0.01), ((0, 0, 0), 0)]
)
def test_a_cloud_that_no_grid_holds_is_refused(point, resolution):
    with pytest.raises(InputError):
        Cells.from_points([point], resolution)


@pytest.mark.parametrize("name", CLOUDS)
def test_every_cube_is_one_leaf_within_all_the_boxes_above_it(name):
    centres = CLOUDS[name]  # some coincide
    sides = np.random.default_rng(1).uniform(0.001, 0.1, len(centres))
    nodes = build_cube_tree(centres, sides)

    def items_below(index, depth):
        node = nodes[index]
        assert 4 * depth < STACK_SIZE
        children = (index + node["child"], index + node["child"] + 1) if node["child"] else ()
        items = [item for child in children for item in items_below(child, depth + 1)] or [node["item"]]
        reach = (np.abs(centres[items] - node["centre"][:3]) + sides[items, None] / 2).max(axis=0)
        assert reach == pytest.approx(node["half"][:3], abs=1e-9)
        return items

    assert sorted(items_below(0, 0)) == list(range(len(centres)))
