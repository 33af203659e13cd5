"""Thousands of requests through one node, whose memory must stay flat. Too slow for CI, and Linux only.

python test/ros/support/run.py -s test/ros/soak.py
"""

import os
import random
import statistics
import time
from collections import Counter
from pathlib import Path

from moveit_msgs.msg import MoveItErrorCodes as Codes
from moveit_msgs.msg import PlanningScene
from samples import LEFT, RIGHT, arm, blocked_scene, box, diff, endless_request, no_obstacles, request, turned

from facto_planner import Box, Mesh, messages
from facto_planner.ros.conversions import as_message

REQUESTS = int(os.environ.get("FACTO_SOAK_REQUESTS", 5000))
SAMPLES = 20
GROWTH = 5.0  # MiB allowed between the second quarter of the run and the last


def random_mesh(rng, size):
    vertices = [[rng.uniform(-size, size) for _ in range(3)] for _ in range(30)]
    return Mesh(vertices, [rng.sample(range(30), 3) for _ in range(50)])


def new_scene(empty, rng, holding):
    """A whole scene whose names, shapes and padding have never been seen before."""
    scene, tag = empty.copy(), rng.getrandbits(64)
    scene.add(f"wall {tag}", Box(0.4, 0.06, rng.uniform(0.3, 0.45)), (0.6, 0, 0.2))
    scene.add(f"mesh {tag}", random_mesh(rng, 0.1), (-0.6, rng.uniform(-0.5, 0.5), 0.3))
    scene.set_padding("fr3_link4", rng.uniform(0, 0.005))
    if holding:
        scene.attach(f"held {tag}", "fr3_hand", random_mesh(rng, 0.015), (0, 0, 0.16))
    return as_message(PlanningScene, messages.scene_message(scene))


def workload(rig, empty, rng):
    """(share in per cent, expected code, a function that makes one request)."""

    def across(holding):
        return rig.move(request(arm(RIGHT), arm(LEFT)), new_scene(empty, rng, holding), plan_only=True)

    def own_scene():
        assert rig.apply(no_obstacles())
        assert rig.apply(diff(box(f"box {rng.getrandbits(64)}", (0.1, 0.1, rng.uniform(0.1, 1)), (2, 0, 0))))
        return rig.plan(request(turned(rng.uniform(-1, 1))))

    def into_the_wall():
        return rig.move(request(arm([0, *LEFT[1:]])), new_scene(empty, rng, False), plan_only=True)

    def cancelled():
        handle = rig.start_move(endless_request(), blocked_scene(), plan_only=True)
        handle.cancel_goal_async()
        return rig.reply(handle).result

    return [
        (25, Codes.SUCCESS, lambda: across(holding=False)),
        (10, Codes.SUCCESS, lambda: across(holding=True)),
        (25, Codes.SUCCESS, own_scene),
        (2, Codes.SUCCESS, lambda: rig.move(request(turned(rng.uniform(-0.005, 0.005))))),
        (15, Codes.GOAL_IN_COLLISION, into_the_wall),
        (15, Codes.INVALID_GOAL_CONSTRAINTS, lambda: rig.plan(request({f"joint {rng.getrandbits(64)}": 0}))),
        (4, Codes.TIMED_OUT, lambda: rig.move(endless_request(0.03), blocked_scene(), plan_only=True)),
        (4, Codes.PREEMPTED, cancelled),
    ]


def usage(pid):
    """Resident memory in MiB, and threads."""
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return int(status["VmRSS"].split()[0]) / 1024, int(status["Threads"])


def test_memory_and_threads_stay_flat(rig, scene):
    rng, codes, samples, began = random.Random(0), Counter(), [], time.monotonic()
    kinds = workload(rig, scene, rng)
    for number, (_, code, ask) in enumerate(rng.choices(kinds, [kind[0] for kind in kinds], k=REQUESTS), 1):
        outcome = ask().error_code
        assert outcome.val == code, outcome
        codes[code] += 1
        if number % (REQUESTS // SAMPLES) == 0:
            samples.append(usage(rig.process.child.pid))
            print(
                "{} requests, {:.0f} s: {:.1f} MiB, {} threads".format(number, time.monotonic() - began, *samples[-1])
            )
    print(f"Requests by error code: {dict(codes)}")
    (memory, threads), quarter = zip(*samples, strict=True), SAMPLES // 4
    assert statistics.median(memory[-quarter:]) < statistics.median(memory[quarter : 2 * quarter]) + GROWTH
    assert threads[-1] <= threads[quarter] + 2
