import contextlib
import io
import math
import shutil
import signal
import socket
import subprocess
import sys
import threading
from functools import partial
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest
from matplotlib.image import imread

from facto_planner import Box, Cells, Cone, Cylinder, Mesh, Plane, Request, Sphere, Status, Trajectory
from facto_planner.cli import main
from facto_planner.cli.demo import load_demo, load_place
from facto_planner.messages import load_request

from support.browser import HEIGHT, PATIENCE, WIDTH, open_page, wait_for

pytest.importorskip("viser")
from facto_planner.view.viewer import Viewer

SWING = Request({"fr3_joint1": 0.8})
MARKUP = '<img id="injected" src="x"> **bold** {1+1}'


@pytest.fixture
def page(tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("chromium is not on PATH")
    with open_page(chromium, tmp_path / "profile") as page:
        yield page
    outside = [url for url in page.requested if not url.startswith(("http://127.0.0.1:", "data:", "blob:"))]
    assert not outside


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def showing(planner, scene, request, trajectory=None, earlier=()):
    viewer = Viewer(planner, scene, request, trajectory, free_port(), earlier)
    thread = threading.Thread(target=viewer.run)
    thread.start()
    try:
        yield viewer
    finally:
        viewer.close()
        thread.join()


def status(page):
    return wait_for(lambda: page.evaluate("document.getElementById('status')?.textContent"))


def click(page, label):
    page.evaluate(f"[...document.querySelectorAll('label')].find(e => e.textContent == '{label}').click()")


def pixels(page, chosen):
    """How many pixels to the left of the controls have such a colour."""
    return chosen(*imread(io.BytesIO(page.screenshot()))[:, : WIDTH - 350, :3].T).sum()


def test_dragging_a_handle_replans(page, planner, scene):
    with showing(planner, scene, SWING) as viewer:
        (handle,) = viewer.handles
        before, camera = np.array(handle.position), viewer.server.initial_camera
        handle.wxyz = 0.0, 1.0, 0.0, 0.0  # still pointing down, with its x arrow to the right
        camera.look_at, camera.position = before, before + np.array([0, -1, 0])
        page.call("Page.navigate", url=viewer.address)
        assert status(page).startswith("Planned in")
        wait_for(lambda: pixels(page, lambda r, g, b: (r > 0.8) & (g < 0.4) & (b > g + 0.1)) > 20)  # that arrow
        scale = HEIGHT / 2 / math.tan(camera.fov / 2)  # pixels for a metre
        page.drag((WIDTH / 2 + 0.13 * scale, HEIGHT / 2), (WIDTH / 2 + 0.28 * scale, HEIGHT / 2))

        def arrived():
            motion = viewer.result.trajectory
            hand = motion and scene.robot.link_poses(motion.positions[-1])["fr3_hand_tcp"][:3, 3]
            return motion and np.allclose(hand - before, [0.15, 0, 0], atol=0.01)

        wait_for(arrived)
        wait_for(lambda: status(page) == viewer.summary)


def test_every_shape_the_spheres_and_playing(page, planner, scene):
    cloud = np.indices((32, 32, 32)).reshape(3, -1).T * 0.005
    shapes = [Box(0.1, 0.1, 0.1), Sphere(0.05), Cylinder(0.1, 0.05), Cone(0.1, 0.05), Mesh(np.eye(3) / 9, [[0, 1, 2]])]
    for i, shape in enumerate([*shapes, Cells(cloud[:99], 0.005), Cells(cloud, 0.005)]):
        scene.add(f"shape {i}", shape, (0.8, 0.2 * i - 0.5, 0.1))
    scene.add("wall", Plane(0, 1, 0, -1.5))
    scene.attach("rod", "fr3_hand_tcp", Cylinder(0.1, 0.01), (0, 0, 0.08))
    with showing(planner, scene, SWING) as viewer:
        page.call("Page.navigate", url=viewer.address)
        assert status(page).startswith("Planned in")
        wait_for(lambda: pixels(page, lambda r, g, b: (r > g) & (g > b + 0.08)) > 2000)  # obstacles

        def teal(r, g, b):
            return (g > r + 0.1) & (b > r + 0.1) & (abs(g - b) < 0.04)

        without = pixels(page, teal)
        click(page, "Spheres")
        wait_for(lambda: pixels(page, teal) > without + 2000)
        slider = "document.querySelector('[role=slider]').getAttribute('aria-valuenow')"
        at_goal = page.evaluate(slider)
        click(page, "Play")
        wait_for(lambda: page.evaluate(slider) != at_goal)


def test_a_refusal_shows_its_contact_and_plain_names(page, planner, scene):
    scene.add(MARKUP, Box(0.15, 0.15, 0.15), scene.frame_pose("fr3_hand_tcp")[:3, 3])
    with showing(planner, scene, SWING) as viewer:
        assert viewer.result.status is Status.START_STATE_IN_COLLISION
        page.call("Page.navigate", url=viewer.address)
        assert "START_STATE_IN_COLLISION" in status(page) and MARKUP in status(page)
        assert page.evaluate("document.getElementById('injected') === null")
        assert viewer.server.initial_camera.look_at == pytest.approx(viewer.result.fault.point)
        # Wide enough for the settled picture, whose red is bluer than that of the first frames.
        wait_for(lambda: pixels(page, lambda r, g, b: (r > g + 0.3) & (abs(g - b) < 0.15)) > 2000)


def test_a_given_trajectory_is_checked_and_has_no_handles(planner, scene):
    with showing(planner, scene, None, Trajectory(["fr3_joint2"], [0, 0.1], [[0], [1]])) as viewer:
        assert viewer.summary.startswith("Not certified") and viewer.result.fault.names == ("fr3_joint2",)
        assert not viewer.handles


def test_earlier_motions_play_first_and_a_drag_moves_a_sequences_last_goal(planner):
    scene, request_file = load_demo("pick")
    scene, legs = load_request(request_file, scene)
    pick = planner.plan(scene, legs).trajectory
    with showing(planner, *load_place(scene, pick), earlier=[(scene, pick)]) as viewer:
        assert viewer.summary.endswith("clear but where it rests.")
        (early_stage, start), (late_stage, grasp) = viewer._staged(0), viewer._staged(pick.duration)
        assert early_stage is not late_stage
        assert np.allclose([[*start.values()], [*grasp.values()]], pick.positions[[0, -1]])
        before = viewer.result
        viewer.handles[0].position = (0.5, 0.3, 0.17)
        viewer._dragged.set()
        wait_for(lambda: viewer.result is not before)
        end = scene.robot.link_poses(viewer.result.trajectory.positions[-1])["fr3_hand_tcp"]
        assert end[:3, 3] == pytest.approx([0.5, 0.3, 0.17], abs=0.002)


def test_the_command_serves_a_demo_until_interrupted():
    command = [sys.executable, "-m", "facto_planner", "view", "swap", "--no-browser", f"--port={free_port()}"]
    heed_interrupts = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job inherits ignoring them
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, preexec_fn=heed_interrupts) as process:
        try:
            assert process.stdout.readline().startswith("Planned in")
            address = process.stdout.readline().split()[1].rstrip(".")
            assert address.startswith("http://127.0.0.1:")
            with build_opener(ProxyHandler({})).open(address, timeout=PATIENCE) as reply:
                assert b"<html" in reply.read()
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == 0
        finally:
            process.kill()


def test_bad_arguments_and_a_missing_extra(monkeypatch, capsys):
    assert main(["view", "cup", "--robot", "fr3"]) == main(["view", "--scene", "scene.yaml"]) == 2
    monkeypatch.setitem(sys.modules, "viser", None)
    assert main(["view"]) == 2
    errors = capsys.readouterr().err
    assert "with a demo's name" in errors and "needs --robot" in errors and "optional extra 'view'" in errors
