"""How a request ends: one of MoveIt's error codes, and a sentence."""

from __future__ import annotations

import traceback

from moveit_msgs.msg import MoveItErrorCodes as Codes
from rclpy.impl.rcutils_logger import RcutilsLogger

from facto_planner.errors import InputError


class Refusal(Exception):
    """Ends a request with a code other than SUCCESS."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = int(code)


class UnknownRevision(Refusal):
    """No fault: the plugin answers it by sending the whole scene."""


def explain(error: Exception, logger: RcutilsLogger) -> tuple[int, str]:
    """The code and the sentence for what ended a request. A fault is logged."""
    if isinstance(error, Refusal):
        code, message = error.code, str(error)
    elif isinstance(error, InputError):
        code, message = int(error.status), str(error)
    else:
        logger.error("".join(traceback.format_exception(error)))
        code, message = Codes.FAILURE, f"Internal error in facto_planner: {error!r}."
    if not isinstance(error, UnknownRevision):
        logger.error(message)
    return code, message


def error_code(code: int, message: str) -> Codes:
    reply = Codes(val=int(code))
    if hasattr(reply, "message"):  # Humble has only the number
        reply.message, reply.source = message, "facto_planner"
    return reply
