"""The timed basis, the stand-in for duration, and what the default gains by them."""

import threading

import numba
import numpy as np
import pytest

from facto_planner import Box, Planner, Status
from facto_planner.constraints import KeepUpright
from facto_planner.optimiser.optimiser import Optimiser
from facto_planner.quickening.duration import Rates, add_duration_terms, soft_duration
from facto_planner.quickening.timed_basis import timed_basis
from facto_planner.search import rivals

from support.bench_cell import to
from support.judge import assert_safe
from support.motions import LEFT, PILLAR, READY, RIGHT, changed, sweep


@numba.njit
def soft_cost(rates, coefficients, hessian, gradient):
    duration, hinge = soft_duration(rates, coefficients)
    add_duration_terms(rates, duration, 1.0, hessian, gradient)
    return duration + hinge


def test_the_timed_basis_rests_at_its_ends_and_its_tables_agree():
    timed = timed_basis(9)
    assert np.abs(timed.by_phase[:2, [0, -1], 2:]).max() < 1e-9 and not timed.by_phase[1, [0, -1], :2].any()
    tables, inner = timed.basis.tables, slice(20, -20)
    for order in 1, 2:
        differences = np.gradient(tables[order - 1], timed.basis.grid, axis=0)
        assert np.abs(differences - tables[order])[inner].max() < 0.05 * np.abs(tables[order][inner]).max()


def test_the_soft_durations_gradient_agrees_with_finite_differences():
    timed, random = timed_basis(6), np.random.default_rng(0)
    samples = len(timed.points)
    rates = Rates(
        by_phase=timed.by_phase,
        columns=timed.by_phase.transpose(0, 2, 1).copy(),
        limits=np.array([[1.0, 1.2], [2.5, 3.0]]),
        envelope=np.array([np.full((2, samples), -0.1), np.full((2, samples), 0.9)]),
        members=np.arange(2),
        states=np.empty((2, 3, samples)),
    )
    coefficients = np.vstack([[0, 0], [1, 0.9], 0.02 * random.normal(size=(6, 2))])
    hessian, gradient = np.zeros((12, 12)), np.zeros(12)
    soft_cost(rates, coefficients, hessian, gradient)
    for unknown, slope in enumerate(gradient):
        step = np.zeros_like(coefficients)
        step[2 + unknown % 6, unknown // 6] = 1e-6
        more, less = (
            soft_cost(rates, coefficients + sign * step, np.zeros((12, 12)), np.zeros(12)) for sign in (1, -1)
        )
        assert slope == pytest.approx((more - less) / 2e-6, abs=1e-4)
    assert np.linalg.eigvalsh(hessian).min() > -1e-9


def test_a_way_round_an_obstacle_takes_hardly_longer_than_with_none(fr3, planner, scene):
    unhindered = planner.plan(scene, sweep()).trajectory.duration
    scene.add("pillar", *PILLAR)
    first, quickest = Planner(fr3, stop_at="first").plan(scene, sweep()), planner.plan(scene, sweep())
    assert_safe(scene, sweep(), quickest)
    assert quickest.trajectory.duration < min(1.05 * unhindered, 0.97 * first.trajectory.duration)
    assert np.array_equal(planner.plan(scene, sweep()).trajectory.positions, quickest.trajectory.positions)


def test_a_free_motion_takes_the_least_time_that_its_slowest_joint_needs(planner, scene):
    limits = scene.robot.joints[scene.robot.joint_index["fr3_joint1"]].limits
    least = (LEFT - RIGHT)[0] / limits.velocity + limits.velocity / limits.acceleration
    assert planner.plan(scene, sweep()).trajectory.duration < 1.015 * least


def test_a_poses_freedom_is_used_to_arrive_sooner(fr3, planner, scene):
    requests = [to(x, y, 0.3) for x, y in ((0.1, 0.6), (0.0, -0.5), (0.65, 0.2))]
    first, quickest = (
        np.array([each.plan(scene, request).trajectory.duration for request in requests])
        for each in (Planner(fr3, stop_at="first"), planner)
    )
    assert (quickest <= first).all() and quickest.sum() < 0.97 * first.sum()


def test_a_goal_beside_a_limit_slows_only_the_last_of_the_way(planner, scene):
    upper = scene.robot.joints[scene.robot.joint_index["fr3_joint5"]].limits.upper
    beside, short_of = (
        planner.plan(scene, sweep(start=READY, goal=changed(READY, joint5=upper - gap))) for gap in (0.005, 0.1)
    )
    assert beside.trajectory.duration < short_of.trajectory.duration + 1


def test_a_moving_start_is_answered_with_the_first_motion(fr3, planner, scene):
    scene.add("pillar", *PILLAR)
    request = sweep(start_velocity={"fr3_joint1": 0.3})
    assert planner.plan(scene, request).iterations == Planner(fr3, stop_at="first").plan(scene, request).iterations


@pytest.mark.parametrize("is_cancelled", [False, True])
def test_time_that_runs_out_among_the_rivals_leaves_the_best_so_far(fr3, planner, scene, monkeypatch, is_cancelled):
    scene.add("pillar", *PILLAR)
    cancel = threading.Event()

    def interrupt(self, own):
        self._problem.deadline._clock.end = 0.0
        if is_cancelled:
            cancel.set()
        self._problem.deadline.checkpoint()

    monkeypatch.setattr(rivals.Rivals, "_other_prospects", interrupt)
    result, first = planner.plan(scene, sweep(), cancel), Planner(fr3, stop_at="first").plan(scene, sweep())
    if is_cancelled:
        assert result.status is Status.PREEMPTED
    else:
        assert_safe(scene, sweep(), result)
        assert result.trajectory.duration < first.trajectory.duration


def test_a_first_motion_has_fewer_points_unless_a_path_constraint_needs_them(fr3, scene):
    scene.add("pillar", *PILLAR)
    planner = Planner(fr3, stop_at="first")
    plain, level = (planner.plan(scene, sweep(path_constraints=kept)) for kept in ((), KeepUpright("fr3_hand", 0.2)))
    assert_safe(scene, sweep(), plain)
    assert len(plain.trajectory.times) <= 67 < len(level.trajectory.times)


@pytest.mark.parametrize("has_fallback", [True, False])
def test_a_straight_seed_deep_in_an_obstacle_gets_steps_only_if_there_is_no_other(
    fr3, scene, has_fallback, monkeypatch
):
    scene.add("block", Box(0.6, 0.4, 0.6), (0.6, 0, 0.3))
    steps, improve = [], Optimiser.improve

    def counted(optimiser):
        is_promising = improve(optimiser)
        steps.append(optimiser.iterations)
        return is_promising

    monkeypatch.setattr(Optimiser, "improve", counted)
    result = Planner(fr3, stop_at="first", sampled_seeds=has_fallback).plan(scene, sweep())
    assert (steps[0] == 0) == has_fallback and (result or not has_fallback)
