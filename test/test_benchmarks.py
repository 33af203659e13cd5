"""The benchmarks' statistics and tables."""

import importlib
import math
from collections import defaultdict
from pathlib import Path

import pytest
import yaml

from facto_planner.options import Options


@pytest.fixture
def module(monkeypatch):
    """The benchmarks are not installed with the package."""
    monkeypatch.syspath_prepend(Path(__file__).parents[1])
    return lambda name: importlib.import_module(f"benchmarks.{name}")


def solved(seconds, duration, *faults):
    motion = {"duration": duration, "length": 5.0, "roughness": 30.0}
    return {"seconds": seconds, "solved": True, "faults": list(faults), **motion}


RECORDS = [
    solved(0.001, 2.0),
    solved(0.003, 4.0, "at 1.000 s hand hits shelf", "j1 reaches 1.200 of its acceleration limit"),
    {"seconds": 5.0, "solved": False, "faults": []},
]


def test_failures_count_in_times_but_not_in_the_motion(module):
    summary = module("summary").summarise(RECORDS)
    assert (summary.problems, summary.solved, summary.valid, summary.faulty) == (3, 2, 1, 1)
    assert (summary.median, summary.duration) == pytest.approx((3.0, 3.0))
    assert summary.faults == {"collision": 1, "acceleration": 1}


def test_a_peer_is_forgiven_a_slight_excess_but_no_other_fault(module):
    summary, slight = module("summary"), solved(0.001, 1.0, "j1 reaches 1.019 of its velocity limit")
    assert summary.summarise([slight]).faults == {"velocity, by under 2%": 1}
    assert (summary.summarise([*RECORDS, slight]).valid, summary.summarise([*RECORDS, slight]).forgiven) == (1, 2)
    assert summary.wins([*RECORDS, slight], [solved(0.001, 9.0)] * 4, summary.arrival) == 2


def test_a_target_is_met_missed_or_not_run(module):
    summarise = module("summary").summarise
    planners, nothing = (defaultdict(lambda: summarise([])) for _ in range(2))
    planners["FACTO"] = planners["FACTO, first motion"] = summarise(RECORDS)
    planners["OMPL + TOPP-RA"] = summarise([solved(0.28, 3.0)])
    text = module("tables").targets_table(planners, nothing, nothing)
    assert "OMPL + TOPP-RA's | 3.00 | 4.00 | yes |" in text
    assert "RoboPlan's | 3.00 | - | not run |" in text
    assert "| Mean arrival s | 3.00 | 2.18 | **no** |" in text


def test_close_work_is_timed_against_plain_poses(module):
    sets = {"pick": [solved(0.004, 2.0)], "place": [solved(0.004, 3.3)], "insert": [solved(0.03, 9.0)], "tool_path": []}
    sets = {name: module("summary").summarise(records) for name, records in sets.items()}
    text = module("tables").close_work_table(sets, sets | {"fr3_pose": module("summary").summarise([solved(0.002, 2)])})
    assert "| pick | 1/1 | 2.00 | 2.50 | 4.00 | 2.00 | 3 | yes |" in text
    assert text.count("**no**") == 2 and "tool_path" not in text


def test_cells_keep_three_figures(module):
    assert list(map(module("tables").cell, [1234.5, 12.34, 1.234, 7, math.nan])) == ["1234", "12.3", "1.23", "7", "-"]


def test_the_report_holds_only_the_finished_parts(module, tmp_path):
    for folder in ("facto", "facto_first_motion"):
        module("runs").save(
            tmp_path / "raw" / folder / "box.json", {"every": 10, "time_limit": 5.0, "records": RECORDS}
        )
    text = module("report").report(tmp_path)
    assert "| box | 3 | 1 / 1 | 1 / 1 | 3.00 / 3.00 |" in text
    assert "One problem in 10" in text
    assert "Ablation" not in text


def test_every_variant_has_valid_options_and_its_own_files(module):
    variants = [variant for part in module("variants").VARIANTS.values() for variant in part]
    files = [(variant.folder, name) for variant in variants for name in variant.sets]
    assert len(set(files)) == len(files)
    for variant in variants:
        for name in variant.sets:
            Options(**variant.options(name))


def test_a_generated_problem_is_solved_and_the_judge_finds_what_is_spoilt(module, tmp_path):
    if not module("arms").DESCRIPTIONS.is_dir():
        pytest.skip("example-robot-data is not installed")
    module("generated").write_set(tmp_path, "posts", "panda", ("posts",), count=1)
    (case,) = module("data").cases(tmp_path, "posts")
    motion = module("planners.facto").plan(case, 60.0, {"stop_at": "first"}).trajectory

    def faults(trajectory):
        return set(map(module("summary").fault_kind, module("judge").judge(case, trajectory)["faults"]))

    assert not faults(motion)
    assert faults(motion | {"points": motion["points"][:-20]}) == {"goal", "not at rest"}
    ends = [motion["points"][0], motion["points"][-1] | {"time_from_start": 0.1}]
    assert {"velocity", "acceleration", "torque"} <= faults(motion | {"points": ends})
    scene = yaml.safe_load(case.scene_file.read_text())
    scene["world"]["collision_objects"][0]["primitives"][0]["dimensions"][2] = 2.0  # the table rises over the arm
    case.scene_file.write_text(yaml.safe_dump(scene))
    assert faults(motion) == {"collision"}
