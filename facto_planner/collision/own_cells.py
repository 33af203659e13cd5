"""The cells of a point cloud or an octomap that are a held object itself, as a camera saw it before it was picked."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from facto_planner.collision.collision_scene import CollisionScene
from facto_planner.collision.model import TOUCHING, Model
from facto_planner.collision.true_gaps import placed_body_solid, true_gap
from facto_planner.geometry.shapes import Cells, Part
from facto_planner.geometry.solid_distances import Placed, point_within
from facto_planner.geometry.solids import BOX, CELLS, SOLID
from facto_planner.geometry.tree import box_distance
from facto_planner.kernels.jit import Flags, Floats, kernel
from facto_planner.kernels.poses import place, rotate, shifted, unplace
from facto_planner.kernels.registers import load, load_pose, new_stack, store
from facto_planner.kernels.watch import must_stop
from facto_planner.robot.kinematics import place_frames
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array


def without_own_cells(collision: CollisionScene, q: Array) -> tuple[Scene, list[str]]:
    """A copy of the scene without the cells that held objects overlap at this configuration, and a warning for each."""
    scene, warnings, model = collision.scene.copy(), [], collision.model
    held = [i for i, body in enumerate(collision.bodies) if body.member.held and body.frame and body.meets_fixtures]
    for solid in np.flatnonzero(model.obstacles.solids["kind"] == CELLS).tolist():
        name = collision.objects[model.obstacles.solids["owner"][solid]].name
        cells = collision.obstacle_shapes[solid]
        assert isinstance(cells, Cells)
        taken = np.zeros(len(cells.sides), bool)
        for body in held:
            if count := _mark_overlapping(model, q, body, solid, taken):
                holder = collision.bodies[body].member.name
                warnings.append(f"{count} cells of {name} overlap the held {holder}, and are taken to be that object.")
        if taken.any():
            rest = _remaining(cells, np.flatnonzero(taken).tobytes())
            placed = collision.obstacle_pose(solid)
            item = scene.objects[name]
            is_this = [part.shape is cells and np.allclose(item.pose @ part.pose, placed) for part in item.parts]
            parts = [Part(rest, part.pose) if this else part for part, this in zip(item.parts, is_this, strict=True)]
            scene.objects[name] = replace(item, parts=tuple(parts))
    return scene, warnings


@lru_cache(maxsize=2)
def _remaining(cells: Cells, taken: bytes) -> Cells:
    """The same shape for the same request, so that its tree is built once."""
    indices = np.frombuffer(taken, np.intp)
    return Cells(np.delete(cells.centres, indices, axis=0), np.delete(cells.sides, indices))


@kernel
def _mark_overlapping(model: Model, q: Floats, body_index: int, solid: int, taken: Flags) -> int:
    """Returns how many more it marked."""
    bodies, scratch, pool, cells = model.bodies, model.scratch, model.obstacles.pool, model.obstacles.solids[solid]
    place_frames(bodies.joints, q, scratch.frames)
    body, cloud = bodies.records[body_index], load_pose(cells.pose, 0)
    frame = load_pose(scratch.frames, body.frame)
    centre = unplace(cloud, place(frame, load(body.centre, 0)))
    box = np.zeros(1, SOLID)
    box[0].kind = BOX
    stack, top, count = new_stack(), 1, 0
    stack[0] = cells.root
    while top and not must_stop(scratch.watch, 1):
        top -= 1
        index = stack[top]
        node = pool.nodes[index]
        if box_distance(centre - load(node.centre, 0), load(node.half, 0)) > body.radius:
            continue
        if node.child:
            stack[top], stack[top + 1], top = index + node.child, index + node.child + 1, top + 2
            continue
        store(box[0].half, 0, load(node.half, 0))
        cell = Placed(pool, box, 0, shifted(cloud, rotate(cloud, load(node.centre, 0))))
        overlaps = true_gap(bodies, body, frame, cell, 2 * TOUCHING, 0.9, scratch.watch).gap < 2 * TOUCHING
        for own in range(body.first_solid, body.end_solid):
            overlaps = overlaps or point_within(placed_body_solid(bodies, own, frame), cell, scratch.watch)[0]
        count += overlaps and not taken[node.item]
        taken[node.item] |= overlaps
    return count
