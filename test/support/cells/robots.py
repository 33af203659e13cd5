"""Drawing a robot, its SRDF, and a motion to ask about."""

from dataclasses import dataclass

import numpy as np

from .oracle import counted_pairs, least_gap, robot_bodies
from .placing import Placer, chance, draw_direction, draw_parts, draw_pose, pick, pick_weighted
from .shapes import Part, shift
from .tree import Anatomy, Link, Mimic, Semantics, Tree
from .world import World

LINK_LENGTH = 0.2  # m
IDS = ("ant", "bee", "cat", "dog")  # of obstacles and held objects, and of links that a stale SRDF still names
SHARES = np.linspace(0, 1, 9)  # of the straight motion: where things are placed, and where it is sampled


@dataclass
class Motion:
    group: str | None
    joints: list[str]  # the planned ones
    positions: dict[str, float]  # of all independent joints, at the start
    goal: np.ndarray  # (joints,)

    @property
    def start(self):
        return np.array([self.positions[name] for name in self.joints])

    def states(self, shares):
        """(shares, joints) on the straight line from the start to the goal."""
        return self.start + np.outer(shares, self.goal - self.start)

    def draw_poses(self, random, world):
        """The links' poses at one state: at either end, or between them."""
        share = pick(random, [0, 1, pick(random, SHARES[2:-2]), pick(random, SHARES[2:-2])])
        return world.poses(self.joints, self.states([share]))


def draw_robot(random):
    """A tree and a motion of it."""
    tree = Tree(semantics=Semantics(floating=chance(random, 0.2)))
    _draw_links(random, tree)
    motion = _draw_motion(random, tree)
    for index in range(pick(random, [0, 0, 1, 1, 2])):
        _add_fixture(random, tree, motion, f"fixture{index}")
    if tree.semantics:
        _draw_allowed(random, tree, motion)
    return tree, motion


def draw_position(random, link):
    if link.kind == "prismatic":
        return random.uniform(0, 0.04)
    return random.uniform(-1.7, 1.7)


def _draw_links(random, tree):
    layout = pick_weighted(random, {"one arm": 4, "two arms": 3, "lift": 1, "torso": 3})
    tree.links["ground"] = Link("ground", None, _link_parts(random, height=-0.1, bare=0.4), np.eye(4))
    trunk = "ground"
    if layout in ("lift", "torso"):
        trunk = _add_link(random, tree, "torso", trunk, np.eye(4), pick(random, ["prismatic", "revolute"]))
        tree.semantics.groups["trunk"] = [trunk]
    height = 0.0 if trunk == "ground" else LINK_LENGTH
    if layout in ("one arm", "lift"):
        _add_arm(random, tree, "solo", trunk, draw_pose(random, (0, 0, height), turn=0.4))
    else:
        for side, sign in (("left", 1), ("right", -1)):
            origin = draw_pose(random, (0, sign * random.uniform(0.1, 0.22), height), turn=0.6)
            _add_arm(random, tree, side, trunk, origin)
    tree.semantics.groups["all"] = [name for name, link in tree.links.items() if link.kind != "fixed"]


def _add_arm(random, tree, side, parent, origin):
    if chance(random, 0.5):
        parent = _add_link(random, tree, f"{side}_stand", parent, origin, "fixed")
        origin = _next_origin(random)
    joints = []
    for index in range(random.integers(2, 5)):
        kind = pick_weighted(random, {"revolute": 7, "continuous": 1, "prismatic": 1})
        parent = _add_link(random, tree, f"{side}{index}", parent, origin, kind)
        origin = _next_origin(random)
        leaders = [name for name in joints if tree.links[name].kind == "revolute" and not tree.links[name].mimic]
        if kind == "revolute" and leaders and chance(random, 0.1):
            tree.links[parent].mimic = Mimic(pick(random, leaders), pick(random, [-1.0, 0.5]), offset=0.2)
        joints.append(parent)
        if chance(random, 0.1):
            _add_link(random, tree, f"{parent}_bracket", parent, draw_pose(random, (0.08, 0, 0.1)), "fixed", "crumb")
    tree.semantics.groups[side] = joints
    if chance(random, 0.45):
        _add_hand(random, tree, side, parent, origin)


def _add_hand(random, tree, side, parent, origin):
    palm = _add_link(random, tree, f"{side}_palm", parent, origin, pick(random, ["fixed", "fixed", "revolute"]))
    fingers = []
    for index, sign in enumerate((1, -1)):
        origin = draw_pose(random, (0, 0.02 * sign, LINK_LENGTH), turn=0.2)
        fingers.append(_add_link(random, tree, f"{side}_finger{index}", palm, origin, "prismatic", "crumb"))
        tree.links[fingers[-1]].axis = np.array([0.0, sign, 0.0])
    if chance(random, 0.7):
        tree.links[fingers[1]].mimic = Mimic(fingers[0], multiplier=1.0, offset=pick(random, [0.0, 0.005]))
    tree.semantics.groups[f"{side}_hand"] = [palm, *fingers]
    if chance(random, 0.7):
        tree.semantics.end_effectors.append(f"{side}_hand")


def _add_link(random, tree, name, parent, origin, kind, pool="limb"):
    if pool == "limb":
        # An arm's first link always has a shape, so that there is something to place things near.
        parts = _link_parts(random, height=LINK_LENGTH / 2, bare=0.0 if name.endswith("0") else 0.15)
    else:
        parts = draw_parts(random, pool, in_urdf=True)[:1]
    axis = draw_direction(random) if chance(random, 0.3) else np.eye(3)[pick(random, [0, 1, 1, 2])]
    tree.links[name] = Link(name, parent, parts, origin, kind, axis)
    return name


def _next_origin(random):
    return draw_pose(random, (0, 0, LINK_LENGTH), spread=0.02, turn=pick(random, [0.0, 0.7]))


def _link_parts(random, height, bare):
    if chance(random, bare):
        return []
    middle = draw_pose(random, (0, 0, height), spread=0.01) if chance(random, 0.7) else shift((0, 0, height))
    pool = "housing" if chance(random, 0.06) else "limb"
    return [Part(shape, middle @ pose) for shape, pose in draw_parts(random, pool, in_urdf=True)]


def _draw_motion(random, tree):
    independent = tree.independent_joints
    groups = tree.semantics.groups
    if chance(random, 0.2):
        tree.semantics = None
        group, joints = None, independent
    else:
        groups["some"] = [name for name in independent if name.endswith("0") or chance(random, 0.5)]
        group = pick(random, [name for name in groups if not name.endswith("hand") or chance(random, 0.3)])
        joints = [name for name in independent if name in groups[group]]
    positions = {name: draw_position(random, tree.links[name]) for name in independent}
    start = np.array([positions[name] for name in joints])
    far = np.array([draw_position(random, tree.links[name]) for name in joints])
    return Motion(group, joints, positions, goal=start + (far - start) * random.uniform(0.1, 0.7))


def _add_fixture(random, tree, motion, name):
    """A fence or the like, fixed to the ground, a stand or the torso."""
    world = World(tree, motion.positions)
    anatomy = Anatomy(tree, motion.joints)
    moving = [body for body in robot_bodies(world, anatomy, enlarged=False) if anatomy.planned_above[body.link]]
    poses = motion.draw_poses(random, world)
    parts = draw_parts(random, pick_weighted(random, {"limb": 6, "crumb": 3, "room": 1}), in_urdf=True)
    pose = Placer(random, moving, poses).place(parts)
    parent = pick(random, [link for link in tree.links if link.endswith(("ground", "stand", "torso", "fixture0"))])
    tree.links[name] = Link(name, parent, parts, np.linalg.inv(poses[parent][0]) @ pose)


def _draw_allowed(random, tree, motion):
    semantics = tree.semantics
    shaped = [name for name, link in tree.links.items() if link.parts]
    neighbours = [(name, above) for name in shaped if (above := tree.shaped_ancestor(name))]
    semantics.disabled += [pair for pair in neighbours if chance(random, 0.7)]
    if chance(random, 0.25):
        semantics.disabled += [(pick(random, IDS), name) for name in shaped if chance(random, 0.7)]
    if chance(random, 0.1):
        semantics.disabled_by_default.append(pick(random, IDS))
    if chance(random, 0.25):
        name = pick(random, shaped)
        semantics.disabled_by_default.append(name)
        semantics.enabled += [(name, other) for other in [*shaped, *IDS] if other != name and chance(random, 0.4)]

    # Most links that collide by accident may touch, or few cells would have a motion.
    world = World(tree, motion.positions)
    poses = world.poses(motion.joints, motion.states([0, 1]))
    pairs = counted_pairs(world, motion.joints)
    while (hit := least_gap(pairs, poses, limit=1e-6).pair) and chance(random, 0.85):
        semantics.disabled.append((hit.first.name, hit.second.name))
        pairs.remove(hit)
