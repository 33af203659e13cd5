"""What measure.py can measure. Each yields the lines of its report."""

import tempfile
import time
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from launched import Launched, LaunchedPanda
from moveit_msgs.msg import MotionSequenceRequest, PlanningScene
from moveit_msgs.msg import MoveItErrorCodes as Codes
from samples import LEFT, arm, diff, no_obstacles, request

from benchmarks.data import MBM, Case, cases, load_referee
from benchmarks.summary import fault_kind, is_forgiven
from facto_planner import Planner, Robot, messages
from facto_planner.messages.field_reader import as_plain
from facto_planner.messages.geometry import PRIMITIVE_CODES
from facto_planner.ros.conversions import as_message
from facto_planner.ros.goal_scenes import Revisions

SETTLE = 0.3  # s for move_group to publish a new scene and for the nodes to mirror it, as they would while an arm moves
PATH_FAULTS = {"collision", "goal", "position limit", "other"}  # the last is a wrong start. No retiming mends these


class Answer(NamedTuple):
    case: Case
    wait: float  # s
    trajectory: dict | None


def problems(data, sets, count):
    """Each case, and its request's content."""
    for name in sets:
        for case in cases(data, name)[:count]:
            yield case, yaml.safe_load(case.request_file.read_bytes())


def whole_scene(file, robot):
    return as_message(PlanningScene, messages.scene_message(messages.load_scene(file, robot)))


def panda_request(content, fingers=None, **fields):
    """With MoveGroupInterface's time and attempts, at full speed."""
    goal = {item["joint_name"]: item["position"] for item in content["goal_constraints"][0]["joint_constraints"]}
    start = positions_of(content["start_state"])
    start |= {f"panda_finger_joint{number}": fingers for number in (1, 2) if fingers}
    message = request(goal, start, group="panda_arm", allowed_planning_time=5, num_planning_attempts=1, **fields)
    message.start_state.is_diff = False  # or move_group would wait a second for joint states
    return message


def positions_of(state):
    return dict(zip(state["joint_state"]["name"], state["joint_state"]["position"], strict=True))


def spelt_out(value, key=""):
    """A file's lists for poses and words for shapes, as a message has them."""
    if isinstance(value, dict):
        return {name: spelt_out(item, name) for name, item in value.items()}
    if key == "orientation" or (key == "position" and isinstance(value, list) and len(value) == 3):
        return dict(zip("xyzw", value, strict=False))
    if isinstance(value, list):
        return [spelt_out(item) for item in value]
    return PRIMITIVE_CODES[value] if key == "type" else value


@contextmanager
def running(kind, *arguments):
    with tempfile.TemporaryDirectory() as folder, kind(Path(folder), *arguments, prints_log=False) as launched:
        yield launched


def answers_in_turn(panda, pipelines, data, count, fingers=None):
    """Each problem has a new scene, and the pipelines take turns to go first."""
    robot, answers = Robot.load(data / "robots/panda"), {pipeline: [] for pipeline in pipelines}
    for pipeline in pipelines:  # or the first problem would wait for a node to start
        panda.plan(panda_request(next(problems(data, MBM, 1))[1], fingers, pipeline_id=pipeline))
    for number, (case, content) in enumerate(problems(data, MBM, count)):
        asked = [panda_request(content, fingers, pipeline_id=pipeline) for pipeline in pipelines]
        panda.replace_scene(whole_scene(case.scene_file, robot))
        time.sleep(SETTLE)
        for turn in np.random.default_rng(number).permutation(len(asked)):
            answers[pipelines[turn]].append(timed_plan(panda, case, asked[turn]))
    return answers


def timed_plan(panda, case, message):
    began = time.perf_counter()
    reply = panda.plan(message)
    wait, is_solved = time.perf_counter() - began, reply.error_code.val == Codes.SUCCESS
    return Answer(case, wait, as_plain(reply.trajectory.joint_trajectory) if is_solved else None)


def waits(answers):
    """Failures are included."""
    median, high = 1e3 * np.percentile([answer.wait for answer in answers], [50, 95])
    solved = sum(answer.trajectory is not None for answer in answers)
    return f"{solved} of {len(answers)} solved, wait {median:.1f} ms in the median and {high:.1f} ms at 95%"


def verdicts(answers, referee):
    """The referee's verdict on each solved case."""
    solved = [answer for answer in answers if answer.trajectory]
    return {answer.case: referee.judge(answer.case.for_referee(), answer.trajectory) for answer in solved}


def validity(judged):
    kinds = [set(map(fault_kind, verdict.faults)) for verdict in judged.values()]
    forgiven = sum(is_forgiven({"solved": True, "faults": verdict.faults}) for verdict in judged.values())
    sound = sum(own.isdisjoint(PATH_FAULTS) for own in kinds)
    faults = dict(Counter(kind for own in kinds for kind in own))
    return f"{kinds.count(set())} valid, {forgiven} within 2%, {sound} with a sound path, faults {faults}"


def mean_arrival(answers, judged, among):
    return np.mean([answer.wait + judged[answer.case].duration for answer in answers if answer.case in among])


def against_ompl(data, count):
    """On moveit_resources' Panda, whose fingers open less far than the problems ask."""
    with running(LaunchedPanda, "side_by_side.launch.py") as panda:
        answers = answers_in_turn(panda, ["facto", "facto_first", "ompl"], data, count, fingers=0.04)
    yield from (f"{pipeline}: {waits(own)}" for pipeline, own in answers.items())


def pipelines(data, count):
    """On the problems' own Panda, so that the referee can judge every answer."""
    with running(LaunchedPanda, "side_by_side.launch.py", f"robot:={data / 'robots/panda'}") as panda:
        answers = answers_in_turn(panda, ["facto", "facto_first", "ompl", "stomp", "chomp"], data, count)
    judged = {pipeline: verdicts(own, load_referee(data)) for pipeline, own in answers.items()}
    for pipeline, own in answers.items():
        both = judged[pipeline].keys() & judged["facto"].keys()
        yield f"{pipeline}: {waits(own)}, {validity(judged[pipeline])}"
        if both:
            theirs, ours = (mean_arrival(answers[name], judged[name], both) for name in (pipeline, "facto"))
            yield f"{pipeline}: mean time to arrive {theirs:.2f} s, and facto's on the same problems {ours:.2f} s"


def reading(data, count):
    """Processor time in the node's own code, for a scene in which one object is new, and for the request."""
    robot, rows = Robot.load(data / "robots/panda"), []
    planners, revisions = [Planner(robot), Planner(robot, stop_at="first")], Revisions(robot)
    for case, content in problems(data, MBM, count):
        whole, asked, row = whole_scene(case.scene_file, robot), panda_request(content), []
        whole.name = "facto:old"
        for planner in planners:
            planner.plan(*messages.read_request(asked, revisions.read(whole)))
        changed = whole.world.collision_objects[0]
        changes = diff(changed)
        changes.name, changes.robot_state.joint_state = "facto:new:old", whole.robot_state.joint_state
        for message, planner in zip((changes, whole), planners, strict=True):
            changed.pose.position.z += 1e-4
            began = time.thread_time()
            scene, legs = messages.read_request(asked, revisions.read(message))
            read = time.thread_time()
            planner.plan(scene, legs)
            row += [read - began, time.thread_time() - read]
        rows.append(row)
    changes, default, whole, first = 1e3 * np.median(rows, axis=0)
    yield f"as changes {changes:.2f} ms, as a whole scene {whole:.2f} ms"
    yield f"planning {default:.2f} ms, and {first:.2f} ms to the first motion"


def close_work(data, count):
    """The arm is taken to each problem's start, and then move_group plans and executes the sequence."""
    robot, arrived = Robot.load(data / "robots/fr3"), dict.fromkeys(("pick", "place", "tool_path"), 0)
    with running(Launched, "fr3.launch.py") as cell:
        for case, content in problems(data, arrived, count):
            asked = as_message(MotionSequenceRequest, spelt_out(content))
            start = positions_of(content["items"][0]["req"]["start_state"])
            assert cell.apply(no_obstacles())
            cell.go_to({joint: start[joint] for joint in arm(LEFT)})
            cell.go_to({"fr3_finger_joint1": start["fr3_finger_joint1"]}, group="fr3_hand")
            scene = diff(*whole_scene(case.scene_file, robot).world.collision_objects)
            scene.robot_state.attached_collision_objects = asked.items[0].req.start_state.attached_collision_objects
            assert cell.apply(scene)
            response = cell.move(asked)
            if response.error_code.val != Codes.SUCCESS:
                yield f"{case.request_file}: {response.error_code.message}"
                continue
            goal = asked.items[-1].req.goal_constraints[0]
            wanted = goal.position_constraints[0].constraint_region.primitive_poses[0].position
            end = cell.pose(goal.position_constraints[0].link_name, cell.await_rest()).position
            arrived[case.set] += np.linalg.norm([end.x - wanted.x, end.y - wanted.y, end.z - wanted.z]) < 1e-3
    yield from (f"{name}: {number} of {count} arrived within 1 mm" for name, number in arrived.items())
