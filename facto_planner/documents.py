"""Text, YAML and JSON files as people have them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import yaml

from facto_planner.errors import InputError


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def read_document(path: Path) -> Any:
    return yaml.load(read_text(path), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
