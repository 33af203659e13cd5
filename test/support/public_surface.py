"""The public surface as a set of facts, one to a line. It needs no ROS.

At a release, record them: python test/support/public_surface.py > test/released/surface_VERSION.txt
"""

import argparse
import ast
import contextlib
import dataclasses
import enum
import importlib
import inspect
import itertools
import re
import runpy
import sys
from pathlib import Path
from unittest import mock

import yaml

import facto_planner
from facto_planner import Box, InputError, Planner, Request, Robot, Scene, Trajectory

ROOT = Path(facto_planner.__file__).parents[1]
MODULES = ("facto_planner", "facto_planner.constraints", "facto_planner.messages")
LAUNCH_MODULES = ("launch", "launch_ros", "ament_index_python")
LAUNCH_PARTS = ("launch.actions", "launch_ros.actions", "launch_ros.parameter_descriptions")
# Where a node's source names one of these, it reads that parameter of move_group's.
BORROWED_PARAMETERS = (
    "robot_description",
    "robot_description_semantic",
    "robot_description_planning",
    "default_robot_padding",
    "default_robot_scale",
    "moveit_simple_controller_manager",
    "controller_names",
    "action_ns",
)
REQUIRES = " requires "  # marks the facts that must not be added, where all others must not go


def shown(value):
    """A default value, with nothing that depends on the machine."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return repr(str(value) if isinstance(value, Path) else value).replace(str(ROOT), "ROOT")


def argument_facts(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters):
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            yield f"{name} takes any {parameter.kind.description} arguments"
            continue
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            yield f"{name} takes the keyword {parameter.name}"
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name} at position {position}"
        if parameter.default is parameter.empty:
            yield f"{name}{REQUIRES}{parameter.name}"
        else:
            yield f"{name} defaults {parameter.name} to {shown(parameter.default)}"


def class_facts(name, kind):
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{member} is {value.value}" for member, value in kind.__members__.items())
        return
    if issubclass(kind, Exception):
        yield from (f"{name} is caught as {base.__name__}" for base in kind.__mro__ if base.__module__ == "builtins")
    yield from argument_facts(name, kind)
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name} exists" for field in dataclasses.fields(kind) if field.name[0] != "_")
    for member, value in inspect.getmembers(kind):
        if member[0] != "_" and not hasattr(Exception, member) and not hasattr(tuple, member):
            yield f"{name}.{member} exists"
            if inspect.isfunction(value) or inspect.ismethod(value):
                yield from argument_facts(f"{name}.{member}", value)


def python_facts():
    for module in map(importlib.import_module, MODULES):
        for short in module.__all__:
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            yield f"{name} exists"
            if inspect.isfunction(value):
                yield from argument_facts(name, value)
            elif inspect.isclass(value):
                yield from class_facts(name, value)


def attribute_facts():
    """Of the objects that a program is handed."""
    robot = Robot.load("fr3")
    scene, planner = Scene(robot), Planner(robot)
    scene.add("block", Box(1, 1, 1))
    result = planner.plan(scene, Request("ready", allowed_time=60))
    objects = {
        "robot": robot,
        "scene": scene,
        "scene.objects[name]": scene.objects["block"],
        "planner": planner,
        "result": result,
        "result.fault": result.fault,
        "trajectory": Trajectory(["joint"], [0, 1], [[0], [1]]),
        "error": InputError("Why."),
    }
    for name, value in objects.items():
        members = [member for member in dir(value) if member[0] != "_" and not hasattr(Exception, member)]
        yield from (f"{name}.{member} exists" for member in members)
    for option, default in dataclasses.asdict(planner.options).items():
        yield f"option {option} defaults to {shown(default)}"


def parser_facts(command, parser):
    yield f"{command} exists"
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                yield from parser_facts(f"{command} {name}", subparser)
            continue
        for flag in action.option_strings or [action.dest.upper()]:
            yield f"{command} takes {flag} with {'one' if action.nargs is None else action.nargs} value"
            yield from (f"{command} takes {flag} {choice}" for choice in action.choices or ())
            if action.required:
                yield f"{command}{REQUIRES}{flag}"
            elif action.default not in (None, argparse.SUPPRESS):
                yield f"{command} defaults {flag} to {shown(action.default)}"


def command_facts():
    parse = mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit)
    with parse as parsing, contextlib.suppress(SystemExit):
        runpy.run_module("facto_planner", run_name="__main__")
    yield from parser_facts("facto", parsing.call_args.args[0])


def launch_facts():
    """Each launch file is run against stand-ins for ROS, which note the arguments that it declares."""
    for file in (ROOT / "launch").glob("*.launch.py"):
        ros = {name: mock.MagicMock() for name in (*LAUNCH_MODULES, *LAUNCH_PARTS)}
        ros["ament_index_python.packages"] = mock.MagicMock(get_package_share_directory=lambda _: str(ROOT))
        with mock.patch.dict(sys.modules, ros), mock.patch.object(sys, "path", list(sys.path)):
            runpy.run_path(str(file))["generate_launch_description"]()
        for call in ros["launch.actions"].DeclareLaunchArgument.call_args_list:
            if "default_value" in call.kwargs:
                yield f"{file.name} defaults {call.args[0]} to {shown(call.kwargs['default_value'])}"
            else:
                yield f"{file.name}{REQUIRES}{call.args[0]}"
        yield f"{file.name} exists"


def parameter_facts():
    from facto_planner.ros.settings import defaults_file

    def flattened(values, prefix=""):
        for key, value in values.items():
            if isinstance(value, dict):
                yield from flattened(value, f"{key}.")
            else:
                yield f"node parameter {prefix}{key} defaults to {shown(value)}"

    yield from flattened(yaml.safe_load(defaults_file())["/**/facto_planner"]["ros__parameters"])
    for file in (ROOT / "moveit_plugin").rglob("*.cpp"):
        names = re.findall(r'prefix \+ "(\w+)"', file.read_text(encoding="utf-8"))
        yield from (f"plugin parameter {name} exists" for name in names)


def interface_name(node):
    """A literal name, in which `facto/` stands for a computed prefix."""
    if isinstance(node, ast.JoinedStr):
        text = "".join(part.value if isinstance(part, ast.Constant) else "facto/" for part in node.values)
    else:
        text = node.value if isinstance(node, ast.Constant) else None
    return text if isinstance(text, str) and re.fullmatch(r"[a-z_/]+", text) else None


def typed_names(tree):
    """(type, name) wherever the two stand side by side: in a call, in a tuple, or as a key and its tuple."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call | ast.Tuple):
            items = node.args if isinstance(node, ast.Call) else node.elts
            yield from itertools.pairwise(items)
        elif isinstance(node, ast.Dict):
            for key, value in zip(node.keys, node.values, strict=True):
                yield (value.elts[0] if isinstance(value, ast.Tuple) and value.elts else value), key


def interface_facts():
    """The node's topics, services and actions, from the source of every module that imports a ROS package."""
    for file in (ROOT / "facto_planner").rglob("*.py"):
        tree = ast.parse(file.read_text(encoding="utf-8"))
        imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        types = {
            alias.asname or alias.name: f"{node.module}.{alias.name}".replace(".", "/")
            for node in imports
            for alias in node.names
            if re.fullmatch(r"\w+_msgs\.(msg|srv|action)", node.module or "")
        }
        for kind, name in typed_names(tree):
            if isinstance(kind, ast.Name) and kind.id in types and interface_name(name):
                yield f"node interface {interface_name(name)} is a {types[kind.id]}"
        if any((node.module or "").startswith("rclpy") for node in imports):
            texts = {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
            yield from (f"node parameter {name} is read" for name in BORROWED_PARAMETERS if name in texts)


def public_surface():
    kinds = python_facts, attribute_facts, command_facts, launch_facts, parameter_facts, interface_facts
    return {fact for kind in kinds for fact in kind()}


if __name__ == "__main__":
    print("\n".join(sorted(public_surface())))
