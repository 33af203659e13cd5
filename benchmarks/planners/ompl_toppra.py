"""OMPL's RRT-Connect and simplifier on the true meshes, then TOPP-RA on a spline through the path."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import pinocchio as pin
import toppra
from ompl import base, geometric, util

from benchmarks.data import Case, Record
from benchmarks.planners.answer import SAMPLE_TIME, Answer, as_message, joint_query

CHECK_STEP = 0.05  # rad between collision checks
RANGE = 1.0  # rad: the longest edge
KNOT_STEP = 0.3  # rad at most between the spline's knots
GRID_STEPS = 10  # of TOPP-RA between two knots; a grid that misses the knots overshoots the limits

util.setLogLevel(util.LOG_NONE)
util.RNG.setSeed(1)


def plan(case: Case, time_limit: float, options: Record) -> Answer:
    problem = case.for_referee()
    names, start, goal = joint_query(problem)
    setup = _set_up(problem, names, start, goal)
    began = time.perf_counter()
    setup.solve(time_limit)
    searched = time.perf_counter() - began
    if not setup.haveExactSolutionPath():
        return Answer(searched)
    setup.simplifySolution()
    corners = np.array([state[0 : len(names)] for state in setup.getSolutionPath().getStates()])
    simplified = time.perf_counter() - began
    motion = _time_path(problem.robot, names, corners)
    seconds = time.perf_counter() - began
    details = {"search_seconds": searched, "timing_seconds": seconds - simplified}
    if motion is None:
        return Answer(seconds, None, details)
    times = np.r_[np.arange(0, motion.duration, SAMPLE_TIME), motion.duration]
    return Answer(seconds, as_message(names, motion(times)), details)


def _set_up(problem: Any, names: list[str], start: np.ndarray, goal: np.ndarray) -> geometric.SimpleSetup:
    model, data, broad_phase, q = problem.model, problem.data, problem.broad_phase, problem.start.copy()
    indices, count = np.array(problem.robot.position_index(names)), len(names)
    for request in problem.geometry_data.collisionRequests:
        request.enable_contact = False

    def is_free(state: Any) -> bool:
        q[indices] = state[0:count]
        return not pin.computeCollisions(model, data, broad_phase, q, True)

    space, bounds = base.RealVectorStateSpace(count), base.RealVectorBounds(count)
    ends = space.allocState(), space.allocState()
    for joint, index in enumerate(indices.tolist()):
        bounds.setLow(joint, model.lowerPositionLimit[index])
        bounds.setHigh(joint, model.upperPositionLimit[index])
        ends[0][joint], ends[1][joint] = start[joint], goal[joint]
    space.setBounds(bounds)
    setup = geometric.SimpleSetup(space)
    setup.setStateValidityChecker(is_free)
    setup.getSpaceInformation().setStateValidityCheckingResolution(CHECK_STEP / space.getMaximumExtent())
    setup.setStartAndGoalStates(*ends)
    planner = geometric.RRTConnect(setup.getSpaceInformation())
    planner.setRange(RANGE)
    setup.setPlanner(planner)
    setup.setup()
    return setup


def _time_path(robot: Any, names: list[str], corners: np.ndarray) -> Any:
    along = np.r_[0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()]
    places = np.linspace(0, along[-1], int(along[-1] / KNOT_STEP) + 2)
    knots = np.column_stack([np.interp(places, along, joint) for joint in corners.T])
    limits = [
        toppra.constraint.JointVelocityConstraint(robot.model.velocityLimit[robot.velocity_index(names)]),
        toppra.constraint.JointAccelerationConstraint(np.array([robot.limits[n]["max_acceleration"] for n in names])),
    ]
    spline, grid = (
        toppra.SplineInterpolator(places, knots),
        np.linspace(0, along[-1], GRID_STEPS * (len(places) - 1) + 1),
    )
    return toppra.algorithm.TOPPRA(limits, spline, grid, parametrizer="ParametrizeConstAccel").compute_trajectory()
