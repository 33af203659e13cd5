"""Small robots written out as URDF text."""

import numpy as np

from facto_planner import Trajectory


def link(name, geometry="", xyz="0 0 0"):
    collision = f'<collision><origin xyz="{xyz}"/><geometry>{geometry}</geometry></collision>' if geometry else ""
    return f'<link name="{name}">{collision}</link>'


def joint(child, parent, kind="revolute", xyz="0 0 0", axis="0 0 1", more=""):
    """Named after its child."""
    return f"""<joint name="{child}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>
      <origin xyz="{xyz}"/><axis xyz="{axis}"/><limit lower="-3" upper="3" velocity="1" effort="500"/>{more}</joint>"""


def urdf(*elements):
    return f'<robot name="cell">{"".join(elements)}</robot>'


def ball(radius):
    return f'<sphere radius="{radius}"/>'


def box(x, y, z):
    return f'<box size="{x} {y} {z}"/>'


def mesh(surface, folder, name="part"):
    """A trimesh, saved as a file."""
    surface.export(folder / f"{name}.stl")
    return f'<mesh filename="{folder / name}.stl"/>'


def slow_move(name, start, end):
    rest = np.zeros((2, 1))
    return Trajectory([name], [0, 20], [[start], [end]], rest, rest)
