"""The oracle's data as MoveIt's messages and as the planner's shapes."""

import json
import struct
from functools import lru_cache

import numpy as np
import yaml
from scipy.spatial.transform import Rotation

from facto_planner import Box, Cells, Cone, Cylinder, Mesh, Plane, Sphere

from .robot_files import joint_name
from .shapes import cubes, without_cells
from .world import OCTOMAP

ADD, REMOVE, APPEND, MOVE = range(4)
PRIMITIVE_TYPES = {"box": 1, "sphere": 2, "cylinder": 3, "cone": 4}
OCTREE_DEPTH = 16


def api_parts(parts):
    return [(_api_shape(shape), pose.copy()) for shape, pose in parts]


@lru_cache(maxsize=1024)
def _api_shape(shape):
    if shape.kind == "mesh":  # as a soup: each triangle has its own three vertices
        corners = shape.vertices[shape.triangles].reshape(-1, 3)
        return Mesh(corners, np.arange(len(corners)).reshape(-1, 3))
    if shape.kind == "cells":
        centres, sides = zip(*cubes(shape), strict=True)
        return Cells(np.array(centres), np.array(sides))
    return {"box": Box, "sphere": Sphere, "cylinder": Cylinder, "cone": Cone, "plane": Plane}[shape.kind](*shape.size)


def by_joint_name(positions):
    return {joint_name(link): float(value) for link, value in positions.items()}


def write_message(message, path):
    """As JSON or YAML, by the path's ending."""
    if path.suffix == ".json":
        path.write_text(json.dumps(message))
    else:
        path.write_text(yaml.dump(message, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper)))
    return path


def pose_message(pose):
    quaternion = Rotation.from_matrix(pose[:3, :3]).as_quat()
    return {"position": _point(pose[:3, 3]), "orientation": dict(zip("xyzw", quaternion.tolist(), strict=True))}


def _point(point):
    return dict(zip("xyz", point.tolist(), strict=True))


def object_message(name, parts, pose, frame="", operation=ADD):
    """A CollisionObject. `pose` may be None."""
    message = {"id": name, "header": {"frame_id": frame}, "operation": operation}
    if pose is not None:
        message["pose"] = pose_message(pose)
    for shape, shape_pose in without_cells(parts):
        shapes_key, poses_key, content = _shape_message(shape)
        message.setdefault(shapes_key, []).append(content)
        message.setdefault(poses_key, []).append(pose_message(shape_pose))
    return message


def _shape_message(shape):
    if shape.kind == "mesh":
        triangles = [{"vertex_indices": row} for row in shape.triangles.tolist()]
        return "meshes", "mesh_poses", {"vertices": list(map(_point, shape.vertices)), "triangles": triangles}
    if shape.kind == "plane":
        return "planes", "plane_poses", {"coef": list(shape.size)}
    return "primitives", "primitive_poses", {"type": PRIMITIVE_TYPES[shape.kind], "dimensions": list(shape.size)}


def attached_message(name, item, operation=ADD):
    content = object_message(name, item.parts, item.pose, item.link, operation)
    return {"link_name": item.link, "object": content, "touch_links": sorted(item.touch_links)}


def octomap_message(item):
    ((cells, _),) = item.parts
    leaves = [(np.array(corner) + 2 ** (OCTREE_DEPTH - 1), width) for corner, width in cells.leaves]
    data = np.frombuffer(_octree_node(leaves, 2 ** (OCTREE_DEPTH - 1)), np.int8).tolist()
    tree = {"id": "OcTree", "binary": True, "resolution": cells.size[0], "data": data}
    return {"origin": pose_message(item.pose), "octomap": tree}


def _octree_node(leaves, child_width):
    """octomap's binary encoding: two bits for each child, and then the children that have children."""
    children = {}
    for corner, width in leaves:
        children.setdefault(int(corner // child_width % 2 @ [1, 2, 4]), []).append((corner, width))
    bits, below = 0, b""
    for child, inside in sorted(children.items()):
        is_leaf = inside[0][1] == child_width
        bits |= (0b10 if is_leaf else 0b11) << 2 * child
        below += b"" if is_leaf else _octree_node(inside, child_width // 2)
    return struct.pack("<H", bits) + below


def matrix_message(matrix):
    names = sorted({name for pair in matrix.entries for name in pair} | matrix.defaults.keys())
    return {
        "entry_names": names,
        "entry_values": [{"enabled": [matrix.allows(first, second) for second in names]} for first in names],
        "default_entry_names": list(matrix.defaults),
        "default_entry_values": list(matrix.defaults.values()),
    }


def joints_message(positions):
    named = by_joint_name(positions)
    return {"joint_state": {"name": list(named), "position": list(named.values())}}


def base_message(pose):
    translation, rotation = pose_message(pose).values()
    transform = {"translation": translation, "rotation": rotation}
    return {"multi_dof_joint_state": {"joint_names": ["base"], "transforms": [transform]}}


def padding_message(padding, scale):
    return {
        "link_padding": [{"link_name": link, "padding": value} for link, value in padding.items()],
        "link_scale": [{"link_name": link, "scale": value} for link, value in scale.items()],
    }


def whole_scene_message(world):
    state = joints_message(world.positions)
    state["attached_collision_objects"] = [attached_message(name, item) for name, item in world.held.items()]
    if world.tree.semantics and world.tree.semantics.floating:
        state |= base_message(world.base)
    named = {name: item for name, item in world.obstacles.items() if name != OCTOMAP}
    obstacles = {"collision_objects": [object_message(name, item.parts, item.pose) for name, item in named.items()]}
    if OCTOMAP in world.obstacles:
        obstacles["octomap"] = octomap_message(world.obstacles[OCTOMAP])
    message = {"robot_state": state, "world": obstacles, "allowed_collision_matrix": matrix_message(world.matrix)}
    return message | padding_message(world.padding, world.scale)
