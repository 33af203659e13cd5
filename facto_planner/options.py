"""The planner's options, each declared once with its default, meaning and range."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

from facto_planner.errors import InputError, unknown_name
from facto_planner.support.values import as_number

BASES = ("sine", "cosine", "chebyshev")

# FACTO as published, with the parameters that most of the paper's scenes have.
PAPER = {
    "stop_at": "first",
    "basis": "cosine",
    "ends": "at_rest",
    "coefficients": 5,
    "nodes": 40,
    "margin": 0.065,
    "smoothness": 5e-2,
    "objective": "paper",
    "residuals": "summed",
    "gradient_rate": 0.25,
    "hessian_rate": 0.125,
    "limit_step": "osqp",
    "task_step": "null_space",
    "arms": "separate",
    "time_law": "uniform",
    "max_iterations": 200,
    "detour_seeds": 0,
    "sampled_seeds": False,
}
PRESETS: dict[str, dict[str, Any]] = {"default": {}, "paper": PAPER}


def _option(default: Any, description: str, valid: tuple[Any, ...] = ()) -> Any:
    """`valid` is the choices of a string, or the (minimum, maximum) of a number."""
    return field(default=default, metadata={"description": description, "valid": valid})


@dataclass(frozen=True, init=False)
class Options:
    """One default setting serves every scene. An option that is not given has the preset's value, if it has one."""

    preset: str = _option("default", "Where the options that are not given get their values.", tuple(PRESETS))
    min_clearance: float = _option(0.0, "Distance from obstacles that a success must keep, in m.", (0.0, 1.0))
    resting_depth: float = _option(
        1e-3,
        "How deep a held object may be sunk into what it rests on at an end, in m; 0 refuses any contact.",
        (0.0, 0.01),
    )
    near_ends: str = _option(
        "refuse", "What to do with an end that is nearer than `min_clearance` or the padding.", ("refuse", "allow")
    )
    stop_at: str = _option(
        "quickest",
        "Go on while planning can be expected to save more time than it takes, or return the first certified motion.",
        ("quickest", "first"),
    )
    random_seed: int = _option(0, "The same input and seed give the same trajectory.", (0, 2**31 - 1))
    default_acceleration: float = _option(
        1.0, "Acceleration limit of a joint that has none, in rad/s² or m/s².", (1e-3, 1e3)
    )
    start_tolerance: float = _option(
        1e-3, "How far outside a position limit the start may be, in rad or m.", (0.0, 0.1)
    )
    feed_forward: bool = _option(False, "Give each point the torque that it needs beyond gravity's, as its efforts.")
    time_law: str = _option("optimal", "Near time-optimal, or the paper's uniform scaling.", ("optimal", "uniform"))
    limit_share: float = _option(1.0, "The paper's gamma: the share of every rate limit that is used.", (0.01, 1.0))
    torque_share: float = _option(
        0.9, "The paper's varsigma: the share used of the torque that gravity leaves.", (0.01, 0.99)
    )

    basis: str = _option("sine", "The family of basis functions.", BASES)
    ends: str = _option("free", "A path has any slope at its ends, or none as in the paper.", ("free", "at_rest"))
    coefficients: int = _option(8, "Free coefficients for each joint; more are added where needed.", (2, 64))
    nodes: int = _option(28, "Nodes at which obstacles are measured; the certificate adds more.", (4, 512))
    margin: float = _option(0.04, "The paper's epsilon: the clearance that the optimiser prefers, in m.", (1e-3, 1.0))
    smoothness: float = _option(1.5e-5, "The paper's rho: the weight of smoothness against obstacles.", (1e-9, 1e3))
    objective: str = _option(
        "duration", "Penalise speed and curvature by the joints' limits, or the paper's n².", ("duration", "paper")
    )
    cost_order: float = _option(1.0, "The paper's p: the order of the obstacle cost.", (1.0, 4.0))
    arc_length_exponent: float = _option(0.0, "The paper's q: weighs obstacle cost by a link's speed.", (0.0, 1.0))
    residuals: str = _option(
        "per_link", "One residual for each link, or the paper's sum over all spheres.", ("per_link", "summed")
    )
    gradient_rate: float = _option(1.0, "The paper's beta 1; 1 turns the gradient's moving average off.", (0.01, 1.0))
    hessian_rate: float = _option(1.0, "The paper's beta 2; 1 turns the Hessian's moving average off.", (0.01, 1.0))
    limit_step: str = _option("hinge", "Keep joint limits by a squared hinge, or the paper's QP.", ("hinge", "osqp"))
    task_step: str = _option(
        "penalty", "Keep path constraints by a penalty, or in the paper's null space.", ("penalty", "null_space")
    )
    arms: str = _option(
        "auto",
        "Solve arms separately as the paper does, jointly, or jointly only where a constraint couples them.",
        ("auto", "separate", "joint"),
    )
    max_iterations: int = _option(30, "Optimiser steps before a seed is given up.", (1, 10_000))
    polish_iterations: int = _option(4, "Steps spent improving a path that is already clear.", (0, 10_000))
    straight_seed: bool = _option(True, "Start from the straight line in joint space.")
    detour_seeds: int = _option(
        1,
        "How many seeds through a via point to try. After a straight seed they wait for RRT-Connect's first path.",
        (0, 1000),
    )
    sampled_seeds: bool = _option(True, "Start from RRT-Connect's paths until time runs out.")

    def __init__(self, /, **given: Any) -> None:
        names = [option.name for option in fields(self)]
        if unknown := [name for name in given if name not in names]:
            raise unknown_name("option", unknown[0], names)
        for option in fields(self):  # the preset comes first, so it is checked before it is used
            name, valid = option.name, option.metadata["valid"]
            value = given.get(name, PRESETS[self.preset].get(name, option.default))
            if isinstance(option.default, bool):
                if not isinstance(value, bool):
                    raise InputError(f"{name} must be true or false, not {value!r}.")
            elif isinstance(option.default, str):
                if value not in valid:
                    raise unknown_name(name, value, valid)
            else:
                number = as_number(value, name, *valid)
                if isinstance(option.default, int) and not number.is_integer():
                    raise InputError(f"{name} must be a whole number, not {value!r}.")
                value = int(number) if isinstance(option.default, int) else number
            object.__setattr__(self, name, value)
        if not (self.straight_seed or self.detour_seeds or self.sampled_seeds):
            raise InputError("At least one of straight_seed, detour_seeds and sampled_seeds must be on.")

    def __hash__(self) -> int:
        return hash((self.nodes, self.coefficients, self.margin))  # each request looks up its nodes by the options
