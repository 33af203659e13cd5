"""A tree as a URDF, an SRDF and mesh files."""

import struct

import numpy as np
from scipy.spatial.transform import Rotation

from facto_planner import Robot

from .placing import chance

LIMITS = {"revolute": 'lower="-2.5" upper="2.5"', "prismatic": 'lower="-0.01" upper="0.06"', "continuous": ""}
MESH_SCALES = ((1, 1, 1), (1, 1, 1), (0.5, 2, 0.25), (-1, 1, 1))


def joint_name(link):
    return f"{link}_joint"


def load_robot(random, tree, folder):
    """The planner's robot, from texts or from files. Meshes are written to `folder` once."""
    urdf = urdf_text(tree, folder)
    srdf = srdf_text(random, tree) if tree.semantics else None
    if chance(random, 0.7):
        return Robot(urdf, srdf, folder=folder)
    (folder / "cell.urdf").write_text(urdf)
    (folder / "cell.semantics").write_text(srdf or "")
    return Robot.load(folder / "cell.urdf", folder / "cell.semantics" if srdf else None)


def urdf_text(tree, folder):
    lines = []
    for name, link in tree.links.items():
        collisions = [
            f"<collision>{_origin(pose)}<geometry>{_geometry(shape, folder)}</geometry></collision>"
            for shape, pose in link.parts
        ]
        lines.append(f'<link name="{name}">{"".join(collisions)}</link>')
        if link.parent:
            lines.append(_joint(link))
    return _robot(lines)


def srdf_text(random, tree):
    semantics = tree.semantics
    lines = []
    if semantics.floating:
        lines.append('<virtual_joint name="base" type="floating" parent_frame="world" child_link="ground"/>')
    for group, links in semantics.groups.items():
        if chance(random, 0.5):
            members = [f'<link name="{name}"/>' for name in links]
        else:
            members = [f'<joint name="{joint_name(name)}"/>' for name in links]
        lines.append(f'<group name="{group}">{"".join(members)}</group>')
    for group in semantics.end_effectors:
        wrist = tree.links[semantics.groups[group][0]].parent
        lines.append(f'<end_effector name="{group}_tool" group="{group}" parent_link="{wrist}"/>')
    rules = [f'<disable_default_collisions link="{name}"/>' for name in semantics.disabled_by_default]
    rules += [f'<enable_collisions link1="{a}" link2="{b}"/>' for a, b in semantics.enabled]
    rules += [f'<disable_collisions link1="{a}" link2="{b}" reason="User"/>' for a, b in semantics.disabled]
    random.shuffle(rules)  # their order means nothing
    return _robot(lines + rules)


def _robot(lines):
    return "\n".join(['<robot name="cell">', *lines, "</robot>"])


def _joint(link):
    tags = [f'<parent link="{link.parent}"/><child link="{link.name}"/>', _origin(link.origin)]
    if link.kind != "fixed":
        tags.append(f'<axis xyz="{_numbers(link.axis)}"/><limit {LIMITS[link.kind]} velocity="2" effort="100"/>')
    if link.mimic:
        leader, multiplier, offset = link.mimic
        tags.append(f'<mimic joint="{joint_name(leader)}" multiplier="{multiplier}" offset="{offset}"/>')
    return f'<joint name="{joint_name(link.name)}" type="{link.kind}">{"".join(tags)}</joint>'


def _origin(pose):
    angles = Rotation.from_matrix(pose[:3, :3]).as_euler("xyz")
    return f'<origin xyz="{_numbers(pose[:3, 3])}" rpy="{_numbers(angles)}"/>'


def _numbers(values):
    return " ".join(repr(float(value)) for value in values)


def _geometry(shape, folder):
    if shape.kind == "box":
        return f'<box size="{_numbers(shape.size)}"/>'
    if shape.kind == "sphere":
        return f'<sphere radius="{shape.size[0]}"/>'
    if shape.kind == "cylinder":
        return f'<cylinder length="{shape.size[0]}" radius="{shape.size[1]}"/>'

    # A shape is always stored in the same way, so that the planner sees the same content each time.
    number = int(shape.name.rpartition("_")[2])
    scale = MESH_SCALES[number % len(MESH_SCALES)]
    path = folder / f"{shape.name}.{'stl' if number % 3 else 'obj'}"
    if not path.exists():
        triangles = shape.triangles[:, ::-1] if np.prod(scale) < 0 else shape.triangles
        _write_mesh(path, shape.vertices / scale, triangles)
    return f'<mesh filename="{path.name}" scale="{_numbers(scale)}"/>'


def _write_mesh(path, vertices, triangles):
    if path.suffix == ".obj":
        lines = [f"v {_numbers(vertex)}" for vertex in vertices] + [f"f {a} {b} {c}" for a, b, c in triangles + 1]
        path.write_text("\n".join(lines) + "\n")
    else:
        facets = [struct.pack("<12x9f2x", *corners.flat) for corners in vertices[triangles]]
        path.write_bytes(struct.pack("<80xI", len(facets)) + b"".join(facets))
