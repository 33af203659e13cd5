"""A cancel reaches into long kernels and preparations, and nothing is shared by accident. No test here is timed."""

import pickle
import threading
from concurrent.futures import Future
from types import SimpleNamespace

import numpy as np
import pytest
import trimesh

from facto_planner import Cells, Mesh, Planner, Request, Robot, Scene, Sphere, Status
from facto_planner.collision import collision_scene as collision
from facto_planner.collision.contacts import contacts_at
from facto_planner.kernels.watch import Watch
from facto_planner.support.memo import Recent

from support.cell_parts import ball, joint, link, urdf

TURNTABLE = Robot(urdf(link("base"), link("table", ball(0.01)), joint("table", "base")))


def ball_in_socket(watch):
    """Every triangle is about as near as any other, so the trees spare no work."""
    scene, inner, outer = Scene(TURNTABLE), *(trimesh.creation.icosphere(4, radius) for radius in (0.1, 0.11))
    scene.attach("ball", "table", Mesh(inner.vertices, inner.faces))
    scene.add("socket", Mesh(outer.vertices, outer.faces))
    model = collision.CollisionScene(scene, ["table"], watch=watch.counters).model
    return contacts_at(model, np.zeros(1), 0.02, 0.0), model


def test_a_kernel_asks_its_watch_again_and_again_and_stops_when_told():
    questions = []
    contacts, _ = ball_in_socket(watch := Watch(lambda: bool(questions.append(1))))
    assert len(questions) > 3 and not watch.stopped and contacts["gap"].min() == pytest.approx(0.01, abs=1e-3)
    questions.clear()
    _, model = ball_in_socket(watch := Watch(lambda: not questions.append(1)))
    assert len(questions) == 1 and watch.stopped and (model.scratch.gaps < 0).all()


def test_an_interrupt_inside_a_kernel_is_kept_for_its_owner():
    def interrupted():
        raise KeyboardInterrupt

    ball_in_socket(watch := Watch(interrupted))
    assert watch.stopped and isinstance(watch.errors[0], KeyboardInterrupt)


def test_a_cancel_does_not_wait_for_a_large_scene_whose_preparation_then_serves_the_next_request(monkeypatch):
    began, may_end, builds, build = threading.Event(), threading.Event(), [], collision.build_obstacles

    def slow_build(*arguments):
        builds.append(began.set())
        may_end.wait(60)
        return build(*arguments)

    planner, scene = Planner(TURNTABLE), Scene(TURNTABLE)
    planner.warm_up()
    monkeypatch.setattr(collision, "build_obstacles", slow_build)
    scene.add("cloud", Cells(np.random.default_rng(0).uniform(1, 2, (20_000, 3)), 0.01))
    request = Request({"table": 1}, allowed_time=60)
    cancelled = planner.plan(scene, request, began)
    assert cancelled.status is Status.PREEMPTED and "still being prepared" in cancelled.message
    may_end.set()
    assert planner.plan(scene, request) and len(builds) == 1


def test_a_memo_forgets_a_computation_that_failed():
    memo = Recent(1)
    with pytest.raises(ZeroDivisionError):
        memo.get("key", lambda: 1 / 0)
    assert memo.get("key", lambda: 2) == 2 and memo.get("key", lambda: 3) == 2


def test_plan_many_hands_over_each_scene_as_it_was_yielded():
    scene, handed = Scene(TURNTABLE), []

    def problems():
        for x in (1, 2):
            scene.add("post", Sphere(0.1), (x, 0, 0))
            yield scene, Request({"table": 1})

    def submit(_, snapshot, request):
        handed.append(snapshot)
        (future := Future()).set_result(None)
        return future

    list(Planner(TURNTABLE).plan_many(problems(), SimpleNamespace(submit=submit)))
    assert [each.frame_pose("post")[0, 3] for each in handed] == [1, 2]


@pytest.mark.parametrize("pickled", [False, True])
def test_no_pose_that_a_scene_takes_or_gives_can_change_it(pickled):
    scene, given = Scene(TURNTABLE), np.eye(4)
    scene.add("post", (Sphere(0.1), given), given, subframes={"top": given})
    scene.set_frame("corner", given)
    scene = pickle.loads(pickle.dumps(scene)) if pickled else scene
    given[0, 3] = 1
    for frame in ("post", "post/top", "corner", "base", ""):
        scene.frame_pose(frame)[0, 3] = 1
        assert scene.frame_pose(frame)[0, 3] == 0
    post = scene.objects["post"]
    assert not any(pose.flags.writeable for pose in (post.pose, post.parts[0].pose, post.subframes["top"]))
