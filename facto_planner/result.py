"""What the planner answers."""

from __future__ import annotations

from dataclasses import dataclass, replace

from facto_planner.errors import Status
from facto_planner.trajectory.trajectory import Trajectory


@dataclass(frozen=True)
class Fault:
    """What is wrong, and where. The fields that do not apply are empty."""

    message: str
    names: tuple[str, ...] = ()  # the two bodies in contact, or the joint or link at fault
    point: tuple[float, float, float] | None = None  # of a contact, in the planning frame
    depth: float | None = None  # of a contact, in m; negative where only the demanded clearance is missed
    time: float | None = None  # along a checked trajectory, in s
    positions: dict[str, float] | None = None  # the planned joints, where it happens
    leg: int | None = None  # of a sequence, from 0

    def within(self, opening: str) -> Fault:
        """A message that is only a clause, as the end of a sentence."""
        return replace(self, message=f"{opening} {self.message}.")


@dataclass(frozen=True, eq=False)
class Result:
    """True when it succeeded.

    Attributes:
        status: Its value is MoveIt's error code.
        message: One sentence; for a failure, the cause.
        trajectory: The certified motion, or None.
        seconds: Wall time from the scene and request to the result, without compiling.
        clearance: A proved lower bound, in m, on the distance to obstacles and between arms over the whole motion.
        seed: Where the optimiser started: "still", "previous", "straight", "detour" or "sampled". It is "line"
            for a stroke of the tool, which needs no optimiser.
        iterations: Optimiser steps over all seeds.
        goal_index: The goal that was reached: 0, or 1 + its place in `alternative_goals`.
        fault: The details of a failure.
        warnings: Defaults that were assumed, and input that was adjusted or has no effect.
    """

    status: Status
    message: str
    trajectory: Trajectory | None = None
    seconds: float = 0.0
    clearance: float = 0.0
    seed: str = ""
    iterations: int = 0
    goal_index: int = 0
    fault: Fault | None = None
    warnings: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.status is Status.SUCCESS


class PlanningFailure(Exception):
    """Ends a request from deep inside the planner, which turns it into a Result."""

    def __init__(self, status: Status, fault: Fault) -> None:
        super().__init__(fault.message)
        self.status, self.fault = status, fault

    @property
    def is_interruption(self) -> bool:
        return self.status in (Status.TIMED_OUT, Status.PREEMPTED)
