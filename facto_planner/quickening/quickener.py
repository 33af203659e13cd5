"""One path's quickening, and what the certificate's faults change in it."""

from __future__ import annotations

import numpy as np

from facto_planner.kernels.numerics import new_factor
from facto_planner.optimiser.descent import CLEAR_SLACK
from facto_planner.optimiser.loads import new_loads
from facto_planner.optimiser.objective import Costs, Terms, new_node_work, new_terms
from facto_planner.optimiser.setting import Conditions, first_nodes, make_setting, with_nodes
from facto_planner.optimiser.tight_ends import SPHERE_DOUBT, tight_pairs
from facto_planner.quickening.duration import Rates
from facto_planner.quickening.steps import STANDING, Objective, evaluate, take_steps
from facto_planner.quickening.timed_basis import TimedBasis, timed_basis
from facto_planner.support.values import Array
from facto_planner.trajectory.sections import Section, samples_at
from facto_planner.trajectory.time_law import full_pace, optimal_time_law

HASTE = 1e-3  # m² of obstacle cost that saving a motion's whole duration is worth
EASE = 0.04  # the weight of squared acceleration, as a share of the limit, against the duration
FIRST_DAMPING = 1.0  # as a multiple of HASTE
LEAST_GAIN = 2e-3  # s that a step must promise
MOST_STEPS = 30
MOST_STEPS_AT_ONCE, WORK_AT_ONCE = 5, 1e7  # between two checkpoints; the same, as steps times unknowns cubed
MOST_RETREATS, RETREAT = 3, 3.0  # times that haste gives way to obstacles, tasks or faults, and by what factor
KEPT_MARGIN = 0.25  # share of the margin that the nodes keep, if they had it
TASK_WEIGHT = 2.0  # at first, of the path constraints against obstacles
EXTRA_SIZE = 3  # coefficients beyond those of the given path, to follow its time law too
FIT_STEPS = 64  # of that time law
MOST_UNKNOWNS, LEAST_SIZE = 280, 4  # for all joints, which keeps a step within a few milliseconds; for each


def basis_for(size: int, joints: int) -> TimedBasis:
    """For a path that was found in a basis of this size."""
    return timed_basis(max(min(size + EXTRA_SIZE, MOST_UNKNOWNS // joints), LEAST_SIZE))


class Quickener:
    """`improve` runs until the path is worth certifying; `add_nodes` takes the certificate's faults.

    Attributes:
        iterations: Steps so far.
    """

    def __init__(self, conditions: Conditions, limits: Array, path: Section, size: int) -> None:
        """`limits` are LIMIT records. `size` is that of the basis in which the path was found."""
        options, joints = conditions.options, len(limits)
        timed = basis_for(size, joints)
        no_rows = np.empty((4, len(path.places), 0))
        times, places = optimal_time_law(limits, path, full_pace(len(path.places)), no_rows, 1e-9, FIT_STEPS)
        self._conditions, self._basis, duration = conditions, timed.basis, times[-1]
        places = np.interp(timed.phases * duration, times, places)
        self._coefficients = timed.basis.project(samples_at(path, places)[0])
        self._coefficients[0], self._coefficients[1] = path.start, path.end

        setting = make_setting(conditions, timed.basis, self._coefficients, stiffness=1.0)
        setting.weights[:] = 2 * HASTE * EASE / (limits["acceleration"] * duration**2) ** 2
        rates = Rates(
            by_phase=timed.by_phase,
            columns=timed.by_phase.transpose(0, 2, 1).copy(),
            limits=np.array([limits["velocity"], limits["acceleration"]]),
            envelope=setting.envelope[:, :, timed.points].copy(),
            members=np.flatnonzero(setting.blocks >= 0),
            states=np.empty((joints, 3, len(timed.points))),
        )
        costs = Costs(
            min_clearance=options.min_clearance,
            order=1.0,
            arc_length_exponent=0.0,
            summed=False,
            task_weight=TASK_WEIGHT,
            task_terms=True,
            tight_pairs=tight_pairs(conditions.model, self._coefficients, options.margin, options.min_clearance),
        )
        self._objective = Objective(
            model=conditions.model,
            tasks=conditions.tasks,
            setting=setting,
            nodes=first_nodes(timed.basis, options),
            costs=costs,
            loads=new_loads(conditions.model.bodies.joints, conditions.efforts, self._coefficients[:2]),
            rates=rates,
            haste=HASTE / duration,
            node_work=new_node_work(conditions.model, conditions.tasks, joints),
            factor=new_factor(len(rates.members) * timed.basis.size),
        )
        self._standings = np.zeros(2, STANDING)
        self._standing = self._standings[0]
        self.iterations = self._retreats = 0
        self._terms: Terms | None = self._evaluate()  # for the first descent
        self._least_gap = min(max(self._standing["gap"], 0.0) - SPHERE_DOUBT, KEPT_MARGIN * options.margin)

    @property
    def duration(self) -> float:
        """About how long the path now takes, in s."""
        return float(self._standing["duration"])

    def path(self) -> Section:
        """As it now is."""
        return self._basis.path(self._coefficients)

    def improve(self) -> bool:
        """False if the path cannot be kept clear."""
        while self._retreats <= MOST_RETREATS:
            self._descend()
            objective, standing = self._objective, self._standing
            if standing["slack"] <= CLEAR_SLACK:
                costs = objective.costs._replace(task_weight=objective.costs.task_weight * RETREAT**2)
                self._objective = objective._replace(costs=costs)
            elif standing["gap"] < self._least_gap:
                self._objective = objective._replace(haste=objective.haste / RETREAT)
            else:
                return True
            self._retreats += 1
        return False

    def add_nodes(self, collisions: Array, violations: Array) -> None:
        """At these values of s, where the certificate found the path to collide or to break a path constraint."""
        objective = self._objective
        nodes = with_nodes(objective.nodes, self._basis, self._conditions.options, collisions, violations)
        costs = objective.costs._replace(task_weight=objective.costs.task_weight * (RETREAT if len(violations) else 1))
        self._objective = objective._replace(nodes=nodes, costs=costs)
        self._retreats += 1

    def _evaluate(self) -> Terms:
        terms = new_terms(len(self._objective.nodes), self._coefficients.shape[1])
        evaluate(self._objective, self._coefficients, terms, self._standings)
        return terms

    def _descend(self) -> None:
        objective, coefficients = self._objective, self._coefficients
        terms, self._terms = self._terms or self._evaluate(), None
        self._standing["damping"] = FIRST_DAMPING * HASTE
        at_once = max(min(int(WORK_AT_ONCE / (len(objective.factor) + 1) ** 3), MOST_STEPS_AT_ONCE), 1)
        for _ in range(MOST_STEPS // at_once):
            self._conditions.checkpoint()
            taken = take_steps(objective, coefficients, terms, self._standings, at_once, LEAST_GAIN)
            self.iterations += taken
            if taken < at_once:
                break
        self._conditions.checkpoint()
