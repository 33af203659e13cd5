"""OMPL's RRT-Connect and simplifier on the true meshes, then TOPP-RA on a spline through the path."""

from __future__ import annotations

from typing import Any

import numpy as np
from ompl import base, geometric, util

from benchmarks.data import Case, Record
from benchmarks.planners.answer import Answer, Stopwatch
from benchmarks.planners.toppra_timing import timed_answer
from benchmarks.true_scene import JointProblem, TrueScene

CHECK_STEP = 0.05  # rad between collision checks
RANGE = 1.0  # rad: the longest edge

util.setLogLevel(util.LOG_NONE)
util.RNG.setSeed(1)


def plan(case: Case, time_limit: float, options: Record) -> Answer:
    problem = JointProblem(case)
    setup, watch = _set_up(problem), Stopwatch()
    setup.solve(time_limit)
    if not setup.haveExactSolutionPath():
        return Answer(watch.seconds())
    setup.simplifySolution()
    corners = np.array([state[0 : len(problem.names)] for state in setup.getSolutionPath().getStates()])
    return timed_answer(problem, corners, watch)


def _set_up(problem: JointProblem) -> geometric.SimpleSetup:
    scene, q = TrueScene(problem.robot, problem.obstacles), problem.state.copy()
    collides, indices, count = scene.collides, problem.indices, len(problem.names)

    def is_free(state: Any) -> bool:
        q[indices] = state[0:count]
        return not collides(q)

    space, bounds = base.RealVectorStateSpace(count), base.RealVectorBounds(count)
    ends = space.allocState(), space.allocState()
    for joint in range(count):
        bounds.setLow(joint, problem.lower[joint])
        bounds.setHigh(joint, problem.upper[joint])
        ends[0][joint], ends[1][joint] = problem.start[joint], problem.goal[joint]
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
