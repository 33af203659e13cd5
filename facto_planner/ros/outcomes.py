"""How a request ends: one of MoveIt's error codes, and a sentence."""

from __future__ import annotations

from moveit_msgs.msg import MoveItErrorCodes as Codes


class Refusal(Exception):
    """Ends a request with a code other than SUCCESS."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = int(code)


def error_code(code: int, message: str) -> Codes:
    reply = Codes(val=int(code))
    if hasattr(reply, "message"):  # Humble has only the number
        reply.message, reply.source = message, "facto_planner"
    return reply
