import json
import subprocess
import sys
from pathlib import Path

import pytest

from facto_planner import Planner
from facto_planner.cli import main
from facto_planner.cli.demo import DEMOS
from facto_planner.messages import load_trajectory

from support.message_samples import SRDF, URDF, box, joint_goal, joints, pose, world

LIMITS = {"joint_limits": {name: {"max_acceleration": 5.0} for name in ("pan", "wrist")}}
FILES = ["--robot", "arm", "--scene", "scene.yaml", "--request", "request.yaml"]
FAR, IN_THE_WAY, AT_THE_GOAL = (world(box("crate", pose=at)) for at in (pose(2.0), pose(0.5), pose(0.27, 0.42)))
SWING = {"group_name": "arm", "start_state": joints(pan=-1.0), "goal_constraints": [joint_goal(pan=1.0, wrist=0.5)]}


def write(name, content):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FACTO_DEBUG", raising=False)
    write("arm/arm.urdf", URDF)
    write("arm/arm.srdf", SRDF.format(kind="fixed"))
    write("arm/joint_limits.yaml", LIMITS)
    write("scene.yaml", FAR)
    write("request.yaml", SWING)


@pytest.mark.parametrize("name", DEMOS)
def test_demos(name, capsys):
    assert main(["demo", name]) == 0
    assert len(load_trajectory("trajectory.json").joint_names) == (14 if DEMOS[name][0] == "fr3_dual" else 7)
    output = capsys.readouterr()
    assert "Certified" in output.out and "warning" not in output.err


def test_the_pick_demo_goes_on_to_place(fr3):
    assert main(["demo", "pick"]) == 0
    pick, place = load_trajectory("trajectory.json"), load_trajectory("trajectory_place.json")
    assert place.positions[0].tolist() == pick.positions[-1].tolist()
    assert fr3.link_poses(place.positions[-1])["fr3_hand_tcp"][:3, 3] == pytest.approx([0.5, 0.3, 0.145], abs=1e-4)


def test_a_sequence_is_planned_checked_plotted_and_benchmarked(capsys):
    back = {"group_name": "arm", "planner_id": "PTP", "goal_constraints": [joint_goal(pan=0.0, wrist=0.0)]}
    sequence = {"items": [{"req": SWING}, {"req": back | {"max_cartesian_speed": 0.3}}]}
    for name, content in {
        "request.yaml": sequence,
        "set/request0001.yaml": sequence,
        "set/scene0001.yaml": FAR,
    }.items():
        write(name, content)
    assert main(["plan", *FILES, "--plot", "planned.png"]) == 0 and "of 2 legs" in capsys.readouterr().out
    assert main(["check", *FILES, "--trajectory", "trajectory.json", "--plot", "checked.png"]) == 0
    assert main(["bench", "set", "--robot", "arm", "--output", "results"]) == 0
    assert Path("planned.png").exists() and Path("checked.png").exists()
    write("request.yaml", {"items": [{"req": SWING}, {"req": back | {"max_cartesian_speed": 0.1}}]})
    capsys.readouterr()
    assert main(["check", *FILES, "--trajectory", "trajectory.json"]) == 1
    assert "Leg 2 of 2" in capsys.readouterr().out


@pytest.mark.parametrize("output", ["out/t.json", "t.yaml", "t.csv"])
def test_plan_then_check(output, capsys):
    assert main(["plan", *FILES, "--output", output]) == 0
    assert load_trajectory(output).positions[[0, -1]].ravel().tolist() == pytest.approx([-1, 0, 1, 0.5])
    assert main(["check", *FILES, "--trajectory", output]) == 0
    write("scene.yaml", IN_THE_WAY)
    capsys.readouterr()
    assert main(["check", *FILES[:4], "--trajectory", output]) == 1
    verdict = capsys.readouterr().out
    assert "crate" in verdict and "At 0." in verdict


def test_robot_files_may_be_anywhere_and_the_scene_is_optional():
    robot = ["--urdf", "arm/arm.urdf", "--srdf", "arm/arm.srdf", "--limits", "arm/joint_limits.yaml"]
    assert main(["plan", *robot, "--request", "request.yaml"]) == 0
    assert load_trajectory("trajectory.json").joint_names == ("pan", "wrist")


def test_options_reach_the_planner():
    main(["plan", *FILES, "--output", "quick.json"])
    main(["plan", *FILES, "--output", "slow.json", "--option", "limit_share=0.25", "--option", "sampled_seeds=false"])
    assert load_trajectory("slow.json").duration > 1.5 * load_trajectory("quick.json").duration


def test_no_plan_exits_with_1_and_the_reason(capsys):
    write("scene.yaml", AT_THE_GOAL)
    assert main(["plan", *FILES]) == 1
    assert "GOAL_IN_COLLISION" in capsys.readouterr().out and not Path("trajectory.json").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--robot", "nowhere"], "No robot 'nowhere'"),
        (["--scene", "absent.yaml"], "Cannot read absent.yaml"),
        (["--scene", "request.yaml"], "request.yaml: Unknown key 'group_name'"),
        (["--output", "t.txt"], "Unknown file ending '.txt'"),
        (["--output", "scene.yaml/t.json"], "Cannot write"),
        (["--option", "margn=0.1"], "Did you mean 'margin'"),
        (["--option", "margin"], "NAME=VALUE"),
        (["--option", "margin=wide"], "margin must be a finite number"),
    ],
)
def test_bad_input_exits_with_2(arguments, cause, capsys):
    assert main(["plan", *FILES, *arguments]) == 2
    assert cause in capsys.readouterr().err


def test_a_bug_gives_one_line_instead_of_a_traceback(monkeypatch, capsys):
    monkeypatch.setattr(Planner, "plan", lambda *_: 1 / 0)
    assert main(["plan", *FILES]) == 1
    assert "internal error: ZeroDivisionError" in capsys.readouterr().err


def write_set(*problems):
    for number, (scene, request) in enumerate(problems, 1):
        write(f"set/scene{number:04}.yaml", scene)
        write(f"set/request{number:04}.yaml", request | {"planner_id": "RRT"})


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_bench(jobs, capsys):
    write_set((FAR, SWING), (AT_THE_GOAL, SWING), (FAR, SWING))
    Path("out").mkdir()
    write("out/set/trajectory0002.json", "from an earlier run")
    write("out/set/notes.txt", "kept")
    assert main(["bench", "set", "--robot", "arm", "--output", "out", "--jobs", jobs]) == 1
    written = sorted(path.name for path in Path("out/set").iterdir())
    assert written == ["notes.txt", "results.json", "trajectory0001.json", "trajectory0003.json"]
    results = json.loads(Path("out/set/results.json").read_text())
    outcomes = [(result["problem"], result["status"]) for result in results]
    assert outcomes == [("0001", "SUCCESS"), ("0002", "GOAL_IN_COLLISION"), ("0003", "SUCCESS")]
    assert results[0]["duration"] == load_trajectory("out/set/trajectory0001.json").duration
    assert results[0]["seconds"] > 0 and "crate" in results[1]["message"]
    output = capsys.readouterr()
    assert "2/3" in output.out and output.err.count("'RRT'") == 1


def test_bench_carries_on_after_bad_problems(capsys):
    refused_by_the_planner = SWING | {"goal_constraints": [joint_goal(grip=0.02)]}
    write_set((world(box("a", "nowhere")), SWING), (FAR, refused_by_the_planner), (FAR, SWING))
    assert main(["bench", "set", "--robot", "arm", "--output", "out"]) == 2
    first, second, third = (result["status"] for result in json.loads(Path("out/set/results.json").read_text()))
    assert (first, second == "SUCCESS", third) == ("FRAME_TRANSFORM_FAILURE", False, "SUCCESS")
    assert "scene0001.yaml" in capsys.readouterr().err


def test_bench_needs_problems(capsys):
    assert main(["bench", "arm", "--robot", "arm", "--output", "out"]) == 2
    assert "no requestNNNN.yaml" in capsys.readouterr().err


def test_the_package_runs_as_a_module():
    checkout = Path(__file__).resolve().parents[2]
    shown = subprocess.run([sys.executable, "-m", "facto_planner", "--help"], cwd=checkout, capture_output=True)
    assert shown.returncode == 0 and all(command in shown.stdout for command in (b"demo", b"plan", b"bench", b"check"))
