"""Checked conversion of users' numbers and arrays."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from facto_planner.errors import InputError

Array = NDArray[Any]


def as_number(value: Any, what: str, minimum: float = -math.inf, maximum: float = math.inf) -> float:
    """A finite float within [minimum, maximum]."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, not {value!r:.60}.")
    if not minimum <= number <= maximum:
        bound = f"at least {minimum:g}" if number < minimum else f"at most {maximum:g}"
        raise InputError(f"{what} must be {bound}, not {number:g}.")
    return number


def as_positive(value: Any, what: str, maximum: float = math.inf) -> float:
    """A finite float above zero."""
    number = as_number(value, what, maximum=maximum)
    if number <= 0:
        raise InputError(f"{what} must be above 0, not {number:g}.")
    return number


def as_array(value: Any, what: str, shape: tuple[int, ...] | None = None) -> Array:
    """A read-only copy as finite floats. In `shape`, -1 stands for any length."""
    try:
        array = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be an array of numbers, not {value!r:.60}.") from None
    if shape is not None and (
        array.ndim != len(shape) or any(want not in (-1, got) for want, got in zip(shape, array.shape, strict=True))
    ):
        raise InputError(f"{what} must have shape {str(shape).replace('-1', 'n')}, not {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"{what} contains NaN or infinity.")
    array.flags.writeable = False
    return array
