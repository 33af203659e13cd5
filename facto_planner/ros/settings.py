"""The node's parameters, without ROS. `python -m facto_planner.ros.settings` prints config/planner_node.yaml."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, NamedTuple

import yaml

from facto_planner.errors import InputError, unknown_name
from facto_planner.options import Options
from facto_planner.support.values import as_number


def _setting(default: Any, description: str, *valid: float) -> Any:
    return field(default=default, metadata={"description": description, "valid": valid})


@dataclass(frozen=True)
class ExecutionSettings:
    start_tolerance: float = _setting(0.01, "How far the robot may be from the first point, in rad or m.", 1e-6, 1.0)
    goal_tolerance: float = _setting(0.02, "How far from the last point it may end, in rad or m.", 1e-6, 1.0)
    path_tolerance: float = _setting(
        0.3, "On several controllers: how far a joint may be off the shared schedule, in rad or m.", 1e-3, 10.0
    )
    start_delay: float = _setting(
        0.25, "On several controllers, or with replan: the time until the agreed start, in s.", 0.01, 60.0
    )
    timeout: float = _setting(
        2.0, "How long a controller may take to appear or answer, and the arm to settle, in s.", 0.01, 600.0
    )
    certify: bool = _setting(False, "Whether execute_trajectory certifies what it is given, and watches over it.")
    replan_time: float = _setting(0.3, "With replan: how far ahead of the arm a detour begins, in s.", 0.02, 60.0)
    replan_tolerance: float = _setting(
        0.05, "With replan: an arm that is further off its schedule stops before its detour, in rad or m.", 0.0, 10.0
    )


@dataclass(frozen=True)
class Settings:
    service_namespace: str = _setting(
        "facto", "Where the node's services, actions and outputs are. Empty, it stands in for move_group. Read once."
    )
    max_requests: int = _setting(16, "Requests that may be waiting for a plan at once; more are refused.", 1, 256)
    max_state_age: float = _setting(1.0, "Joint states that are older count as stale, in s.", 0.001, 3600.0)
    rest_velocity: float = _setting(
        0.02, "While no joint is faster, velocities count as sensor noise, in rad/s or m/s.", 0.0, 1.0
    )
    failed_request_folder: str = _setting("", "If set, failed requests are saved there for `facto plan` to replay.")
    execution: ExecutionSettings = field(default_factory=ExecutionSettings)
    options: Options = field(default_factory=Options)

    @property
    def prefix(self) -> str:
        """What the names of the services, actions and outputs begin with."""
        return f"{self.service_namespace}/" if self.service_namespace else ""


class Declaration(NamedTuple):
    """`valid` is the (minimum, maximum) of a number, or the choices of a string if they are limited."""

    default: Any
    description: str
    valid: tuple[Any, ...]

    @property
    def constraint(self) -> str:
        if not self.valid:
            return ""
        if isinstance(self.default, str):
            return f"One of {', '.join(self.valid)}."
        return "From {:.10g} to {:.10g}.".format(*self.valid)


def _declarations(defaults: Any, prefix: str = "") -> Iterator[tuple[str, Declaration]]:
    for item in fields(defaults):
        value = getattr(defaults, item.name)
        if is_dataclass(value):
            yield from _declarations(value, f"{item.name}.")
        else:
            yield prefix + item.name, Declaration(value, item.metadata["description"], item.metadata["valid"])


DECLARATIONS = dict(_declarations(Settings()))
SECTIONS = ("execution.", "options.")


def checked_value(name: str, value: Any) -> Any:
    """The value of a parameter in its declared type."""
    if name not in DECLARATIONS:
        section = name.partition(".")[0] + "."
        raise unknown_name("parameter", name, [known for known in DECLARATIONS if known.startswith(section)])
    default, _, valid = DECLARATIONS[name]
    if isinstance(default, bool | str):
        if type(value) is not type(default):
            raise InputError(
                f"{name} must be {'text' if isinstance(default, str) else 'true or false'}, not {value!r}."
            )
        if valid and value not in valid:
            raise unknown_name(name, value, valid)
        return value
    number = as_number(value, name, *valid)
    if isinstance(default, int) and not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    return type(default)(number)


def make_settings(parameters: Mapping[str, Any]) -> Settings:
    """From parameters by their full names. Those left out take their default."""
    sections: dict[str, dict[str, Any]] = {"": {}, "execution": {}, "options": {}}
    for name, value in parameters.items():
        value = checked_value(name, value)
        section, _, key = name.rpartition(".")
        sections[section][key] = value
    # A node's parameters all have values, so only one that differs from its default can override a preset.
    chosen = {
        key: value for key, value in sections["options"].items() if value != DECLARATIONS[f"options.{key}"].default
    }
    execution, options = ExecutionSettings(**sections["execution"]), Options(**chosen)
    settings = Settings(**sections[""], execution=execution, options=options)
    if not re.fullmatch(r"(/?[A-Za-z]\w*(/[A-Za-z]\w*)*)?", settings.service_namespace, re.ASCII):
        raise InputError(f"service_namespace must be a ROS name or empty, not {settings.service_namespace!r}.")
    return settings


def defaults_file() -> str:
    lines = ["# The planner node's defaults. Written by: python -m facto_planner.ros.settings", "/**/facto_planner:"]
    lines.append("  ros__parameters:")
    current = ""
    for name, declared in DECLARATIONS.items():
        section, _, key = name.rpartition(".")
        if section != current:
            current = section
            lines += ["", f"    {section}:"]
        indent = " " * (6 if section else 4)
        lines += [f"{indent}# {line}" for line in textwrap.wrap(f"{declared.description} {declared.constraint}", 112)]
        lines.append(indent + yaml.safe_dump({key: declared.default}).strip())
    return "\n".join(lines)


if __name__ == "__main__":
    print(defaults_file())
