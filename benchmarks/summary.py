"""Statistics over the records of a run."""

from __future__ import annotations

import math
import re
from collections import Counter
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
    median: float
    mean: float
    percentile_95: float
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
        len(records),
        len(solved),
        sum(not record["faults"] for record in solved),
        float(np.median(times)),
        float(np.mean(times)),
        float(np.percentile(times, 95)),
        *(_finite_mean([record[key] for record in solved]) for key in ("duration", "length", "roughness")),
        Counter(kind for record in solved for kind in set(map(fault_kind, record["faults"]))),
    )


def fault_kind(fault: str) -> str:
    kind = next((kind for phrase, kind in FAULT_KINDS.items() if phrase in fault), "other")
    return f"{kind}, by under 2%" if SLIGHT.search(fault) else kind


def wins(theirs: list[Record], ours: list[Record], key: str) -> int:
    """On how many of the same problems their motion has at most slight faults, and the lower `key`."""
    usable = ((a, b) for a, b in zip(theirs, ours, strict=True) if a["solved"] and all(map(SLIGHT.search, a["faults"])))
    return sum(not b["solved"] or a[key] < b[key] for a, b in usable)


def _finite_mean(values: list[float]) -> float:
    finite = list(filter(math.isfinite, values))
    return sum(finite) / len(finite) if finite else math.nan
