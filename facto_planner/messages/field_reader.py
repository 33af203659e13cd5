"""One view of a message's fields, whether they come from a file or from rclpy."""

from __future__ import annotations

import array
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from facto_planner.errors import InputError, Status, unknown_name
from facto_planner.support.values import Array, as_number

FORMAT_VERSION = 1  # of the files that we write
LARGEST = 1e100  # so that squares and products of numbers stay finite
SEQUENCES = (list, tuple, array.array, np.ndarray)
SCALARS = (str, bytes, int, float, np.generic)

_split = cache(str.split)


class FieldError(InputError):
    """An error whose message already says where it is."""


class Field:
    """A value and its place in a message. A field that is left out reads as the message's default."""

    __slots__ = ("folder", "key", "parent", "value", "warnings")

    def __init__(self, value: Any, folder: Path | None = None, parent: Field | None = None, key: str | int = ""):
        self.value, self.parent, self.key = value, parent, key
        self.folder = folder  # where relative paths start
        self.warnings: list[str] = [] if parent is None else parent.warnings

    @classmethod
    def of(cls, message: Any) -> Field:
        return (message if isinstance(message, Field) else cls(message)).required()

    def __getitem__(self, key: str) -> Field:
        value = self.value.get(key) if isinstance(self.value, dict) else getattr(self.value, key, None)
        return Field(value, self.folder, self, key)

    @property
    def given(self) -> bool:
        return self.value is not None

    @property
    def path(self) -> str:
        if self.parent is None:
            return ""
        step = f"[{self.key}]" if isinstance(self.key, int) else f".{self.key}"
        return (self.parent.path + step).removeprefix(".")

    def error(self, cause: object, status: Status = Status.FAILURE) -> FieldError:
        return FieldError(self._located(cause), status)

    def warn(self, sentence: str) -> None:
        self.warnings.append(self._located(sentence))

    def blamed(self, status: Status = Status.FAILURE) -> _Blame:
        """A context in which errors get this field's path and `status`, unless they have a better one."""
        return _Blame(self, status)

    def message(self, keys: str) -> Field:
        """Check that this is a message with no other fields than `keys`, which spaces separate."""
        value, known = self.value, _split(keys)
        if isinstance(value, dict):
            for key in value:
                if key not in known:
                    raise self.error(unknown_name("key", key, known))
        elif value is not None and not hasattr(value, known[0]) and not any(hasattr(value, key) for key in known):
            raise self._expected(f"a mapping with keys such as {', '.join(known[:4])}")
        return self

    def required(self) -> Field:
        if self.value is None:
            raise self.error("It is missing.")
        return self

    def sequence(self) -> Any:
        """The raw list or array."""
        if isinstance(self.value, SEQUENCES):
            return self.value
        if self.given:
            raise self._expected("a list")
        return ()

    def items(self) -> list[Field]:
        if not len(values := self.sequence()):
            return []
        return [Field(value, self.folder, self, i).required() for i, value in enumerate(values)]

    def paired_with(self, other: Field) -> list[tuple[Field, Field]]:
        """The items of two lists that must be equally long."""
        first, second = self.items(), other.items()
        if len(first) != len(second):
            raise other.error(f"It has {len(second)} entries, but {self.key} has {len(first)}.")
        return list(zip(first, second, strict=True))

    def text(self) -> str:
        if isinstance(self.value, str) or type(self.value) is int:
            return str(self.value)
        if self.given:
            raise self._expected("text (put a name in quotes)")
        return ""

    def names(self) -> list[str]:
        """A list of texts, each of them once."""
        names = list(self.sequence())
        if set(map(type, names)) - {str}:
            names = [item.text() for item in self.items()]
        if len(set(names)) < len(names):
            raise self.error(f"{Counter(names).most_common(1)[0][0]!r} appears more than once.")
        return names

    def flag(self) -> bool:
        value = {"true": True, "false": False}.get(self.value.lower(), "") if type(self.value) is str else self.value
        if self.given and not (isinstance(value, int | np.bool_) and value in (0, 1)):
            raise self._expected("true or false")
        return bool(value)

    def number(self, minimum: float = -LARGEST, cap: float = math.inf) -> float:
        """A finite float. Anything above `cap`, infinity included, reads as `cap`."""
        if type(self.value) is float and minimum <= self.value <= LARGEST:
            return min(self.value, cap)
        if not self.given and self.parent and isinstance(self.parent.value, dict) and self.key in self.parent.value:
            raise self.error("It has no value.")
        value = cap if isinstance(self.value, float) and self.value > cap else self.value
        try:
            return min(as_number(value, "It", minimum, LARGEST), cap) if self.given else 0.0
        except InputError as error:
            raise self.error(error) from None

    def numbers(self, count: int | None = None) -> list[float]:
        values = self.sequence()
        if count is not None and len(values) != count:
            raise self.error(f"It needs {count} numbers, not {len(values)}.")
        if are_plain_floats(values):
            return list(values)
        return [item.number() for item in self.items()]

    def choice(self, codes: Mapping[str, int]) -> str:
        """The name of a constant that is given by name, by number or, as for a `byte`, by one character."""
        value = self.value if self.given else 0
        if isinstance(value, bytes | str) and len(value) == 1:
            value = ord(value) - ord("0") if ord(value) >= ord("0") else ord(value)
        for name, code in codes.items():
            if value.lower() == name if isinstance(value, str) else isinstance(value, SCALARS) and value == code:
                return name
        raise self.error(unknown_name(str(self.key), self.value, [f"{name} ({n})" for name, n in codes.items()]))

    def _expected(self, kind: str) -> FieldError:
        return self.error(f"It must be {kind}, not {self.value!r:.60}.")

    def _located(self, sentence: object) -> str:
        return f"{self.path}: {sentence}" if self.path else str(sentence)


class _Blame:
    """Every request enters dozens, and contextlib's take four times as long."""

    __slots__ = ("field", "status")

    def __init__(self, field: Field, status: Status) -> None:
        self.field, self.status = field, status

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, InputError):
            code = self.status if error.status is Status.FAILURE else error.status
            raise (
                FieldError(str(error), code) if isinstance(error, FieldError) else self.field.error(error, code)
            ) from None


def frame_of(message: Field) -> Field:
    """The `header.frame_id` of a message."""
    return message["header"].message("frame_id stamp seq")["frame_id"]


def check_version(message: Field) -> None:
    if (version := message["format_version"]).number() > FORMAT_VERSION:
        raise version.error(f"This version of facto_planner reads formats up to {FORMAT_VERSION}.")


def are_plain_floats(values: Sequence[Any]) -> bool:
    """Whether the numbers can be used with no closer look."""
    return set(map(type, values)) <= {float} and math.hypot(*values) <= LARGEST


def as_table(rows: Sequence[Any], width: int) -> Array | None:
    """Rows of finite numbers as one array, or None where they need a closer look."""
    try:
        table = np.array(rows)
    except (ValueError, TypeError):
        return None
    regular = table.shape == (len(rows), width) and table.dtype.kind in "fiu"
    return table if regular and np.isfinite(table).all() else None


def as_plain(value: Any) -> Any:
    """A live message as dicts, lists and scalars."""
    if isinstance(value, array.array | np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, bytes):
        return value[0] if len(value) == 1 else list(value)
    if value is None or isinstance(value, SCALARS):
        return value
    if isinstance(value, SEQUENCES):
        return [as_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: as_plain(item) for key, item in value.items()}
    keys = value.get_fields_and_field_types() if hasattr(value, "get_fields_and_field_types") else vars(value)
    return {key: as_plain(getattr(value, key)) for key in keys}
