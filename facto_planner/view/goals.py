"""The goal that the handles stand for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from facto_planner.constraints.kinds import Constraint, OrientationConstraint, PositionConstraint
from facto_planner.geometry.shapes import Sphere
from facto_planner.robot.chain import Chain
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array

POSITION_TOLERANCE, ANGLE_TOLERANCE = 0.002, 0.01  # m, rad


class Tip(NamedTuple):
    link: str
    turns: bool  # its arm has the six joints that a full pose needs


def arm_tips(scene: Scene, joint_names: Sequence[str]) -> list[Tip]:
    """For each arm, the link that is fixed farthest out on its last planned joint."""
    robot = scene.robot
    chain = Chain(robot, joint_names, scene.positions, scene.base_pose)
    arms, tips = np.array(chain.arms), []
    for arm in np.unique(arms):
        joints = [robot.joint_index[name] for name in np.array(joint_names)[arms == arm]]
        links = [link for link in robot.links.values() if link.joint == max(joints)]
        tips.append(Tip(max(links, key=lambda link: float(np.linalg.norm(link.pose[:3, 3]))).name, len(joints) >= 6))
    return tips


def pose_goal(tip: Tip, position: Array, wxyz: Array) -> list[Constraint]:
    """In the planning frame."""
    place = PositionConstraint(tip.link, (Sphere(POSITION_TOLERANCE), position))
    return [place, OrientationConstraint(tip.link, np.roll(wxyz, -1), ANGLE_TOLERANCE)] if tip.turns else [place]
