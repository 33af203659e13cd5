"""Drawing a sequence of edits, each made both to the oracle's world and to the planner's scene."""

from dataclasses import replace

import numpy as np

from facto_planner import Scene, messages

from . import sending
from .choosing import Chooser
from .oracle import counted_pairs, least_gap
from .placing import chance, draw_parts, draw_pose, pick, pick_weighted
from .robots import IDS, draw_position
from .sending import APPEND, MOVE, REMOVE, api_parts, attached_message, object_message
from .shapes import Part, draw_cells
from .world import OCTOMAP, Item, Matrix, World


class Editor:
    """An edit that does not fit the scene, such as detaching when nothing is held, does nothing."""

    def __init__(self, random, tree, motion, robot, folder, log):
        self.random = random
        self.motion = motion
        self.folder = folder
        self.log = log
        self.world = World(tree, motion.positions)
        self.scene = Scene(robot)
        self.scene.set_positions(sending.by_joint_name(motion.positions))
        self.choose = Chooser(random, self.world, motion, log)

    def edit(self):
        random = self.random
        if self.world.tree.semantics and self.world.tree.semantics.floating:
            self.place_base()
        if chance(random, 0.45):
            self.pad()
        self.add()
        weights = {self.add: 6, self.add_octomap: 1, self.append: 2, self.move: 2, self.remove: 2, self.attach: 5}
        weights |= {self.pick_up: 2, self.detach: 2, self.allow_pair: 3, self.allow_all: 2, self.send_matrix: 2}
        weights |= {self.pad: 1, self.reload: 1, self.round_trip: 1}
        for _ in range(random.integers(0, 7)):
            pick_weighted(random, weights)()
        if self.world.held and chance(random, 0.6):
            self.add()
        self.allow_hits_at_start()

        # What later edits would do to these two is not defined.
        if chance(random, 0.15):
            self.attach_touching_objects()
        elif chance(random, 0.15):
            self.attach_in_start_state()
        if chance(random, 0.15):
            self.round_trip()

    def place_base(self):
        self.world.base = draw_pose(self.random, spread=1.0)
        if self._by_api("place the base"):
            self.scene.set_base_pose(self.world.base.copy())
        else:
            self._send_state(sending.base_message(self.world.base))

    def pad(self):
        random, world = self.random, self.world
        links = [name for name in world.tree.links if chance(random, 0.6)]
        padding = {name: pick(random, [0.0, 0.002, 0.02, 0.04]) for name in links if chance(random, 0.8)}
        scale = {name: pick(random, [0.8, 1.0, 1.1, 1.4]) for name in links if chance(random, 0.4)}
        world.padding |= padding
        world.scale |= scale
        if self._by_api(f"pad {padding} and scale {scale}"):
            for name in links:
                self.scene.set_padding(name, padding.get(name), scale.get(name))
        else:
            self._send_diff(sending.padding_message(padding, scale))

    def add(self):
        random = self.random
        name = pick(random, self.world.held if self.world.held and chance(random, 0.3) else IDS)
        kind = pick_weighted(random, {"limb": 9, "crumb": 5, "room": 1, "plane": 1.5, "cells": 1})
        parts = [Part(draw_cells(random), np.eye(4))] if kind == "cells" else None
        item = self.choose.place_obstacle(name, None if kind == "plane" else parts or draw_parts(random, kind))
        self.world.obstacles[name] = item
        frame, pose = self._in_some_frame(item.pose)
        if self._by_api(f"add {name} ({kind}) in frame {frame!r}"):
            self.scene.add(name, api_parts(item.parts), pose, frame)
        elif len(item.parts) == 1 and kind != "cells" and chance(random, 0.4):  # the shape's pose is the object's
            self._send_object(object_message(name, [Part(item.parts[0].shape, pose)], None, frame))
        else:
            self._send_object(object_message(name, item.parts, pose, frame))

    def add_octomap(self):
        self.log.append("add an octomap")
        self.world.obstacles[OCTOMAP] = self.choose.place_obstacle(OCTOMAP, [Part(draw_cells(self.random), np.eye(4))])
        self._send_diff({"world": {"octomap": sending.octomap_message(self.world.obstacles[OCTOMAP])}})

    def append(self):
        world = self.world
        to_held = bool(world.held) and chance(self.random, 0.5)
        items = world.held if to_held else world.obstacles
        if not (name := self.choose.id_among(items)):
            return
        old = items[name]
        parts = draw_parts(self.random, pick(self.random, ["limb", "crumb"]))
        pose = (
            self.choose.place_held(name, parts, old.link) if to_held else self.choose.place_obstacle(name, parts).pose
        )
        parts = [Part(shape, np.linalg.inv(old.pose) @ pose @ own_pose) for shape, own_pose in parts]
        is_both = name in world.held and name in world.obstacles
        items[name] = replace(old, parts=old.parts + parts)
        if self._by_api(f"append to {'held' if to_held else 'obstacle'} {name}", possible=not is_both):
            self.scene.append(name, api_parts(parts))
        elif to_held:
            world.attach(name, items[name])
            self._send_attached(attached_message(name, Item(parts, old.pose, old.link), APPEND))
        else:
            self._send_object(object_message(name, parts, old.pose, operation=APPEND))

    def move(self):
        name = self.choose.id_among(self.world.obstacles)
        if not name or _has(self.world.obstacles[name], "plane"):
            return
        self.world.obstacles[name] = self.choose.place_obstacle(name, self.world.obstacles[name].parts)
        frame, pose = self._in_some_frame(self.world.obstacles[name].pose)
        if self._by_api(f"move {name} in frame {frame!r}"):
            self.scene.move(name, pose, frame)
        else:
            self._send_object(object_message(name, [], pose, frame, MOVE))

    def remove(self):
        world = self.world
        if not (name := self.choose.id_among(world.obstacles | world.held)):
            return
        if name not in world.obstacles:
            self.log.append(f"API: remove held {name}")
            world.remove_held(name)
            world.matrix.forget_permission(name)
            self.scene.remove(name)
            return
        old = world.obstacles[name]
        world.remove_obstacle(name)
        if self._by_api(f"remove obstacle {name}", possible=name not in world.held):
            world.matrix.forget_permission(name)
            self.scene.remove(name)
        else:
            self._send_object({"id": name, "operation": REMOVE})
        if chance(self.random, 0.5):  # shows which entries it lost
            self.log.append(f"API: put {name} back")
            world.obstacles[name] = old
            self.scene.add(name, api_parts(old.parts), old.pose.copy())

    def attach(self):
        name, item = self.choose.held()
        by_api = self._by_api(f"attach {name} to {item.link}")
        item = replace(item, touch_links=self.choose.touch_links(name, item.link, with_objects=not by_api))
        self.world.attach(name, item)
        if by_api:
            self.scene.attach(name, item.link, api_parts(item.parts), item.pose.copy(), touch_links=item.touch_links)
        else:
            self._send_attached(attached_message(name, item))

    def attach_touching_objects(self):
        name, item = self.choose.held()
        self.log.append(f"API: attach {name} to {item.link}")
        others = self.world.obstacles.keys() - {name, OCTOMAP}
        names = self.choose.touch_links(name, item.link, with_objects=True)
        names &= others | self.world.held.keys() | self.world.tree.links.keys()
        self.world.attach(name, replace(item, touch_links=names, touch_obstacles=names & others))
        self.scene.attach(name, item.link, api_parts(item.parts), item.pose.copy(), touch_links=names)

    def attach_in_start_state(self):
        name, item = self.choose.held()
        is_diff = chance(self.random, 0.7)
        self.log.append(f"start state, is_diff {is_diff}: attach {name} to {item.link}")
        item = replace(item, touch_links=self.choose.touch_links(name, item.link, with_objects=True))
        self.world.held = (self.world.held if is_diff else {}) | {name: item}
        state = sending.joints_message(self.world.positions)
        state |= {"is_diff": is_diff, "attached_collision_objects": [attached_message(name, item)]}
        goal = sending.by_joint_name(dict(zip(self.motion.joints, self.motion.goal, strict=True)))
        constraints = [{"joint_name": joint, "position": value} for joint, value in goal.items()]
        request = {"group_name": self.motion.group or "", "start_state": state}
        request["goal_constraints"] = [{"joint_constraints": constraints}]
        self.scene, _ = messages.load_request(self._write(request), self.scene)

    def pick_up(self):
        world = self.world
        name, link = self.choose.id_among(world.obstacles), self.choose.holder()
        if not name or _has(world.obstacles[name], "plane", "cells"):  # a link cannot hold these
            return
        by_api = self._by_api(f"pick up {name} with {link}")
        touch_links = self.choose.touch_links(name, link, with_objects=not by_api)
        self._at_another_state()
        world.pick_up(name, link, touch_links)
        if by_api:
            self.scene.attach(name, link, touch_links=touch_links)
        else:
            self._send_attached({"link_name": link, "object": {"id": name}, "touch_links": sorted(touch_links)})
        self._set_positions(self.motion.positions)

    def detach(self):
        if not (name := self.choose.id_among(self.world.held)):
            return
        self._at_another_state()
        if self._by_api(f"detach {name}", possible=name not in self.world.obstacles):
            self.scene.detach(name)
        else:
            self._send_attached({"object": {"id": name, "operation": REMOVE}})
        self.world.detach(name)
        self._set_positions(self.motion.positions)

    def allow_pair(self):
        self._allow(*self.choose.pair(), allowed=chance(self.random, 0.7))

    def allow_hits_at_start(self):
        """Most of them, since a start that is refused hides the rest of the cell."""
        pairs = counted_pairs(self.world, self.motion.joints)
        poses = self.world.poses()
        while (hit := least_gap(pairs, poses, limit=1e-6).pair) and chance(self.random, 0.7):
            pairs.remove(hit)
            if hit.first.name != hit.second.name:
                self._allow(hit.first.name, hit.second.name, allowed=True)

    def allow_all(self):
        name, allowed = pick(self.random, self.choose.pair()), chance(self.random, 0.65)
        self.log.append(f"API: allow {name} and all others: {allowed}")
        self.world.matrix.set_all(name, allowed)
        self.scene.allow_collision(name, allowed=allowed)

    def send_matrix(self):
        random = self.random
        matrix = Matrix({pair: value for pair, value in self.world.matrix.entries.items() if chance(random, 0.95)})
        entry = frozenset(self.choose.pair())
        matrix.entries[entry] = chance(random, 0.5)
        matrix.defaults = {name: chance(random, 0.6) for name in (*self.choose.pair(), *IDS) if chance(random, 0.3)}
        self.log.append(f"message: a matrix with {sorted(entry)}: {matrix.entries[entry]} and {matrix.defaults}")
        self._send_diff({"allowed_collision_matrix": sending.matrix_message(matrix)})
        matrix.forget_needless_entries()
        self.world.matrix = matrix

    def reload(self):
        """From a file that the oracle wrote."""
        message = sending.whole_scene_message(self.world)
        self.world.matrix.forget_needless_entries()
        if chance(self.random, 0.3):
            del message["allowed_collision_matrix"]
            self.world.matrix = Matrix.of_robot(self.world.tree)
        self.log.append(f"file: the whole scene, with {', '.join(message)}")
        self.scene = messages.load_scene(self._write(message), self.scene.robot)

    def round_trip(self):
        self.log.append("round trip through scene_message")
        self.world.matrix.forget_needless_entries()
        self.scene = messages.read_scene(messages.scene_message(self.scene), self.scene.robot)

    def _allow(self, first, second, allowed):
        self.log.append(f"API: allow {first} and {second}: {allowed}")
        self.world.matrix.entries[frozenset((first, second))] = allowed
        self.scene.allow_collision(first, second, allowed)

    def _in_some_frame(self, pose):
        if chance(self.random, 0.7):
            return "", pose.copy()
        link = pick(self.random, self.world.tree.links)
        return link, np.linalg.inv(self.world.pose_of(link)) @ pose

    def _at_another_state(self):
        if chance(self.random, 0.5):
            name = pick(self.random, self.motion.positions)
            self._set_positions({name: draw_position(self.random, self.world.tree.links[name])})

    def _set_positions(self, positions):
        self.world.positions |= positions
        if chance(self.random, 0.5):
            self.scene.set_positions(sending.by_joint_name(positions))
        else:
            self._send_state(sending.joints_message(positions))

    def _by_api(self, words, possible=True):
        """Choose between the API and a message, and log the edit."""
        by_api = possible and chance(self.random, 0.5)
        self.log.append(f"{'API' if by_api else 'message'}: {words}")
        return by_api

    def _write(self, message):
        return sending.write_message(message, self.folder / pick(self.random, ["message.json", "message.yaml"]))

    def _send_diff(self, message):
        self.scene = messages.read_scene(message | {"is_diff": True}, self.scene)

    def _send_state(self, state):
        self._send_diff({"robot_state": state | {"is_diff": True}})

    def _send_object(self, message):
        if chance(self.random, 0.5):
            self.scene = messages.read_collision_object(message, self.scene)
        else:
            self._send_diff({"world": {"collision_objects": [message]}})

    def _send_attached(self, message):
        if chance(self.random, 0.5):
            self.scene = messages.read_attached_object(message, self.scene)
        else:
            self._send_state({"attached_collision_objects": [message]})


def _has(item, *kinds):
    return any(shape.kind in kinds for shape, _ in item.parts)
