"""The allowed-collision matrix."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, lru_cache


@dataclass(frozen=True, eq=False)
class AllowedCollisions:
    """Which links and objects may touch. Immutable: changes return a new matrix."""

    pairs: dict[frozenset[str], bool] = field(default_factory=dict)
    defaults: dict[str, bool] = field(default_factory=dict)

    def __post_init__(self) -> None:
        vars(self)["key"] = _first_equal(self.key)  # requests compare keys, which is quick only for the very same one

    @cached_property
    def key(self) -> tuple[frozenset[object], ...]:
        """Equal for matrices with the same meaning."""
        pairs = (entry for entry in self.pairs.items() if entry[1] or self.defaults)
        return frozenset(pairs), frozenset(self.defaults.items())

    def allows(self, first: str, second: str) -> bool:
        """MoveIt's rule: an entry for the pair wins; otherwise every default that the two have must allow."""
        entry = self.pairs.get(frozenset((first, second)))
        if entry is not None:
            return entry
        defaults = [self.defaults[name] for name in (first, second) if name in self.defaults]
        return bool(defaults) and all(defaults)

    def with_entry(self, first: str, second: str | None, allowed: bool) -> AllowedCollisions:
        """Set a pair or, with no second name, everything about the first."""
        if second is not None:
            return AllowedCollisions(self.pairs | {frozenset((first, second)): allowed}, self.defaults)
        pairs = {pair: allowed if first in pair else entry for pair, entry in self.pairs.items()}
        return AllowedCollisions(pairs, self.defaults | {first: allowed})

    def without(self, name: str, keep_default: bool) -> AllowedCollisions:
        """After an object's removal."""
        pairs = {pair: entry for pair, entry in self.pairs.items() if name not in pair}
        defaults = {key: entry for key, entry in self.defaults.items() if keep_default or key != name}
        return AllowedCollisions(pairs, defaults)


@lru_cache(maxsize=8)
def _first_equal(key: tuple[frozenset[object], ...]) -> tuple[frozenset[object], ...]:
    return key
