"""The one rule for which pairs of bodies count, and which of them must keep `min_clearance`.

A pair counts if a planned joint moves either body, unless it may touch. A pair that counts keeps its clearance,
unless it is one arm's own.
"""

from __future__ import annotations

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from facto_planner.robot.robot import Robot
from facto_planner.scene.allowed import AllowedCollisions
from facto_planner.scene.scene import SceneObject

GROUND = -1  # in place of a joint: what no joint moves


class Member(NamedTuple):
    """A link, or an object that a link holds."""

    link: str
    held: SceneObject | None = None

    @property
    def name(self) -> str:
        return self.held.name if self.held else self.link


def may_touch(allowed: AllowedCollisions, first: Member, second: Member) -> bool:
    """As in MoveIt: by the matrix, by a held object's touch links, or as two objects on one link."""
    if first.held and second.held and first.link == second.link:
        return True
    for member, other in ((first, second), (second, first)):
        if member.held and other.name in member.held.touch_links:
            return True
    return allowed.allows(first.name, second.name)


def may_touch_obstacle(allowed: AllowedCollisions, member: Member, obstacle: str) -> bool:
    return bool(member.held and obstacle in member.held.touch_obstacles) or allowed.allows(member.name, obstacle)


class Anatomy:
    """A robot's tree as trunks and the arms that stand on them.

    A segment is a joint with all that it carries, up to the next joints; fingers and mimic joints start none of their
    own. A trunk is the ground, or a segment on which several others stand, such as a torso with two arms. An arm's
    mount is the nearest link with collision shapes above its first joint.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._lineage: dict[int, tuple[int, ...]] = {GROUND: (GROUND,)}  # the segments from the ground to a joint
        for index, joint in enumerate(robot.joints):
            above = self._lineage[joint.parent]
            follows = joint.parent != GROUND and (bool(joint.source) or joint.name in _finger_joints(robot))
            self._lineage[index] = above if follows else (*above, index)
        segments = [lineage for lineage in set(self._lineage.values()) if len(lineage) > 1]
        standing_on = Counter(lineage[-2] for lineage in segments)
        arms = [lineage[-1] for lineage in segments if lineage[-2] == GROUND or standing_on[lineage[-2]] > 1]
        self._mounts = {arm: self._mount_of(arm) for arm in arms}

    def is_fixture(self, member: Member) -> bool:
        """Whether it belongs to the cell rather than to an arm, as a fence or a table in the URDF does."""
        on_ground = self._robot.links[member.link].joint == GROUND
        return on_ground and (member.held is not None or member.link not in self._mounts.values())

    def on_one_arm(self, first: Member, second: Member) -> bool:
        upper, lower = sorted((first, second), key=lambda member: len(self._lineage_of(member)))
        above, below = self._lineage_of(upper), self._lineage_of(lower)
        if below[: len(above)] != above:
            return False
        if above == below or below[len(above)] not in self._mounts:
            return True
        return upper.held is None and upper.link == self._mounts[below[len(above)]]

    def _lineage_of(self, member: Member) -> tuple[int, ...]:
        return self._lineage[self._robot.links[member.link].joint]

    def _mount_of(self, arm: int) -> str:
        """Empty if it has none."""
        links, joint = self._robot.links, self._robot.joints[arm].name
        name = next(link.parent_link for link in links.values() if link.parent_joint == joint)
        while name and not links[name].parts:
            name = links[name].parent_link
        return name


@lru_cache(maxsize=8)
def anatomy_of(robot: Robot) -> Anatomy:
    return Anatomy(robot)


def _finger_joints(robot: Robot) -> set[str]:
    """Those of the SRDF's end effectors. Some SRDFs name a whole arm as one; that does not count."""
    on_ground = {joint.name for joint in robot.joints if joint.parent == GROUND}
    hands = [robot.groups.get(hand, ()) for hand in robot.semantics.hands]
    return {joint for hand in hands if on_ground.isdisjoint(hand) for joint in hand}
