"""The paper's loop: each arm's own objective, its step, and the rounds."""

import math

import numpy as np
import pytest

from facto_planner import Box, Planner, Request, Robot, Scene, Sphere
from facto_planner.constraints import KeepUpright
from facto_planner.optimiser import paper_optimiser
from facto_planner.optimiser.paper_arm import Arm
from facto_planner.optimiser.paper_objective import ArmObjective, Quadratic, TaskRows
from facto_planner.optimiser.paper_optimiser import PaperOptimiser
from facto_planner.optimiser.paper_step import LONGEST_STEP, PaperStep, step_directions
from facto_planner.optimiser.setting import first_nodes, make_setting
from facto_planner.options import Options
from facto_planner.problem.deadline import Deadline
from facto_planner.problem.problem import build_problem
from facto_planner.search.search import conditions_of
from facto_planner.trajectory.basis import make_basis

from support.cell_parts import ball, joint, link, urdf
from support.judge import assert_safe
from support.motions import LEFT, PILLAR, READY, RIGHT, TCP, changed, sweep

BASIS = make_basis("cosine", 5, "paper", "at_rest")
NODES = first_nodes(BASIS, Options(preset="paper"))
ARM = np.arange(7)


def prepared(scene, request, **options):
    """The optimiser's conditions, its setting and the straight path."""
    conditions = conditions_of(build_problem(scene, request, Options(preset="paper", **options), Deadline(math.inf)))
    path = BASIS.straight(request.start, request.goal)
    return conditions, make_setting(conditions, BASIS, path, 1.0), path


def slides():
    """A ball of 5 cm that moves in a plane."""
    joints = joint("x", "base", "prismatic", axis="1 0 0"), joint("y", "x", "prismatic", axis="0 1 0")
    return Scene(Robot(urdf(link("base"), link("x"), link("y", ball(0.05)), *joints)))


def test_an_arms_objective_leaves_out_what_only_the_other_meets(fr3_dual):
    scene, start = Scene(fr3_dual), np.r_[READY, READY]
    request = Request(start + 0.1, start, path_constraints=KeepUpright("left_fr3_hand", 0.5))
    scene.add("ball", Sphere(0.1), fr3_dual.link_poses(start)["left_fr3_hand"][:3, 3])
    conditions, setting, path = prepared(scene, request)
    left, right = (ArmObjective(conditions, setting, arm, path).evaluate(NODES, path) for arm in (ARM, ARM + 7))
    assert left.gap < -0.01 and left.slack < math.inf
    assert right.gap > 0 and right.slack == math.inf and right.cost < 1e-3 * left.cost


def test_a_step_is_short_and_gains_within_the_limits_whatever_the_tasks_ask(scene):
    near_limit = changed(RIGHT, joint4=-0.25)
    conditions, setting, path = prepared(scene, Request(changed(near_limit, joint1=0.9), near_limit))
    objective, random = ArmObjective(conditions, setting, ARM, path), np.random.default_rng(0)
    step = PaperStep(setting, objective, uses_null_space=True)
    for _ in range(10):
        tasks = TaskRows(rows=random.normal(size=(30, 35)), residuals=random.normal(0, 2, 30))
        trial, predicted = step(path, Quadratic(1e-3 * np.eye(35), np.zeros(35)), tasks, 1e-3)
        assert predicted > 0 and objective.excess(trial).max() < 2e-3
        assert 0 < np.abs(BASIS.tables[0] @ (trial - path)).max() <= LONGEST_STEP + 1e-9


def test_a_step_changes_the_task_rows_only_toward_feasibility():
    random = np.random.default_rng(0)
    tasks = TaskRows(rows=np.linalg.qr(random.normal(size=(9, 3)))[0].T, residuals=random.normal(size=3))
    changes = tasks.rows @ step_directions(tasks)
    assert changes.shape == (3, 7) and np.abs(changes[:, :-1]).max() < 1e-12
    assert changes[:, -1] == pytest.approx(-tasks.residuals / np.linalg.norm(tasks.residuals))


@pytest.mark.parametrize(("factor", "succeeds"), [(1.0, False), (paper_optimiser.COLLISION_RAISE, True)])
def test_nodes_that_smoothness_holds_in_collision_weigh_more(monkeypatch, factor, succeeds):
    monkeypatch.setattr(paper_optimiser, "COLLISION_RAISE", factor)
    scene = slides()
    scene.add("ball", Sphere(0.3), (0, -0.02, 0))
    conditions, _, path = prepared(scene, Request(np.array([0.8, 0]), np.array([-0.8, 0])), smoothness=0.5)
    assert PaperOptimiser(conditions, BASIS, path, patience=200).improve() == succeeds


def test_an_obstacle_between_two_nodes_gets_nodes_of_its_own():
    scene, request = slides(), Request(np.array([0.9, 0]), np.array([-0.9, 0]), allowed_time=60)
    scene.add("post", Box(0.01, 0.04, 1), (0, -0.03, 0))
    conditions, _, path = prepared(scene, request, nodes=4)
    optimiser = PaperOptimiser(conditions, BASIS, path, patience=200)
    assert optimiser.improve() and not optimiser.iterations
    assert_safe(scene, request, Planner(scene.robot, preset="paper", nodes=4).plan(scene, request), step=0.01)


def test_heavy_tasks_that_stay_far_off_become_light(scene):
    request = Request(changed(LEFT, joint6=3.5), RIGHT, path_constraints=KeepUpright(TCP, 0.05))
    conditions, setting, path = prepared(scene, request)
    arm, weights = Arm(conditions, setting, ARM, NODES, path), []
    for _ in range(12):
        arm.reweigh_tasks()
        weights.append(arm._task_weight)
    assert weights[1] > weights[0] > 100 * min(weights) and max(weights) < 10


def test_the_hand_stays_upright_round_a_pillar_and_the_plan_repeats(scene):
    scene.add("pillar", *PILLAR)
    request, planner = sweep(path_constraints=KeepUpright(TCP, 0.05)), Planner(scene.robot, preset="paper")
    first, second = planner.plan(scene, request), planner.plan(scene, request)
    assert_safe(scene, request, first, step=0.03)
    assert first.seed == "straight" and np.array_equal(first.trajectory.positions, second.trajectory.positions)


def test_a_failure_names_the_obstacle():
    scene = slides()
    scene.add("wall", Box(0.2, 20, 1), (0, 0, 0))
    request = Request(np.array([0.9, 0]), np.array([-0.9, 0]), allowed_time=60)
    result = Planner(scene.robot, preset="paper", max_iterations=30).plan(scene, request)
    assert not result and "wall" in result.message
