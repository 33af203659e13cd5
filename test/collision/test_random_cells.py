"""The planner agrees with an independent oracle on drawn cells. `python -m support.cells` runs more of them."""

import ast
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from support import cells
from support.cells.comparing import compare_cell
from support.cells.oracle import Pair, least_gap, make_body
from support.cells.shapes import MESHES, OPEN_OUTLINES, POOLS, Part, Shape, draw_shape, shift
from support.cells.world import Item

SEEDS = [*range(200), 3062, 5596, 9872, 10538, 11773, 17927]  # the last are rare cases that a long run found
OUTCOMES = {
    "plan": ["success", "start refused", "goal refused"],
    "check": ["passed", "refused at the start", "refused on the way"],
    "refused": [
        "link and obstacle",
        "held and obstacle",
        "two bodies of the robot",
        "one arm's own",
        "inside a mesh",
        "only by min_clearance",
        "only by padding",
        *(f"obstacle's {kind}" for kind in ("box", "sphere", "cylinder", "cone", "plane", "mesh")),
    ],
}


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cells")
    return [compare_cell(seed, folder) for seed in SEEDS]


def test_the_planner_agrees_with_the_oracle(reports):
    disagreements = [str(disagreement) for report in reports for disagreement in report.disagreements]
    assert not disagreements, "\n".join(disagreements)


def test_every_kind_of_outcome_occurs(reports):
    tally = Counter(outcome for report in reports for outcome in report.outcomes)
    expected = {f"{group}: {outcome}" for group, outcomes in OUTCOMES.items() for outcome in outcomes}
    assert not expected - tally.keys()
    assert tally["plan: success"] > len(SEEDS) / 5


@pytest.mark.parametrize("module", ["shapes", "tree", "world", "distances", "oracle"])
def test_the_oracle_imports_nothing_from_the_package(module):
    source = Path(cells.__file__).with_name(f"{module}.py").read_text()
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert not [line for line in map(ast.unparse, imports) if "facto_planner" in line]


@pytest.mark.parametrize("kind", MESHES)
def test_the_oracle_knows_which_meshes_have_their_middle_inside(kind):
    random = np.random.default_rng(0)
    shapes = (draw_shape(random, "limb") for _ in range(20 * POOLS["limb"].count))
    mesh = next(shape for shape in shapes if shape.name.startswith(f"limb_{kind}_"))
    heights = mesh.vertices[:, 2]
    middle = [*mesh.vertices[:, :2].mean(axis=0), (heights.min() + heights.max()) / 2 + 0.001]
    link = make_body("link", "link", Item([Part(mesh, np.eye(4))], np.eye(4)), solid=True)
    speck = make_body("obstacle", "speck", Item([Part(Shape("sphere", (1e-4,)), np.eye(4))], shift(middle)))

    gap = least_gap([Pair(link, speck)], {None: np.eye(4)[None]}, limit=1.0)

    assert gap.enclosed == (kind not in (*OPEN_OUTLINES, "ring", "bowl", "hollow", "twins"))
