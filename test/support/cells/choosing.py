"""Choosing what an edit is about: names, links and places for which it makes a difference."""

import numpy as np

from .oracle import robot_bodies
from .placing import Placer, chance, draw_parts, draw_pose, pick
from .robots import IDS
from .tree import Anatomy
from .world import OCTOMAP, Item


class Chooser:
    def __init__(self, random, world, motion, log):
        self.random = random
        self.world = world
        self.motion = motion
        self.log = log
        self.anatomy = Anatomy(world.tree, motion.joints)
        self.near_pairs = []  # the names of things that were placed together

    def id_among(self, items):
        names = [name for name in items if name != OCTOMAP]
        return pick(self.random, names) if names else None

    def pair(self):
        world = self.world
        names = [*world.tree.links, *(world.obstacles | world.held)]
        near = [(a, b) for a, b in self.near_pairs if a != b and a in names and b in names]
        if near and chance(self.random, 0.85):
            return pick(self.random, near)
        first = pick(self.random, names)
        return first, pick(self.random, [name for name in names if name != first])

    def holder(self):
        links = list(self.world.tree.links)
        moved = [name for name in links if self.anatomy.planned_above[name]]
        holding = [item.link for item in self.world.held.values()]
        if holding and chance(self.random, 0.4):
            return pick(self.random, holding)
        mounts = [name for name in self.anatomy.mounts.values() if name]
        return pick(self.random, pick(self.random, [moved[-3:], moved[-3:], moved[-3:], links, mounts or links]))

    def held(self):
        name, link = pick(self.random, IDS), self.holder()
        parts = draw_parts(self.random, pick(self.random, ["limb", "crumb"]))
        return name, Item(parts, self.place_held(name, parts, link), link)

    def touch_links(self, name, link, with_objects):
        random = self.random
        names = [link] if chance(random, 0.8) else []
        names += [other for placed, other in self.near_pairs if placed == name and chance(random, 0.4)]
        names += [other for other in IDS if chance(random, 0.4)]
        names = frozenset(other for other in names if other != name and (with_objects or other not in IDS))
        names -= {OCTOMAP}
        self.log.append(f"  touch_links {sorted(names)}")
        return names

    def place_obstacle(self, name, parts):
        """Near the moving bodies. With no parts, it is a plane."""
        bodies = robot_bodies(self.world, self.anatomy, enlarged=True)
        moving = [body for body in bodies if self.anatomy.planned_above[body.link]]
        placer = Placer(self.random, moving, self.motion.draw_poses(self.random, self.world))
        item = Item(parts, placer.place(parts)) if parts else placer.place_plane()
        self.near_pairs.append((name, placer.neighbour))
        return item

    def place_held(self, name, parts, link):
        """A pose in the link: near another body of the robot, on an obstacle, or on what the link already holds."""
        poses = self.motion.draw_poses(self.random, self.world)
        placer = Placer(self.random, robot_bodies(self.world, self.anatomy, enlarged=False), poses)
        pose = placer.place(parts)
        neighbour = placer.neighbour
        if chance(self.random, 0.2) and (other := self.id_among(self.world.obstacles)):
            pose = self.world.obstacles[other].pose @ draw_pose(self.random, spread=0.08)
            neighbour = other
        siblings = [other for other, item in self.world.held.items() if item.link == link and other != name]
        if siblings and chance(self.random, 0.6):
            neighbour = pick(self.random, siblings)
            pose = poses[link][0] @ self.world.held[neighbour].pose @ draw_pose(self.random, spread=0.02)
        self.near_pairs.append((name, neighbour))
        return np.linalg.inv(poses[link][0]) @ pose
