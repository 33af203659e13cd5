"""Statistics over the records of a run."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.data import Record

# A phrase of the referee's, and the kind of fault that it stands for.
FAULT_KINDS = {
    " hits ": "collision",
    "misses the goal": "goal",
    "position limits": "position limit",
    "too fast near": "braking limit",
    "velocity limit": "velocity",
    "acceleration limit": "acceleration",
    "jerk limit": "jerk",
    "torque limit": "torque",
    "at rest": "not at rest",
    "is turned by": "path constraint",
    "outside its region": "path constraint",
    "leg ": "line, speed or blend",
}
SLIGHT = re.compile(r"reaches 1\.0[01]")  # a rate under 2% over its limit


@dataclass(frozen=True)
class Summary:
    """Times, in ms, cover every problem. The motion's means cover the solved ones, faulty or not."""

    problems: int
    solved: int
    valid: int
    forgiven: int  # valid, or only under 2% over a rate limit
    median: float
    mean: float
    percentile_95: float
    path_median: float  # of the time to a peer's bare path, before it is timed
    arrival: float  # s: the time to plan plus the duration
    duration: float
    length: float
    roughness: float
    faults: Counter[str]  # how many trajectories have each kind

    @property
    def faulty(self) -> int:
        return self.solved - self.valid


def summarise(records: list[Record]) -> Summary:
    solved = [record for record in records if record["solved"]]
    times = [1e3 * record["seconds"] for record in records] or [math.nan]
    return Summary(
        problems=len(records),
        solved=len(solved),
        valid=sum(not record["faults"] for record in solved),
        forgiven=sum(map(is_forgiven, records)),
        median=float(np.median(times)),
        mean=float(np.mean(times)),
        percentile_95=float(np.percentile(times, 95)),
        path_median=float(np.median([1e3 * record.get("path_seconds", math.nan) for record in solved] or math.nan)),
        arrival=_finite_mean([arrival(record) for record in solved]),
        **{key: _finite_mean([record[key] for record in solved]) for key in ("duration", "length", "roughness")},
        faults=Counter(kind for record in solved for kind in set(map(fault_kind, record["faults"]))),
    )


def is_forgiven(record: Record) -> bool:
    return record["solved"] and all(map(SLIGHT.search, record["faults"]))


def arrival(record: Record) -> float:
    return record["seconds"] + record["duration"]


def fault_kind(fault: str) -> str:
    kind = next((kind for phrase, kind in FAULT_KINDS.items() if phrase in fault), "other")
    return f"{kind}, by under 2%" if SLIGHT.search(fault) else kind


def wins(theirs: list[Record], ours: list[Record], measure: Callable[[Record], float]) -> int:
    """On how many of the same problems their motion has at most slight faults, and the lower `measure`."""
    usable = ((a, b) for a, b in zip(theirs, ours, strict=True) if is_forgiven(a))
    return sum(not b["solved"] or measure(a) < measure(b) for a, b in usable)


def _finite_mean(values: list[float]) -> float:
    finite = list(filter(math.isfinite, values))
    return sum(finite) / len(finite) if finite else math.nan
