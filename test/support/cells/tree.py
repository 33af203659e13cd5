"""A robot as plain data: where its links are, and which of them are one arm's own."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .shapes import Part

GROUND = ""  # the segment that no arm joint carries


class Mimic(NamedTuple):
    leader: str
    multiplier: float
    offset: float


@dataclass
class Link:
    """A link with the joint that carries it. A joint is known by its link's name."""

    name: str
    parent: str | None
    parts: list[Part]
    origin: np.ndarray  # (4, 4) in the parent
    kind: str = "fixed"
    axis: np.ndarray | None = None  # (3,) of length 1
    mimic: Mimic | None = None

    def __str__(self):
        joint = f"{self.kind}, following {self.mimic.leader}" if self.mimic else self.kind
        return f"link {self.name} on {self.parent} ({joint}): {[shape.name for shape, _ in self.parts]}"

    def motion(self, values):
        """(n, 4, 4) for (n,) joint values."""
        poses = np.tile(np.eye(4), (len(values), 1, 1))
        if self.kind == "prismatic":
            poses[:, :3, 3] = values[:, None] * self.axis
        else:
            x, y, z = self.axis
            cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
            angles = values[:, None, None]
            poses[:, :3, :3] += np.sin(angles) * cross + (1 - np.cos(angles)) * (cross @ cross)
        return poses


@dataclass
class Semantics:
    """What the SRDF says."""

    groups: dict[str, list[str]] = field(default_factory=dict)  # the links of each
    end_effectors: list[str] = field(default_factory=list)  # groups
    disabled: list[tuple[str, str]] = field(default_factory=list)
    enabled: list[tuple[str, str]] = field(default_factory=list)
    disabled_by_default: list[str] = field(default_factory=list)
    floating: bool = False


@dataclass
class Tree:
    links: dict[str, Link] = field(default_factory=dict)  # parents first
    semantics: Semantics | None = None

    @property
    def independent_joints(self):
        return [name for name, link in self.links.items() if link.kind != "fixed" and not link.mimic]

    def poses(self, base, positions):
        """Each link's (n, 4, 4) poses, for (n,) positions of each independent joint."""
        count = len(next(iter(positions.values())))
        poses = {None: np.tile(np.eye(4), (count, 1, 1))}  # obstacles are carried by no link
        for name, link in self.links.items():
            poses[name] = poses[link.parent] @ (link.origin if link.parent else base)
            if link.kind != "fixed":
                leader, multiplier, offset = link.mimic or Mimic(name, multiplier=1, offset=0)
                poses[name] = poses[name] @ link.motion(multiplier * positions[leader] + offset)
        return poses

    def lineage(self, name):
        """The link and all those above it, nearest first."""
        names = []
        while name:
            names.append(name)
            name = self.links[name].parent
        return names

    def joints_above(self, name):
        """The movable joints that carry a link, nearest first."""
        return [above for above in self.lineage(name) if self.links[above].kind != "fixed"]

    def shaped_ancestor(self, name):
        return next((above for above in self.lineage(name)[1:] if self.links[above].parts), None)


class Anatomy:
    """The arms, trunks and mounts of a tree, and what its planned joints move."""

    def __init__(self, tree, planned):
        self.tree = tree
        links = tree.links
        semantics = tree.semantics or Semantics()
        in_hands = {name for group in semantics.end_effectors for name in semantics.groups[group]}
        carriers = {name: tree.joints_above(name) for name in links}
        driven = {name for name, link in links.items() if (link.mimic.leader if link.mimic else name) in planned}
        self.planned_above = {name: driven.intersection(carriers[name]) for name in links}

        movable = [name for name, link in links.items() if link.kind != "fixed"]
        arm_joints = [
            name for name in movable if carriers[name] == [name] or not (links[name].mimic or name in in_hands)
        ]
        # For each link, the segments from the ground down to its own.
        self.segments = {name: [GROUND, *(j for j in carriers[name][::-1] if j in arm_joints)] for name in links}
        stands_on = {joint: self.segments[joint][-2] for joint in arm_joints}
        bearers = list(stands_on.values())
        self.trunks = {GROUND} | {segment for segment in bearers if bearers.count(segment) >= 2}
        self.mounts = {joint: tree.shaped_ancestor(joint) for joint in arm_joints if stands_on[joint] in self.trunks}
        self.grounded = {name for name in links if not carriers[name]}
        self.fixtures = self.grounded - set(self.mounts.values())

    def is_one_arms_own(self, first, second):
        """Whether two bodies of the robot only must not touch."""
        if self.planned_above[first.link] == self.planned_above[second.link]:
            return True
        upper, lower = sorted((first, second), key=lambda body: len(self.segments[body.link]))
        above, below = self.segments[upper.link], self.segments[lower.link]
        if above == below:
            return True
        if above != below[: len(above)]:
            return False
        return above[-1] not in self.trunks or upper.name == self.mounts[below[len(above)]]
