"""Warnings about a robot's files. Every result repeats them, so like things share one sentence."""

from __future__ import annotations

MAX_NAMES = 20  # in one sentence


class Notes:
    def __init__(self) -> None:
        self._names: dict[str, dict[str, None]] = {}  # for each sentence, its names in the order of their mention

    def add(self, sentence: str, *names: str) -> None:
        """`sentence` has {} where the names go. With no names there is nothing to say."""
        for name in names:
            self._names.setdefault(sentence, {})[name] = None

    @property
    def sentences(self) -> tuple[str, ...]:
        return tuple(sentence.replace("{}", _listed(list(names)), 1) for sentence, names in self._names.items())


def _listed(names: list[str]) -> str:
    rest = f" and {len(names) - MAX_NAMES} more" if len(names) > MAX_NAMES else ""
    return ", ".join(names[:MAX_NAMES]) + rest
