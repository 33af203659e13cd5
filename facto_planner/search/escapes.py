"""The way out of a tight place: a straight stroke of the tool, until the optimiser has room.

Run backwards, it leads in.
"""

from __future__ import annotations

import numpy as np

from facto_planner.collision.bundles import WORLD
from facto_planner.collision.contacts import contacts_at, first_roomy
from facto_planner.constraints.strokes import Tools, tool_poses, translations
from facto_planner.problem.legs import Leg, tools_of
from facto_planner.problem.problem import Problem
from facto_planner.problem.validator import SNUG, End
from facto_planner.search.tracing import STEPS, screen_spare, trace, usable_rows
from facto_planner.support.values import Array
from facto_planner.trajectory.sections import Section, through

ROOM = 0.015  # m of spare clearance at which the optimiser can take over
RUN_OUT = 0.04  # m that an escape goes on from there, for the blend
LENGTHS = (0.14, 0.5)  # m that are tried: most escapes are short
INTO_WALL = -0.05  # cosine between a direction and a contact's normal, below which it is not tried
FREED_BY_NORMAL = 0.3  # the same, above which a step along the mean normal frees that contact
SAME_DIRECTION = 0.99999  # cosine
MOST_CONTACTS = 16  # the nearest, that suggest directions
UP = np.array([0.0, 0.0, 1.0])


def is_confined(problem: Problem, end: End) -> bool:
    """Whether the optimiser is unlikely to leave this end unaided: it has an allowance, or walls on opposite sides."""
    if end.spare_clearance >= SNUG:
        return False
    if len(end.allowances) and np.isfinite(end.allowances["reach"]).any():
        return True
    normals = _snug_contacts(problem, end)["normal"][:, :3]
    return len(normals) > 1 and bool((normals @ _unit(normals.sum(axis=0))).min() < FREED_BY_NORMAL)


def find_escape(problem: Problem, leg: Leg, end: End) -> Section | None:
    """From `end` outward. `problem` has its allowances."""
    contacts = _snug_contacts(problem, end)
    if not len(contacts) or not leg.tools:
        return None
    watched = np.zeros(len(problem.collision.model.bodies.pairs), bool)
    watched[contacts["pair"]] = True
    tools = _tools_that_free(problem, leg, watched)
    poses = tool_poses(problem.joints.chain.joints, tools, end.q)
    unblocked = _directions(problem, end, contacts, poses)
    for length in LENGTHS:
        directions, unblocked = unblocked, []
        for direction in directions:
            traced = trace(problem, tools, translations(poses, length * direction), end.q)
            rows = traced.configurations[: usable_rows(problem, traced.configurations, screen_spare(end))]
            roomy = first_roomy(problem.collision.model, rows, watched, problem.options.min_clearance + ROOM)
            last = roomy + round(RUN_OUT / STEPS[0])
            if len(rows) > traced.steps and last >= len(rows) and length < LENGTHS[-1]:
                unblocked.append(direction)
            elif 2 <= roomy < len(rows):
                return through(rows[: 1 + (last if last < len(rows) else max((roomy + len(rows)) // 2 - 1, roomy))])
    return None


def _snug_contacts(problem: Problem, end: End) -> Array:
    """The nearest first, without those that no motion can widen."""
    model, min_clearance = problem.collision.model, problem.options.min_clearance
    contacts = contacts_at(model, end.q, spaced_horizon=min_clearance + SNUG, horizon=0.0)
    problem.deadline.raise_if_interrupted()
    fixed = end.allowances["pair"][np.isinf(end.allowances["reach"])]
    contacts = contacts[~np.isin(contacts["pair"], fixed)] if len(fixed) else contacts
    return contacts[contacts["gap"].argsort()[:MOST_CONTACTS]]


def _tools_that_free(problem: Problem, leg: Leg, watched: Array) -> Tools:
    """An arm that is not in a tight place stays still, unless a path constraint may tie it to one that is."""
    tools = tools_of(problem, leg.tools)
    if len(leg.tools) == 1 or problem.path_constraints.entries:
        return tools
    helps = tools.turn_levers + tools.levers > 0
    bodies = problem.collision.model.bodies
    needed = np.flatnonzero((helps & bodies.levers[bodies.pairs["bundle"][watched]].any(axis=0)).any(axis=1))
    return tools_of(problem, [leg.tools[i] for i in needed.tolist()] or leg.tools)


def _directions(problem: Problem, end: End, contacts: Array, poses: Array) -> list[Array]:
    """Unit vectors in the planning frame that lead into no wall, the most promising first."""
    model, normals = problem.collision.model, contacts["normal"][:, :3]
    pairs = model.bodies.pairs[contacts["pair"]]
    body = model.bodies.records[pairs["first"][0]]
    body_axes = _axes(model.bodies.solids["pose"][body["first_solid"]]) @ _axes(model.scratch.frames[body["frame"]])
    wall_axes = _axes(model.obstacles.solids["pose"][contacts["solid"][pairs["second"] == WORLD][:2]])
    axes = np.vstack([wall_axes, body_axes, _axes(poses), np.cross(normals[0], normals[1:]), UP])
    lifts = end.allowances["shift"][end.allowances["rests"] != 0, :3]
    candidates = np.vstack([lifts, axes, -axes, normals.sum(axis=0)])
    candidates = _unit(candidates[np.linalg.norm(candidates, axis=1) > 1e-5])
    candidates = candidates[(candidates @ normals.T).min(axis=1) > INTO_WALL]
    # Among those along all the walls, the way that the tool came from is the best guess, and then up.
    promise = candidates @ (_unit(normals.sum(axis=0)) * 0.5 - 0.3 * poses[0, 8:11] + 0.2 * UP)
    directions: list[Array] = []
    for candidate in candidates[np.argsort(-promise.round(2), kind="stable")]:
        if all(candidate @ other < SAME_DIRECTION for other in directions):
            directions.append(candidate)
    return directions


def _axes(poses: Array) -> Array:
    """The x, y and z axes of flat poses, as rows."""
    return poses.reshape(-1, 4, 4)[:, :3, :3].reshape(-1, 3)


def _unit(vectors: Array) -> Array:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-12)
