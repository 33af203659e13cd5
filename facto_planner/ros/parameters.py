"""The settings as ROS parameters."""

from __future__ import annotations

import difflib
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from facto_planner.errors import InputError
from facto_planner.ros.settings import DECLARATIONS, SECTIONS, Declaration, checked_value, make_settings

READ_ONCE = ("service_namespace", "robot_description", "moveit_simple_controller_manager")


class Parameters:
    """`settings` is always valid, and is replaced as a whole when a parameter changes.

    The node declares whatever it is given, so that it can be given all of move_group's parameters.
    """

    def __init__(self, node: Node) -> None:
        given = {name: node.get_parameter(name).value for name in DECLARATIONS if node.has_parameter(name)}
        for section in SECTIONS:
            given |= {section + key: value for key, value in values_under(node, section[:-1]).items()}
        self.settings, self._values = make_settings(given), given
        _warn_of_near_misses(node)
        for name, declared in DECLARATIONS.items():
            if name in given:
                node.undeclare_parameter(name)
            value = checked_value(name, given.get(name, declared.default))
            node.declare_parameter(name, value, _descriptor(name, declared), ignore_override=True)
        node.add_on_set_parameters_callback(self._change)

    def _change(self, parameters: list[Parameter]) -> SetParametersResult:
        if fixed := [item.name for item in parameters if item.name.startswith(READ_ONCE)]:
            return SetParametersResult(successful=False, reason=f"{fixed[0]} is read only when the node starts.")
        values = self._values | {item.name: item.value for item in parameters if item.name in DECLARATIONS}
        try:
            self.settings, self._values = make_settings(values), values
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def values_under(node: Node, prefix: str) -> dict[str, Any]:
    """The parameters below `prefix`, by the rest of their names."""
    return {name: parameter.value for name, parameter in node.get_parameters_by_prefix(prefix).items()}


def _warn_of_near_misses(node: Node) -> None:
    """Outside the node's own sections, a name that it does not know may be move_group's."""
    known = {name.rpartition(".")[2]: name for name in DECLARATIONS}
    for name in values_under(node, ""):
        if name not in DECLARATIONS and (nearest := difflib.get_close_matches(name, known, n=1, cutoff=0.85)):
            node.get_logger().warning(f"The parameter {name} has no effect. Did you mean {known[nearest[0]]}?")


def _descriptor(name: str, declared: Declaration) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(description=declared.description, read_only=name in READ_ONCE)
    if isinstance(declared.default, float):
        low, high = map(float, declared.valid)
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
        descriptor.dynamic_typing = True  # so that 1 serves for 1.0
    elif type(declared.default) is int:
        descriptor.integer_range = [IntegerRange(from_value=declared.valid[0], to_value=declared.valid[1], step=1)]
    else:
        descriptor.additional_constraints = declared.constraint
    return descriptor
