"""Asking the planner about a drawn cell, and judging its answers by the oracle."""

import traceback
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from facto_planner import Planner, Request, Status, Trajectory

from .edits import Editor
from .oracle import counted_pairs, least_gap
from .placing import chance, pick
from .robot_files import joint_name, load_robot
from .robots import SHARES, draw_robot
from .sending import by_joint_name

TOUCHING = 1e-5  # m
BAND = 1e-4  # m: this near to a threshold, either answer is right
CLEARANCE_BAND = 0.003  # the share of min_clearance that is added to the band
ROUNDING = 5e-6  # m
WIDE_MARGIN = 0.01  # m: a straight line that is this clear must not time out
SHORT_TIME, AMPLE_TIME = 0.1, 10.0  # s
CHECKED_DURATION = 20.0  # s: so slow that no limit of a rate matters
END_REFUSALS = {Status.START_STATE_IN_COLLISION: "start", Status.GOAL_IN_COLLISION: "goal"}
UNSOLVED = (Status.TIMED_OUT, Status.PLANNING_FAILED)


class Disagreement(NamedTuple):
    seed: int
    kind: str
    details: str

    def __str__(self):
        return f"seed {self.seed}, {self.kind}: {self.details}"


@dataclass
class Report:
    seed: int
    outcomes: list[str] = field(default_factory=list)
    disagreements: list[Disagreement] = field(default_factory=list)
    log: list[str] = field(default_factory=list)

    def disagree(self, kind, details):
        self.disagreements.append(Disagreement(self.seed, kind, details))


def compare_cell(seed, folder):
    """Draw the cell of a seed and compare. Cells may share the `folder` for their files, one at a time."""
    random, report = np.random.default_rng(seed), Report(seed)
    try:
        tree, motion = draw_robot(random)
        report.log += [*map(str, tree.links.values()), f"SRDF: {tree.semantics}", f"planned: {motion.joints}"]
        editor = Editor(random, tree, motion, load_robot(random, tree, folder), folder, report.log)
        editor.edit()
        comparison = Comparison(random, editor.world, editor.scene, motion, report)
        comparison.compare_plan()
        comparison.compare_check()
    except Exception as error:  # every drawn input is valid, and one error must not end a long run
        report.disagree("error", repr(error))
        report.log.append(traceback.format_exc())
    return report


class Comparison:
    def __init__(self, random, world, scene, motion, report):
        self.world = world
        self.scene = scene
        self.motion = motion
        self.report = report
        self.names = [joint_name(link) for link in motion.joints]
        self.pairs = counted_pairs(world, motion.joints)
        self.spaced = [pair for pair in self.pairs if pair.spaced]
        self.own = [pair for pair in self.pairs if not pair.spaced]
        self.min_clearance = self._draw_min_clearance(random)
        report.log.append(f"min_clearance {self.min_clearance}")
        self.planner = Planner(
            scene.robot, min_clearance=self.min_clearance, resting_depth=0, sampled_seeds=chance(random, 0.3)
        )

    def compare_plan(self):
        hits = {"start": self._hit([self.motion.start]), "goal": self._hit([self.motion.goal])}
        result = self._plan(SHORT_TIME)
        must_answer = result.status in UNSOLVED and (any(hits.values()) or self._line_is_wide_open())
        if must_answer:
            result = self._plan(AMPLE_TIME)

        end = END_REFUSALS.get(result.status)
        self.report.outcomes.append(f"plan: {f'{end} refused' if end else result.status.name.lower()}")
        if end:
            self._judge_refusal("plan", result, self.motion.start if end == "start" else self.motion.goal)
            if end == "goal" and hits["start"]:
                self.report.disagree("plan: missed hit", f"at the start {hits['start']}")
        elif hit := hits["start"] or hits["goal"]:
            self.report.disagree("plan: missed hit", f"{result.status.name}, but at an end {hit}")
        elif result:
            self._judge_path(result)
        elif must_answer or result.status not in UNSOLVED:
            self.report.disagree("plan: false failure", f"{result.status.name}: {result.message}")

    def compare_check(self):
        """A refusal needs no samples: the oracle looks at the instant that it names."""
        rest = np.zeros((2, len(self.names)))
        trajectory = Trajectory(self.names, [0, CHECKED_DURATION], self.motion.states([0, 1]), rest, rest)
        result = self.planner.check(self.scene, trajectory)
        if result:
            self.report.outcomes.append("check: passed")
            self._judge_success("check", result, self.motion.states(SHARES))
            return
        elapsed = result.fault.time / CHECKED_DURATION
        self.report.outcomes.append(f"check: refused {'on the way' if elapsed else 'at the start'}")
        share = 10 * elapsed**3 - 15 * elapsed**4 + 6 * elapsed**5  # the quintic from rest to rest
        self._judge_refusal("check", result, self.motion.states([share])[0])

    def _plan(self, allowed_time):
        goal = by_joint_name(dict(zip(self.motion.joints, self.motion.goal, strict=True)))
        return self.planner.plan(self.scene, Request(goal, group=self.motion.group, allowed_time=allowed_time))

    def _judge_path(self, result):
        trajectory = result.trajectory
        if sorted(trajectory.joint_names) != sorted(self.names):
            self.report.disagree("plan: wrong joints", f"{trajectory.joint_names}, not {self.names}")
            return
        columns = [trajectory.joint_names.index(name) for name in self.names]
        count = 10 if result.seed == "straight" and not result.iterations else 16
        states = trajectory.position(np.linspace(0, trajectory.duration, count))[:, columns]
        errors = states[[0, -1]] - self.motion.states([0, 1])
        if np.abs(np.sin(errors / 2)).max() > 1e-6:  # a continuous joint may end whole turns away
            self.report.disagree("plan: wrong ends", f"they are off by {errors}")
        self._judge_success("plan", result, states)

    def _judge_success(self, call, result, states):
        poses = self._poses(states)
        nearest = least_gap(self.spaced, poses, limit=max(result.clearance, self.min_clearance, TOUCHING))
        for gap in (nearest, least_gap(self.own, poses, limit=TOUCHING)):
            if self._is_too_near(gap):
                self.report.disagree(f"{call}: missed hit", f"a success, but in sample {gap.state} {gap}")
                return
        if nearest.distance < result.clearance - ROUNDING:
            self.report.disagree(f"{call}: clearance too large", f"{1000 * result.clearance:.3f} mm, but {nearest}")

    def _judge_refusal(self, call, result, state):
        """The pair must count, be too near, and be as far apart as is said."""
        poses = self._poses([state])
        named = [
            pair for pair in self.pairs if sorted((pair.first.name, pair.second.name)) == sorted(result.fault.names)
        ]
        gaps = [least_gap([pair], poses, limit=np.inf) for pair in named]  # several if an id is held and standing
        near = [gap for gap in gaps if not self._is_clear(gap)]
        if not near:
            kind = "wrong pair" if self._hit([state]) else "false refusal"
            truth = "; ".join(map(str, gaps)) or "that pair does not count"
            self.report.disagree(f"{call}: {kind}", f"{result.message} But {truth}")
        elif not any(self._has_depth(gap, result.fault.depth) for gap in near):
            self.report.disagree(f"{call}: wrong distance", f"{result.message} ({result.fault.depth}) But {near[0]}")
        else:
            self.report.outcomes += [f"refused: {cause}" for cause in _causes(near[0])]

    def _has_depth(self, gap, depth):
        """A refusal gives the distance that a user can measure: between the shapes, with no padding."""
        distance = gap.distance + gap.pair.first.padding
        if distance > ROUNDING:
            return abs(distance + (depth or 0.0)) <= BAND + CLEARANCE_BAND * distance
        pieces = gap.pair.first.pieces + gap.pair.second.pieces
        has_mesh = any(piece.geometry.shape.kind == "mesh" for piece in pieces)
        deepest = np.inf if has_mesh else -distance  # an overlap with a mesh has no one depth
        return depth is None or -BAND <= depth <= 1.05 * deepest + 10 * BAND

    def _draw_min_clearance(self, random):
        """Often just under or just over the distance of some pair."""
        if chance(random, 0.35):
            return 0.0
        poses = self._poses(self.motion.states(pick(random, [[0, 1], [0, 1], SHARES[::2]])))
        within_robot = [pair for pair in self.pairs if pair.second.role != "obstacle"]
        gap = least_gap(pick(random, [self.spaced, self.spaced, self.spaced, within_robot]), poses, limit=0.12)
        if gap.pair is None or gap.distance < BAND:
            return pick(random, [0.001, 0.01])
        return gap.distance * pick(random, [0.5, 0.8, 0.9, 0.97, 1.03, 1.2])

    def _poses(self, states):
        return self.world.poses(self.motion.joints, states)

    def _demand(self, pair):
        return self.min_clearance if pair.spaced else 0.0

    def _is_too_near(self, gap):
        if gap.pair is None:
            return False
        return gap.distance < max(ROUNDING, self._demand(gap.pair) * (1 - CLEARANCE_BAND) - BAND)

    def _is_clear(self, gap):
        return gap.distance > self._demand(gap.pair) * (1 + CLEARANCE_BAND) + TOUCHING + BAND

    def _hit(self, states):
        """A gap that is surely too small, or None."""
        poses = self._poses(states)
        gaps = [least_gap(self.spaced, poses, self.min_clearance + TOUCHING), least_gap(self.own, poses, TOUCHING)]
        return next(filter(self._is_too_near, gaps), None)

    def _line_is_wide_open(self):
        for count in (len(SHARES), 400):  # the few samples settle most cases
            poses = self._poses(self.motion.states(np.linspace(0, 1, count)))
            for pairs, demand in ((self.spaced, self.min_clearance), (self.own, 0.0)):
                if least_gap(pairs, poses, limit=demand + WIDE_MARGIN).pair:
                    return False
        return True


def _causes(gap):
    """What a true refusal was about, for the tally."""
    first, second, spaced = gap.pair
    if second.role == "obstacle":
        yield f"{first.role} and obstacle"
        yield f"obstacle's {gap.pieces[1].geometry.shape.kind}"
    else:
        yield "two bodies of the robot" if spaced else "one arm's own"
    if gap.enclosed:
        yield "inside a mesh"
    elif gap.distance > TOUCHING + BAND:
        yield "only by min_clearance"
    elif first.padding and gap.distance + first.padding > BAND:
        yield "only by padding"
