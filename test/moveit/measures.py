"""What measure.py can measure. Each yields the lines of its report."""

import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import yaml
from launched import Launched, LaunchedPanda
from moveit_msgs.msg import MotionSequenceRequest, PlanningScene
from moveit_msgs.msg import MoveItErrorCodes as Codes
from samples import LEFT, arm, diff, no_obstacles, request

from facto_planner import Planner, Robot, messages
from facto_planner.messages.geometry import PRIMITIVE_CODES
from facto_planner.ros.conversions import as_message
from facto_planner.ros.goal_scenes import Revisions

MBM = ("bookshelf_small", "bookshelf_tall", "bookshelf_thin", "box", "cage", "table_pick", "table_under_pick")
PER_SET = 10


def problems(data, sets, count=PER_SET):
    """The set's name, the scene's file and the request's content."""
    for name in sets:
        for file in sorted((data / "problems" / name).glob("request*.yaml"))[:count]:
            yield name, file.with_name(file.name.replace("request", "scene")), yaml.safe_load(file.read_bytes())


def whole_scene(file, robot):
    return as_message(PlanningScene, messages.scene_message(messages.load_scene(file, robot)))


def panda_request(content, **fields):
    goal = {item["joint_name"]: item["position"] for item in content["goal_constraints"][0]["joint_constraints"]}
    start = positions_of(content["start_state"]) | {f"panda_finger_joint{number}": 0.04 for number in (1, 2)}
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


def processor_time(pids):
    """Of all their threads so far, in s."""
    threads = [file for pid in pids for file in Path(f"/proc/{pid}/task").glob("*/schedstat")]
    return sum(int(file.read_text().split()[0]) for file in threads) / 1e9


def timed_plan(panda, message):
    """The client's wait and the processor time of all three processes, in ms, and whether it succeeded."""
    pids = [panda.pid("move_group"), *panda.started_nodes()]
    used, began = processor_time(pids) + time.process_time(), time.perf_counter()
    reply = panda.plan(message)
    waited, used = time.perf_counter() - began, time.process_time() + processor_time(pids) - used
    return 1e3 * waited, 1e3 * used, reply.error_code.val == Codes.SUCCESS


def summary(rows):
    waits, used, successes = np.transpose(rows)
    words = f"median wait {np.median(waits):.1f} ms, median processor time {np.median(used):.1f} ms"
    return f"{successes.sum():.0f} of {len(rows)} solved, {words}"


def against_ompl(data):
    """Each problem has a new scene, and the pipelines take turns to go first."""
    robot, rows = Robot.load(data / "robots/panda"), {"facto": [], "ompl": []}
    with running(LaunchedPanda) as panda:
        for number, (_, file, content) in enumerate(problems(data, MBM, count=5)):
            scene = whole_scene(file, robot)
            panda.replace_scene(scene)
            for pipeline in sorted(rows, reverse=number % 2):
                if number == 0:  # or it would wait for the node to start
                    panda.plan(panda_request(content, pipeline_id=pipeline))
                time.sleep(0.3)  # the node's mirror of the scene settles, as it would while the arm moves
                rows[pipeline].append(timed_plan(panda, panda_request(content, pipeline_id=pipeline)))
    yield from (f"{pipeline}: {summary(rows[pipeline])}" for pipeline in rows)


def reading(data):
    """CPU time in the node's own code, for a scene in which one object is new, and for the request."""
    robot, rows = Robot.load(data / "robots/panda"), []
    planner, revisions = Planner(robot), Revisions(robot)
    planner.warm_up()
    for _, file, content in problems(data, MBM):
        whole, asked = whole_scene(file, robot), panda_request(content)
        whole.name = "facto:old"
        planner.plan(*messages.read_request(asked, revisions.read(whole)))
        whole = whole_scene(file, robot)
        whole.world.collision_objects[0].pose.position.z += 1e-3
        changes = diff(whole.world.collision_objects[0])
        changes.name, changes.robot_state.joint_state = "facto:new:old", whole.robot_state.joint_state
        whole.name, row = "facto:whole", []
        for message in (changes, whole):
            began = time.thread_time()
            scene, legs = messages.read_request(asked, revisions.read(message))
            row.append(time.thread_time() - began)
        began = time.thread_time()
        planner.plan(scene, legs)
        rows.append([*row, time.thread_time() - began])
    changes, whole, planning = 1e3 * np.median(rows, axis=0)
    yield f"as changes {changes:.2f} ms, as a whole scene {whole:.2f} ms, planning {planning:.2f} ms"


def close_work(data):
    """The arm is taken to each problem's start, and then move_group plans and executes the sequence."""
    robot, arrived = Robot.load(data / "robots/fr3"), dict.fromkeys(("pick", "place", "tool_path"), 0)
    with running(Launched, "fr3.launch.py") as cell:
        for name, file, content in problems(data, arrived):
            asked = as_message(MotionSequenceRequest, spelt_out(content))
            start = positions_of(content["items"][0]["req"]["start_state"])
            assert cell.apply(no_obstacles())
            cell.go_to({joint: start[joint] for joint in arm(LEFT)})
            cell.go_to({"fr3_finger_joint1": start["fr3_finger_joint1"]}, group="fr3_hand")
            scene = diff(*whole_scene(file, robot).world.collision_objects)
            scene.robot_state.attached_collision_objects = asked.items[0].req.start_state.attached_collision_objects
            assert cell.apply(scene)
            response = cell.move(asked)
            if response.error_code.val != Codes.SUCCESS:
                yield f"{file}: {response.error_code.message}"
                continue
            goal = asked.items[-1].req.goal_constraints[0]
            wanted = goal.position_constraints[0].constraint_region.primitive_poses[0].position
            end = cell.pose(goal.position_constraints[0].link_name, cell.await_rest()).position
            arrived[name] += np.linalg.norm([end.x - wanted.x, end.y - wanted.y, end.z - wanted.z]) < 1e-3
    yield from (f"{name}: {count} of {PER_SET} arrived within 1 mm" for name, count in arrived.items())
