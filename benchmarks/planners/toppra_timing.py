"""TOPP-RA on a spline through the corners of a peer's path."""

from __future__ import annotations

import numpy as np
import toppra

from benchmarks.planners.answer import SAMPLE_TIME, Answer, Stopwatch, as_message
from benchmarks.true_scene import JointProblem

KNOT_STEP = 0.3  # rad at most between the spline's knots
GRID_STEPS = 10  # of TOPP-RA between two knots; a grid that misses the knots overshoots the limits


def timed_answer(problem: JointProblem, corners: np.ndarray, watch: Stopwatch) -> Answer:
    """`watch` has run since the search began."""
    details = {"path_seconds": watch.seconds()}
    along = np.r_[0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()]
    places = np.linspace(0, along[-1], int(along[-1] / KNOT_STEP) + 2)
    knots = np.column_stack([np.interp(places, along, joint) for joint in corners.T])
    limits = [
        toppra.constraint.JointVelocityConstraint(problem.velocity),
        toppra.constraint.JointAccelerationConstraint(problem.acceleration),
    ]
    spline = toppra.SplineInterpolator(places, knots)
    grid = np.linspace(0, along[-1], GRID_STEPS * (len(places) - 1) + 1)
    motion = toppra.algorithm.TOPPRA(limits, spline, grid, parametrizer="ParametrizeConstAccel").compute_trajectory()
    seconds = watch.seconds()
    if motion is None:
        return Answer(seconds, None, details)
    times = np.r_[np.arange(0, motion.duration, SAMPLE_TIME), motion.duration]
    return Answer(seconds, as_message(problem.names, motion(times)), details)
