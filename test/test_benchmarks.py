"""The benchmarks' statistics and tables."""

import importlib
import math
from pathlib import Path

import pytest

from facto_planner.options import make_options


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
    slight = solved(0.001, 1.0, "j1 reaches 1.019 of its velocity limit")
    assert module("summary").summarise([slight]).faults == {"velocity, by under 2%": 1}
    assert module("summary").wins([*RECORDS, slight], [solved(0.001, 9.0)] * 4, "duration") == 2


def test_a_target_is_met_missed_or_not_run(module):
    summarise = module("summary").summarise
    text = module("tables").targets_table(summarise(RECORDS), summarise([solved(0.06, 3.0)]), summarise([]), {})
    assert "OMPL + TOPP-RA's | 3.00 | 4.00 | yes |" in text
    assert "RoboPlan's | 3.00 | - | not run |" in text
    assert "| Mean duration s | 3.00 | 2.70 | **no** |" in text


def test_close_work_is_timed_against_plain_poses(module):
    summarise = module("summary").summarise
    sets = {"pick": [solved(0.004, 2.0)], "place": [solved(0.004, 3.3)], "insert": [solved(0.03, 9.0)], "tool_path": []}
    text = module("tables").close_work_table(
        {k: summarise(v) for k, v in sets.items()}, summarise([solved(0.002, 2.0)])
    )
    assert "| pick | 1/1 | 2.00 | 2.50 | 4.00 | 2.00 | 3 | yes |" in text
    assert text.count("**no**") == 2 and "tool_path" not in text


def test_cells_keep_three_figures(module):
    assert list(map(module("tables").cell, [1234.5, 12.34, 1.234, 7, math.nan])) == ["1234", "12.3", "1.23", "7", "-"]


def test_the_report_holds_only_the_finished_parts(module, tmp_path):
    module("runs").save(tmp_path / "raw/facto/box.json", {"every": 10, "time_limit": 5.0, "records": RECORDS})
    text = module("report").report(tmp_path)
    assert "| box | 3 | 2 | 1 | 1 | 3.00 |" in text
    assert "One problem in 10" in text
    assert "Ablation" not in text


def test_every_variant_has_valid_options_and_its_own_folder(module):
    variants = [variant for part in module("variants").VARIANTS.values() for variant in part]
    assert len({variant.folder for variant in variants}) == len(variants)
    for variant in variants:
        for name in variant.sets:
            make_options(variant.options(name))
