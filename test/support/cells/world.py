"""A planning scene as plain data, which changes by MoveIt's rules (planning_scene.cpp and collision_matrix.cpp)."""

from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from .shapes import Part

OCTOMAP = "<octomap>"


@dataclass
class Matrix:
    """The allowed collisions."""

    entries: dict[frozenset[str], bool] = field(default_factory=dict)
    defaults: dict[str, bool] = field(default_factory=dict)

    @classmethod
    def of_robot(cls, tree):
        if tree.semantics is None:
            shaped = [name for name, link in tree.links.items() if link.parts]
            rigid = [(a, b) for a, b in combinations(shaped, 2) if tree.joints_above(a) == tree.joints_above(b)]
            neighbours = [(name, above) for name in shaped if (above := tree.shaped_ancestor(name))]
            return cls({frozenset(pair): True for pair in rigid + neighbours})
        matrix = cls(defaults={name: True for name in tree.semantics.disabled_by_default if name in tree.links})
        for pairs, allowed in ((tree.semantics.enabled, False), (tree.semantics.disabled, True)):
            matrix.entries |= {frozenset(pair): allowed for pair in pairs if set(pair) <= tree.links.keys()}
        return matrix

    def allows(self, first, second):
        entry = self.entries.get(frozenset((first, second)))
        return self.allows_by_default(first, second) if entry is None else entry

    def allows_by_default(self, *names):
        defaults = [self.defaults[name] for name in names if name in self.defaults]
        return bool(defaults) and all(defaults)

    def set_all(self, name, allowed):
        self.entries |= {pair: allowed for pair in self.entries if name in pair}
        self.defaults[name] = allowed

    def forget_pairs(self, name):
        self.entries = {pair: allowed for pair, allowed in self.entries.items() if name not in pair}

    def forget_permission(self, name):
        """Scene.remove, unlike MoveIt's REMOVE, also drops a default entry that allows."""
        if self.defaults.get(name):
            del self.defaults[name]

    def forget_needless_entries(self):
        """Reading a message keeps only the entries that differ from the defaults."""
        self.entries = {pair: value for pair, value in self.entries.items() if value != self.allows_by_default(*pair)}


@dataclass(frozen=True)
class Item:
    """An obstacle or a held object."""

    parts: list[Part]
    pose: np.ndarray  # (4, 4) in the link, or for an obstacle in the planning frame
    link: str | None = None
    touch_links: frozenset[str] = frozenset()  # links and held objects
    touch_obstacles: frozenset[str] = frozenset()  # only Scene.attach can name these


class World:
    def __init__(self, tree, positions):
        self.tree = tree
        self.positions = dict(positions)
        self.base = np.eye(4)
        self.matrix = Matrix.of_robot(tree)
        self.obstacles = {}
        self.held = {}
        self.padding = {}
        self.scale = {}

    def poses(self, joints=(), states=((),)):
        """Each link's (n, 4, 4) poses at (n, joints) states. The other joints stand still."""
        states = np.array(states, dtype=float)
        positions = {name: np.full(len(states), value) for name, value in self.positions.items()}
        return self.tree.poses(self.base, positions | dict(zip(joints, states.T, strict=True)))

    def pose_of(self, link):
        return self.poses()[link][0]

    def remove_obstacle(self, name):
        del self.obstacles[name]
        self.matrix.forget_pairs(name)

    def remove_held(self, name):
        del self.held[name]
        self.matrix.forget_pairs(name)

    def attach(self, name, item):
        self.obstacles.pop(name, None)
        self.held[name] = item

    def pick_up(self, name, link, touch_links):
        obstacle = self.obstacles[name]
        in_link = np.linalg.inv(self.pose_of(link)) @ obstacle.pose
        self.attach(name, replace(obstacle, pose=in_link, link=link, touch_links=touch_links))

    def detach(self, name):
        """An obstacle that has the same id stays, and the held object is then lost."""
        item = self.held.pop(name)
        self.obstacles.setdefault(name, Item(item.parts, self.pose_of(item.link) @ item.pose))
