"""One request's way from seed to certificate."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from facto_planner.certify.certificate import Proof, certify
from facto_planner.errors import Status
from facto_planner.problem.goals import Goals, Target
from facto_planner.problem.problem import ROOMY, Problem
from facto_planner.result import Fault, PlanningFailure, Result
from facto_planner.scene.contact_report import TOUCHING
from facto_planner.solver.continuation import Brake, brakes
from facto_planner.solver.optimiser import Optimiser
from facto_planner.solver.seeds import seeds
from facto_planner.trajectory.timing import time_path
from facto_planner.trajectory.trajectory import Trajectory
from facto_planner.values import Array

MOST_FAULTS = 12  # that one certificate hands back
STILL = 1e-5  # rad: a goal this near needs no path
STILL_SECONDS = 0.1
SUSPECTS = 8  # nodes at which a failed search looks for its cause
NEAR_MISS = 0.015  # m: a wider gap is not named as a cause


class Search:
    """Seed, optimise, time and certify; on a fault refine there, or take the next seed."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.iterations = problem, 0
        self.goals = Goals(problem)
        self._brake: Brake | None = None

    def run(self) -> Result:
        """A success, or a PlanningFailure."""
        problem = self.problem
        self._spare, start = problem.check_start(), problem.start
        if (met := self.goals.met_by(start)) is not None:
            self.goals.targets.append(Target(start, met, ROOMY))
        else:
            self.goals.find_first()
        if problem.start_rates is not None:
            start = self._come_to_rest()
        proof: Proof | None
        nearest = self.goals.targets[0]
        if np.abs(nearest.q - start).max() <= STILL and (proof := self._stay(start, nearest)):
            return self._success(proof, "still", nearest)

        for seed in seeds(problem, start, self.goals):
            optimiser = Optimiser(problem, seed.basis, seed.path, seed.patience, seed.stiffness)
            try:
                problem.deadline.obstacle = partial(self._obstacle_to, optimiser)
                if proof := self._finish(optimiser, seed.target):
                    return self._success(proof, seed.kind, seed.target)
            finally:
                self.iterations += optimiser.iterations
        raise problem.deadline.failure(Status.PLANNING_FAILED, "No seed that the options allow led to a safe motion")

    def _finish(self, optimiser: Optimiser, target: Target) -> Proof | None:
        problem = self.problem
        limits = problem.limits_between(problem.start, optimiser.path[0], target.q)
        fault: Callable[[], Fault] = partial(Fault, "a path was found, but its proof was not finished")
        while optimiser.improve():
            problem.deadline.obstacle = fault
            path = optimiser.basis.tables @ optimiser.path
            proof, places = self._time_and_certify(path, limits, target, False)
            if proof.needs_torque_timing:
                proof, places = self._time_and_certify(path, limits, target, True)
            if proof:
                return proof
            problem.deadline.obstacle = fault = proof.first_fault
            if not proof.collisions and not proof.violations:
                break
            optimiser.refine(places(proof.collisions), places(proof.violations))
        return None

    def _time_and_certify(
        self, path: Array, limits: Array, target: Target, with_torque: bool
    ) -> tuple[Proof, partial[Any]]:
        """The proof, and the map from its times to the path's s."""
        problem, spare = self.problem, min(self._spare, target.spare_clearance)
        for timed, progress, delay in self._timings(path, limits, with_torque):
            problem.deadline.check()
            trajectory = self._brake.plus(timed, delay) if self._brake else timed
            proof = certify(problem, trajectory, limits, spare, MOST_FAULTS)
            places = partial(np.interp, xp=timed.times + delay, fp=progress)
            if proof:
                break
        return proof, places

    def _timings(self, path: Array, limits: Array, with_torque: bool) -> list[tuple[Trajectory, Array, float]]:
        """Each a timed path, its s at each point, and its delay after a moving start; the soonest to end first."""
        time = partial(time_path, self.problem.chain, limits, path, self.problem.options, with_torque)
        timed, progress = time()
        if self._brake is None:
            return [(timed, progress, 0.0)]
        *early, last = self._brake.delays()
        timings = [(timed, progress, delay) for delay in early]
        for delay in early:
            self.problem.deadline.check()
            reached = float(np.interp(last - delay, timed.times, progress))
            timings.append((*time(self._brake.leftover_rows(limits, path, delay, reached)), delay))
        timings = [timing for timing in timings if timing[0].duration + timing[2] < timed.duration + last]
        return [*sorted(timings, key=lambda timing: timing[0].duration + timing[2]), (timed, progress, last)]

    def _come_to_rest(self) -> Array:
        """Choose a safe way to brake, and return where it ends."""
        problem, proofs = self.problem, []
        limits = problem.limits_between(problem.start)
        for brake in brakes(problem, limits, self.goals.targets[0].q):
            proofs.append(certify(problem, brake.alone(), limits, self._spare, 1))
            if proofs[-1] and (spare := problem.spare_clearance(brake.stop)) > TOUCHING:
                self._brake, self._spare = brake, min(self._spare, spare)
                return brake.stop
        fault = proofs[0].first_fault() if not proofs[0] else Fault("it comes to rest in contact")
        raise PlanningFailure(Status.START_STATE_INVALID, fault.within("The start moves too fast to stop safely:"))

    def _stay(self, start: Array, target: Target) -> Proof:
        problem, rest = self.problem, np.zeros((2, len(start)))
        trajectory = Trajectory(problem.names, [0, STILL_SECONDS], [start, target.q], rest, rest)
        if self._brake:
            trajectory = self._brake.plus(
                trajectory, max(self._brake.delays()[-1] - STILL_SECONDS, self._brake.delays()[0])
            )
        limits = problem.limits_between(problem.start, start, target.q)
        return certify(problem, trajectory, limits, min(self._spare, target.spare_clearance), 1)

    def _obstacle_to(self, optimiser: Optimiser) -> Fault | None:
        problem, suspects = self.problem, optimiser.worst_configurations(SUSPECTS)
        faults = (problem.contact(q) or problem.path_violation(q) for q in suspects)
        return next(filter(None, faults), None) or problem.contact(suspects[0], NEAR_MISS)

    def _success(self, proof: Proof, seed: str, target: Target) -> Result:
        self.problem.note_soft_limits(target.q, "goal")
        message = f"Planned a motion of {proof.trajectory.duration:.2f} s."
        return Result(
            Status.SUCCESS, message, proof.trajectory, clearance=proof.clearance, seed=seed, goal_index=target.goal
        )
