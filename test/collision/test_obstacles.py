import numpy as np
import pytest

from facto_planner import Box, Cells, Mesh, Plane, Request, Sphere, Status
from facto_planner.collision.obstacles import build_obstacles


@pytest.fixture
def crowded(scene):
    random = np.random.default_rng(0)
    for i in range(160):
        scene.add(f"box{i}", Box(0.1, 0.2, 0.3), random.uniform(2, 9, 3))
        if i == 50:
            scene.add("nothing", Cells(np.zeros((0, 3)), 0.1))
            scene.add("cloud", Cells(random.uniform(0, 1, (20, 3)), 0.1), (3, 0, 0))
            scene.add("mixed", [(Sphere(0.1), (0, 0, 1)), Mesh(np.eye(3), [[0, 1, 2]])], (4, 0, 0))
            scene.add("floor", Plane(0, 0, 1, 1))
    return scene


@pytest.mark.parametrize("names", [["box0"], ["nothing"], ["box159", "mixed", "floor", "nothing"]])
def test_moving_a_few_objects_gives_the_arrays_that_a_new_scene_would(crowded, names):
    earlier = build_obstacles(tuple(crowded.objects.values()))
    before = earlier.obstacles.solids.tobytes()
    for name in names:
        crowded.move(name, (1, 2, -3, 0.6, 0, 0, 0.8))
    objects = tuple(crowded.objects.values())
    patched, fresh = build_obstacles(objects, earlier), build_obstacles(objects)
    assert patched.shapes is earlier.shapes and earlier.obstacles.solids.tobytes() == before
    assert all(a is b for a, b in zip(patched.shapes, fresh.shapes, strict=True))
    for array in ("solids", "order", "groups"):
        assert (getattr(patched.obstacles, array) == getattr(fresh.obstacles, array)).all()


def test_each_plan_sees_the_latest_move_and_the_latest_shape(planner, crowded):
    request, hand = Request({"fr3_joint1": 0.8}), crowded.frame_pose("fr3_hand_tcp")
    assert planner.plan(crowded, request)
    crowded.move("box70", hand)
    assert "box70" in planner.plan(crowded, request).fault.names
    crowded.move("box70", (2, 0, 0))
    assert planner.plan(crowded, request)
    crowded.add("box70", Sphere(1.8), (2, 0, 0))
    assert planner.plan(crowded, request).status is Status.START_STATE_IN_COLLISION
