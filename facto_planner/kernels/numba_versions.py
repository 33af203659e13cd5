"""The fence around numba's internals, which this folder alone uses and which a new release of numba may change."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numba

OLDEST, NEWEST = (0, 58), (0, 68)  # the releases that are known to work; setup.cfg states them too


class UnsupportedNumba(ImportError):
    """The kernels do not work with the numba that is installed."""


@contextmanager
def numba_internals() -> Iterator[None]:
    """A failure inside is blamed on numba's version, if that is one that was never tried."""
    try:
        yield
    except UnsupportedNumba:
        raise
    except Exception as error:
        installed = tuple(int(number) for number in re.findall(r"\d+", numba.__version__)[:2])
        if OLDEST <= installed <= NEWEST:
            raise
        oldest, newest = ("{}.{}".format(*version) for version in (OLDEST, NEWEST))
        raise UnsupportedNumba(
            f"facto_planner's kernels do not work with numba {numba.__version__} ({error!r:.200}). They work with "
            f"{oldest} to {newest}: run pip install 'numba=={newest}.*', or look for a newer facto_planner."
        ) from error
