"""One small plan, so that no real request pays for what Python and numba do only once."""

from __future__ import annotations

import gc
from dataclasses import replace
from functools import cache

from facto_planner.constraints.shorthands import at_pose, on_plane
from facto_planner.geometry.shapes import Box
from facto_planner.options import Options
from facto_planner.request import Request
from facto_planner.robot.robot import Robot
from facto_planner.scene.scene import Scene
from facto_planner.search.planning import plan_legs

NO_HURRY = 1e6  # s
_LIMIT = '<limit lower="-1" upper="1" velocity="1" effort="100"/>'
_GANTRY = f"""<robot name="gantry">
  <link name="base"/>
  <link name="bridge"/>
  <link name="ball"><collision><geometry><sphere radius="0.05"/></geometry></collision></link>
  <joint name="x" type="prismatic"><parent link="base"/><child link="bridge"/><axis xyz="1 0 0"/>{_LIMIT}</joint>
  <joint name="y" type="prismatic"><parent link="bridge"/><child link="ball"/><axis xyz="0 1 0"/>{_LIMIT}</joint>
</robot>"""


@cache
def rehearse() -> None:
    """numba takes a millisecond or more to learn each type of argument, and the types are those of every robot."""
    scene = Scene(Robot(_GANTRY))
    scene.add("post", Box(0.1, 0.1, 0.1), (0.4, 0, 0))
    request = Request(at_pose("ball", (0.8, 0, 0)), path_constraints=on_plane("ball", (0, 0, 0), (0, 0, 1)))
    back = Request({"x": 0.8, "y": 0.3}, motion="LIN", max_cartesian_speed=1.0, allowed_time=NO_HURRY)
    legs = replace(request, blend_radius=0.05, allowed_time=NO_HURRY), back
    plan_legs(scene, legs, Options(straight_seed=False, detour_seeds=0), cancel=None)
    gc.collect()  # loading the kernels leaves a full collection due
