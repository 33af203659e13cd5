"""Expanding a xacro with its arguments, with or without ROS."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from facto_planner.errors import InputError
from facto_planner.robot.resources import MISSING_PACKAGES, find_resource
from facto_planner.support.documents import read_text

_XACRO_IN_USE = threading.Lock()  # xacro keeps its state in globals


class Expansion(NamedTuple):
    text: str
    arguments: frozenset[str] = frozenset()  # those that it used
    files: frozenset[Path] = frozenset()  # those that it included or loaded, resolved


class _Arguments(dict[str, str]):
    """Remembers which arguments xacro reads. xacro adds the default of each one that is declared."""

    def __init__(self, given: Mapping[str, str]) -> None:
        super().__init__(given)
        self.used: set[str] = set()

    def __getitem__(self, name: str) -> str:
        self.used.add(name)
        return super().__getitem__(name)


def as_xacro_args(given: Any) -> dict[str, str]:
    """The values as the texts that xacro takes."""
    if not isinstance(given, Mapping):
        raise InputError(f'xacro_args must be a mapping, such as {{"ur_type": "ur5e"}}, not {given!r:.60}.')
    for name, value in given.items():
        if value is None or isinstance(value, list | tuple | Mapping):
            raise InputError(f"The xacro argument {name} must be text, a number, true or false, not {value!r:.60}.")
    return {name: str(value).lower() if isinstance(value, bool) else str(value) for name, value in given.items()}


def expand(path: Path, given: Mapping[str, str]) -> Expansion:
    """The text of a URDF or SRDF, expanded if it is a xacro."""
    text = read_text(path)
    if path.suffix.lower() != ".xacro" and "<xacro:" not in text and "$(arg " not in text and "$(find " not in text:
        return Expansion(text)
    import xacro

    arguments = _Arguments(given)
    missing: dict[str, InputError] = {}

    @cache
    def find(package: str) -> str:
        """A package that is absent matters only if a file of it is read. Many are named just for a simulator."""
        try:
            return str(find_resource(f"package://{package}", path.parent).absolute())
        except InputError as error:
            missing[MISSING_PACKAGES + package] = error
            return MISSING_PACKAGES + package

    with _XACRO_IN_USE, _finding_packages_with(find):
        try:
            text = xacro.process_file(str(path.absolute()), mappings=arguments).toxml()
        except Exception as error:  # xacro evaluates Python expressions, which raise anything
            cause = " ".join(str(error).partition("[Errno")[0].split()).rstrip(".") or str(error)
            absent = [problem for place, problem in missing.items() if f"{place}/" in cause]
            explanation = absent[0] if absent else f"{cause}. {_advice_on(arguments)}".strip()
            raise InputError(f"{path}: xacro failed: {explanation}") from None
        return Expansion(
            text, frozenset(arguments.used), frozenset(Path(file).resolve() for file in xacro.all_includes)
        )


@contextmanager
def _finding_packages_with(find: Callable[[str], str]) -> Iterator[None]:
    """xacro resolves $(find ...) through ament alone, and offers no hook for another way."""
    import xacro.substitution_args as substitutions

    original = substitutions._eval_find
    substitutions._eval_find = substitutions._eval_dict["find"] = find
    try:
        yield
    finally:
        substitutions._eval_find = substitutions._eval_dict["find"] = original


def _advice_on(arguments: _Arguments) -> str:
    """A xacro that needs an argument either lacks it, or fails on a default that is only a placeholder."""
    undefined = sorted(arguments.used - arguments.keys())
    if not undefined and not arguments:
        return ""
    name = undefined[0] if undefined else "NAME"
    ways = f'--xacro-arg {name}:=VALUE, or xacro_args={{"{name}": VALUE}} in Python'
    if undefined:
        return f"Give the argument with {ways}."
    values = ", ".join(f"{name}:={value}" for name, value in arguments.items())
    return f"Its arguments were {values}. Set one with {ways}."
