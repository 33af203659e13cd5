"""A small robot and builders of messages, for the tests of the readers."""

import array
import struct
from types import SimpleNamespace

import numpy as np

from facto_planner import Robot

URDF = """<robot name="arm">
  <link name="base"/>
  <link name="upper"><collision><origin xyz="0.25 0 0"/>
    <geometry><box size="0.4 0.05 0.05"/></geometry></collision></link>
  <link name="hand"><collision><geometry><sphere radius="0.04"/></geometry></collision></link>
  <link name="finger"/>
  <joint name="pan" type="revolute"><parent link="base"/><child link="upper"/>
    <axis xyz="0 0 1"/><limit lower="-3" upper="3" velocity="2" effort="50"/></joint>
  <joint name="wrist" type="revolute"><parent link="upper"/><child link="hand"/><origin xyz="0.5 0 0"/>
    <axis xyz="0 1 0"/><limit lower="-3" upper="3" velocity="2" effort="50"/></joint>
  <joint name="grip" type="prismatic"><parent link="hand"/><child link="finger"/>
    <axis xyz="0 1 0"/><limit lower="0" upper="0.04" velocity="0.1" effort="20"/></joint>
</robot>"""
SRDF = """<robot name="arm">
  <virtual_joint name="mount" type="{kind}" parent_frame="world" child_link="base"/>
  <group name="arm"><chain base_link="base" tip_link="hand"/></group>
  <disable_collisions link1="upper" link2="hand"/>
</robot>"""
ADD, REMOVE, APPEND, MOVE = range(4)
QUARTER_TURN = [0.0, 0.0, 0.5**0.5, 0.5**0.5]
TETRAHEDRON = {
    "vertices": [dict(zip("xyz", row, strict=True)) for row in np.eye(4)[:, 1:].tolist()],
    "triangles": [{"vertex_indices": row} for row in ([0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3])],
}


def arm(virtual_joint="floating"):
    return Robot(URDF, SRDF.format(kind=virtual_joint))


def pose(x=0.0, y=0.0, z=0.0, orientation=(0.0, 0.0, 0.0, 1.0)):
    return {"position": {"x": x, "y": y, "z": z}, "orientation": dict(zip("xyzw", orientation, strict=True))}


def box(name, frame="world", **fields):
    return {
        "id": name,
        "header": {"frame_id": frame},
        "primitives": [{"type": 1, "dimensions": [0.1, 0.2, 0.3]}],
    } | fields


def held(name, **fields):
    return {"link_name": "hand", "object": box(name, "hand")} | fields


def world(*objects, **fields):
    return {"world": {"collision_objects": list(objects)}} | fields


def joints(**positions):
    return {"joint_state": {"name": list(positions), "position": list(positions.values())}}


def joint_goal(**positions):
    return {"joint_constraints": [{"joint_name": name, "position": value} for name, value in positions.items()]}


def position_constraint(**fields):
    region = {"primitives": [{"type": 2, "dimensions": [0.01]}], "primitive_poses": [pose(0.5)]}
    return {"link_name": "hand", "header": {"frame_id": "world"}, "constraint_region": region} | fields


def orientation_constraint(**fields):
    tolerances = {f"absolute_{axis}_axis_tolerance": value for axis, value in zip("xyz", (0.1, 0.2, 0.3), strict=True)}
    return {"link_name": "hand", "orientation": QUARTER_TURN} | tolerances | fields


def octree_bytes(leaves, binary):
    """Write a tree node by node, as octomap does. `leaves` maps paths of child numbers to whether they are occupied."""
    below = {child: {path[1:]: state for path, state in leaves.items() if path[:1] == (child,)} for child in range(8)}
    below = {child: tree for child, tree in below.items() if tree}
    if binary:
        word = sum((3 if () not in tree else 2 if tree[()] else 1) << 2 * child for child, tree in below.items())
        return struct.pack("<H", word) + b"".join(octree_bytes(t, True) for t in below.values() if () not in t)
    node = struct.pack("<fB", 0.0 if any(leaves.values()) else -0.4, sum(1 << child for child in below))
    return node + b"".join(octree_bytes(tree, False) for tree in below.values())


def octomap(leaves, binary=False, **fields):
    data = array.array("b", octree_bytes(leaves, binary)).tolist()
    return {"octomap": {"id": "OcTree", "binary": binary, "resolution": 0.05, "data": data} | fields}


def full_scene():
    """A PlanningScene that uses every part of the message."""
    shapes = {
        "primitives": [{"type": 3, "dimensions": [0.4, 0.1]}, {"type": 4, "dimensions": [0.2, 0.05]}],
        "primitive_poses": [pose(0.1), pose(0.2, orientation=QUARTER_TURN)],
        "meshes": [TETRAHEDRON],
        "mesh_poses": [pose(z=1.0)],
        "planes": [{"coef": [0.0, 0.0, 1.0, 2.0]}],
        "plane_poses": [pose()],
    }
    base = {"translation": {"x": 1.0, "y": 0.0, "z": 0.0}, "rotation": pose(orientation=QUARTER_TURN)["orientation"]}
    leaves = {(7,) + (0,) * 15: True, (7,) + (0,) * 13 + (5,): True, (3, 1): False}
    return {
        "robot_model_name": "arm",
        "fixed_frame_transforms": [{"header": {"frame_id": "camera"}, "child_frame_id": "world", "transform": base}],
        "robot_state": joints(pan=0.5, wrist=-0.25)
        | {
            "multi_dof_joint_state": {"joint_names": ["mount"], "transforms": [base]},
            "attached_collision_objects": [held("tool", touch_links=["hand"], weight=1.5)],
        },
        "allowed_collision_matrix": {
            "entry_names": ["upper", "hand"],
            "entry_values": [{"enabled": [False, True]}, {"enabled": [True, False]}],
            "default_entry_names": ["crate"],
            "default_entry_values": [True],
        },
        "link_padding": [{"link_name": "hand", "padding": 0.01}],
        "link_scale": [{"link_name": "upper", "scale": 1.1}],
        "world": {
            "collision_objects": [
                box("crate", "camera", pose=pose(1.0), subframe_names=["lid"], subframe_poses=[pose(z=0.15)]),
                box("jumble", operation=ADD, **shapes),
            ],
            "octomap": octomap(leaves) | {"header": {"frame_id": "camera"}, "origin": pose(z=0.5)},
        },
    }


def full_trajectory():
    rows = {"positions": [0.1, 0.2], "velocities": [0.0, 0.5], "accelerations": [0.0, -1.0]}
    points = [rows | {"time_from_start": {"sec": sec, "nanosec": 250_000_000 * sec}} for sec in range(3)]
    return {"joint_names": ["pan", "wrist"], "points": points}


def full_request():
    """A MotionPlanRequest that uses every supported part of the message."""
    start = {"name": ["pan", "wrist"], "position": [0.1, 0.2], "velocity": [0.3, 0.0]}
    return {
        "group_name": "arm",
        "planner_id": "arm[cosine]",
        "allowed_planning_time": 2.0,
        "max_velocity_scaling_factor": 0.5,
        "max_acceleration_scaling_factor": 0.25,
        "start_state": {"joint_state": start, "is_diff": True, "attached_collision_objects": [held("cup")]},
        "goal_constraints": [joint_goal(pan=1.0), {"position_constraints": [position_constraint(link_name="cup")]}],
        "path_constraints": {"orientation_constraints": [orientation_constraint(parameterization=1)]},
        "reference_trajectories": [{"joint_trajectory": [full_trajectory()]}],
    }


def live(value, key=""):
    """The message with attributes, typed arrays and bytes, as rclpy has it."""
    if isinstance(value, dict):
        return SimpleNamespace(**{name: live(item, name) for name, item in value.items()})
    if key == "operation":
        return bytes([value])
    if key in ("coef", "vertex_indices"):
        return np.array(value)
    if key == "data":
        return array.array("b", value)
    if isinstance(value, list):
        return array.array("d", value) if value and isinstance(value[0], float) else [live(item) for item in value]
    return value


RVIZ_SCENE = """(noname)+
* tall post
1 0 0
0 0 0 1
2
cylinder
0.1 0.8
0 0 0.4
0 0 0 1
0 0 0 0
mesh
3 1
0 0 0
1 0 0
0 1 0
0 1 2
0 0 0
0 0 0 1
0.5 0.5 0.5 1
1
top
0 0 0.8
0 0 0 1
.
"""
