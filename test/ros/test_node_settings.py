"""The node's settings. These tests need no ROS."""

from dataclasses import fields

import pytest
import yaml

from facto_planner import InputError
from facto_planner.options import Options
from facto_planner.robot.resources import data_folder
from facto_planner.ros.settings import DECLARATIONS, Settings, defaults_file, make_settings

DEFAULTS = data_folder() / "config" / "planner_node.yaml"


def test_the_defaults_file_is_up_to_date():
    advice = "run: python -m facto_planner.ros.settings > config/planner_node.yaml"
    assert DEFAULTS.read_text(encoding="utf-8").strip() == defaults_file(), advice


def test_the_defaults_file_holds_every_option_at_its_default():
    (node,) = yaml.safe_load(defaults_file()).values()
    assert node["ros__parameters"]["options"] == {option.name: option.default for option in fields(Options)}
    assert make_settings({name: declared.default for name, declared in DECLARATIONS.items()}) == Settings()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("max_requests", 0),
        ("max_requests", 1.5),
        ("execution.timeout", float("nan")),
        ("execution.time_out", 1.0),
        ("failed_request_folder", 3),
        ("options.straight_seed", "yes"),
        ("service_namespace", "two words"),
    ],
)
def test_a_bad_value_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        make_settings({name: value})


def test_a_preset_takes_effect_though_every_parameter_has_a_value():
    every = {name: declared.default for name, declared in DECLARATIONS.items()}
    options = make_settings(every | {"options.preset": "paper", "options.margin": 0.07}).options
    assert (options.time_law, options.margin) == ("uniform", 0.07)
