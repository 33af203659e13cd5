"""The launch argument xacro_args. `ros2 launch` may be unable to import the planner, so this stands alone."""

from __future__ import annotations

import shlex

import xacro


class _Arguments(dict[str, str]):
    """Remembers which arguments xacro reads."""

    def __init__(self, given: dict[str, str]) -> None:
        super().__init__(given)
        self.used: set[str] = set()

    def __getitem__(self, name: str) -> str:
        self.used.add(name)
        return super().__getitem__(name)


def parse_arguments(text: str) -> dict[str, str]:
    """NAME:=VALUE or NAME=VALUE, with spaces between them and quotes round a value that has spaces."""
    arguments = {}
    for word in shlex.split(text):
        name, equals, value = word.partition("=")
        if not equals:
            raise RuntimeError(f"xacro_args needs NAME:=VALUE, not {word!r}.")
        arguments[name.removesuffix(":")] = value
    return arguments


def expand(file: str, given: dict[str, str]) -> tuple[str, set[str]]:
    """The file's XML, and the names of the arguments that it used."""
    arguments = _Arguments(given)
    try:
        return xacro.process_file(file, mappings=arguments).toxml(), arguments.used
    except xacro.XacroException as error:
        raise RuntimeError(f'{file}: {error}\nGive its arguments as xacro_args:="NAME:=VALUE ...".') from None
