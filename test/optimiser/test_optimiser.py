"""The bases, and every gradient against finite differences."""

import math
import pickle
from dataclasses import asdict

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from facto_planner import Box, Cylinder, InputError, Mesh, Planner, Request, Scene, Sphere
from facto_planner.collision.body_geometry import placed_spheres
from facto_planner.collision.model import STEERING_SHRINK
from facto_planner.constraints import (
    JointConstraint,
    KeepDistance,
    KeepUpright,
    OrientationConstraint,
    PositionConstraint,
)
from facto_planner.constraints.residuals import tasks_at
from facto_planner.optimiser.descent import descend
from facto_planner.optimiser.newton import quadratic_model
from facto_planner.optimiser.optimiser import Optimiser
from facto_planner.optimiser.paper_step import split_by_equalities
from facto_planner.options import BASES, PAPER, PRESETS, Options
from facto_planner.problem.deadline import Deadline
from facto_planner.problem.problem import build_problem
from facto_planner.search.search import conditions_of
from facto_planner.trajectory.basis import make_basis

from support.judge import assert_safe
from support.motions import HAND, LEFT, PILLAR, RIGHT, TCP, sweep

LEFT_HAND, RIGHT_HAND = "left_fr3_hand", "right_fr3_hand"
TURN, SOMEWHERE = (0.3, -0.5, 0.2, 0.8), (0.3, 0.1, 0.2, 0.3, -0.5, 0.2, 0.8)
TETRAHEDRON = Mesh(0.2 * np.eye(4, 3), [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]])
TASKS = {
    "box": PositionConstraint(LEFT_HAND, (Box(0.1, 0.2, 0.002), SOMEWHERE), RIGHT_HAND, (0.1, 0, 0.2)),
    "narrow sphere": PositionConstraint(LEFT_HAND, (Sphere(0.002), SOMEWHERE), RIGHT_HAND),
    "wide sphere": PositionConstraint(LEFT_HAND, (Sphere(0.1), SOMEWHERE)),
    "narrow cylinder": PositionConstraint(LEFT_HAND, (Cylinder(0.2, 0.002), SOMEWHERE)),
    "either region": PositionConstraint(LEFT_HAND, [(Cylinder(0.2, 0.05), SOMEWHERE), (TETRAHEDRON, (0, 0, 1))]),
    "euler": OrientationConstraint(LEFT_HAND, TURN, (0.01, 0.2, 0.1), RIGHT_HAND),
    "rotation vector": OrientationConstraint(LEFT_HAND, TURN, (0.01, 0.2, 0.1), RIGHT_HAND, "rotation_vector"),
    "distance": KeepDistance(LEFT_HAND, RIGHT_HAND),
    "upright": KeepUpright(LEFT_HAND),
}


def task_problem(robot, constraint):
    return build_problem(
        Scene(robot), Request(None, "ready", path_constraints=constraint), Options(), Deadline(math.inf)
    )


def task_rows(problem, q):
    slacks = np.empty(len(problem.path_constraints.entries))
    return tasks_at(problem.joints.chain.joints, problem.path_constraints.tasks, q, slacks), slacks


@pytest.mark.parametrize("family", BASES)
def test_a_basis_holds_its_ends_and_recovers_its_own_paths(family):
    basis = make_basis(family, 8, "paper")
    path = np.random.default_rng(0).normal(size=(10, 3))
    q, slope, curvature = basis.tables @ path
    assert np.array_equal(q[[0, -1]], path[:2])
    assert basis.project(q) == pytest.approx(path)
    for values, derivative in ((q, slope), (slope, curvature)):
        estimate = np.gradient(values, basis.grid, axis=0)
        assert np.abs(estimate - derivative)[1:-1].max() < 0.02 * np.abs(derivative).max()


@pytest.mark.parametrize("name", TASKS)
def test_task_jacobians_match_finite_differences(fr3_dual, name):
    problem, random = task_problem(fr3_dual, TASKS[name]), np.random.default_rng(0)
    for q, direction in random.uniform(-2, 2, (30, 2, 14)):
        behind, rows, ahead = (task_rows(problem, q + step * direction)[0] for step in (-1e-6, 0, 1e-6))
        assert rows[:, :-1] @ direction == pytest.approx((ahead - behind)[:, -1] / 2e-6, abs=1e-5)


@pytest.mark.parametrize("parameterization", ["euler", "rotation_vector"])
def test_orientation_errors_are_moveits(fr3, parameterization):
    problem = task_problem(fr3, OrientationConstraint(HAND, TURN, 1e-3, parameterization=parameterization))
    target = Rotation.from_quat(TURN)
    for q in np.random.default_rng(0).uniform(-3, 3, (200, 7)):
        error = target.inv() * Rotation.from_matrix(fr3.link_poses(q)[HAND][:3, :3])
        expected = error.as_euler("XYZ") if parameterization == "euler" else target.apply(error.as_rotvec())
        assert task_rows(problem, q)[0][:, -1] / problem.path_constraints.tasks.records["weight"] == pytest.approx(
            expected
        )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"cost_order": 2.5},
        {"arc_length_exponent": 0.7},
        {"residuals": "summed"},
        {"residuals": "summed", "arc_length_exponent": 1},
    ]
    + [{"basis": basis, "objective": "paper"} for basis in BASES],
    ids=str,
)
def test_the_objectives_gradient_matches_finite_differences(scene, options):
    scene.add("ball", Sphere(0.1), (0.6, 0, 0.25))
    options, random = Options(**options, margin=0.1), np.random.default_rng(0)
    problem = build_problem(scene, sweep(path_constraints=KeepUpright(HAND, 0.01)), options, Deadline(math.inf))
    basis = make_basis(options.basis, 8, options.objective)
    path = basis.straight(RIGHT, LEFT)
    path[2:] = random.normal(0, 0.01, (8, 7))

    def evaluated(change):
        optimiser = Optimiser(conditions_of(problem), basis, path + np.pad(change, ((2, 0), (0, 0))), 1)
        descend(optimiser.descent, 0)
        return optimiser.descent

    at = evaluated(np.zeros((8, 7)))
    _, gradient = quadratic_model(at.setting, at.nodes, at.terms, path, np.arange(7))
    for direction in random.normal(0, 1e-5, (5, 8, 7)):
        change = (evaluated(direction).states["cost"][0] - evaluated(-direction).states["cost"][0]) / 2
        assert gradient @ direction.T.ravel() == pytest.approx(change, abs=0.01 * 1e-5 * np.linalg.norm(gradient))


def test_dependent_equalities_leave_the_right_null_space():
    random = np.random.default_rng(0)
    independent = np.linalg.qr(random.normal(size=(9, 3)))[0].T
    rows, solution = independent[[0, 1, 2, 0]] * [[1], [1], [1], [0]], random.normal(size=9)
    shortest, null_space = split_by_equalities(rows, rows @ solution)
    assert shortest == pytest.approx(np.linalg.pinv(rows) @ rows @ solution)
    assert null_space.shape == (9, 6) and np.abs(rows @ null_space).max() < 1e-12


FORMS = ("ends", "objective", "residuals", "gradient_rate", "hessian_rate", "limit_step", "task_step", "time_law")


@pytest.mark.parametrize(
    "options",
    [{key: PAPER[key]} for key in FORMS]
    + [{"cost_order": 2}, {"preset": "paper", "stop_at": "quickest"}]
    + [{"preset": preset, "basis": basis} for preset in PRESETS for basis in BASES],
    ids=str,
)
def test_every_form_of_the_method_plans_safely(scene, options):
    scene.add("pillar", *PILLAR)
    request = sweep(path_constraints=KeepUpright(TCP, 0.1))
    assert_safe(scene, request, Planner(scene.robot, **options).plan(scene, request), step=0.03)


@pytest.mark.parametrize("limit_step", ["hinge", "osqp"])
def test_a_step_that_would_cross_a_joint_limit_stops_at_it(scene, limit_step):
    scene.add("pillar", *PILLAR)
    planner = Planner(scene.robot, limit_step=limit_step, sampled_seeds=False)
    assert planner.plan(scene, sweep()).trajectory.positions[:, 3].max() > -1.7

    request = sweep(path_constraints=JointConstraint("fr3_joint4", -1.8, 0.5, 0.05))
    result = planner.plan(scene, request)
    assert_safe(scene, request, result, step=0.03)
    assert -1.78 < result.trajectory.positions[:, 3].max() < -1.75


def test_other_options_override_a_preset_and_survive_a_copy():
    options = Options(preset="paper", margin=Options().margin)
    assert (options.margin, options.smoothness, options.sampled_seeds) == (Options().margin, 0.05, False)
    assert Options(**asdict(options)) == pickle.loads(pickle.dumps(options)) == options
    for wrong in ("papr", ["paper"], None):
        with pytest.raises(InputError, match="default, paper"):
            Options(preset=wrong)


@pytest.mark.parametrize("family", BASES)
def test_a_path_with_its_ends_at_rest_has_no_slope_there(family):
    basis = make_basis(family, 5, "paper", "at_rest")
    path = np.random.default_rng(0).normal(size=(7, 3))
    q, slope, _ = basis.tables @ path
    assert np.array_equal(q[[0, -1]], path[:2]) and np.abs(slope[[0, -1]]).max() < 1e-9
    assert np.gradient(q, basis.grid, axis=0)[1:-1] == pytest.approx(slope[1:-1], abs=0.02 * np.abs(slope).max())


def test_the_summed_cost_is_the_papers_formula(scene):
    """The mean over nodes of the squared sum over spheres, against smoothness in the paper's ratio."""
    centre, radius = np.array([0.6, 0, 0.25]), 0.1
    scene.add("ball", Sphere(radius), centre)
    options, basis = Options(preset="paper"), make_basis("cosine", 5, "paper", "at_rest")
    problem = build_problem(scene, sweep(), options, Deadline(math.inf))
    path = basis.straight(RIGHT, LEFT)
    descent = Optimiser(conditions_of(problem), basis, path, 1).descent
    descend(descent, 0)

    expected, names = 0.0, problem.joints.names
    for node in descent.nodes:
        poses = scene.robot.link_poses(
            scene.positions | dict(zip(names, basis.tables[0, node["point"]] @ path, strict=True))
        )
        bodies = problem.collision.bodies
        spheres = np.vstack([placed_spheres(body.geometry.spheres, poses[body.member.link]) for body in bodies])
        gaps = (
            np.linalg.norm(spheres[:, :3] - centre, axis=1) - radius - spheres[:, 3] + STEERING_SHRINK * spheres[:, 4]
        )
        expected += np.maximum(node["margin"] - gaps, 0).sum() ** 2 / 2 / len(descent.nodes)
    scale = descent.setting.weights[0] / options.smoothness
    assert expected > 0.002 and descent.states["cost"][0] / scale == pytest.approx(expected, rel=0.05)
