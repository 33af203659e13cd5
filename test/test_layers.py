"""Imports run one way, as docs/architecture.md lists them."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "facto_planner"
MODULES = sorted(
    path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py") if path.parent != PACKAGE or "__" not in path.name
)
TABLE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8").split("## Layers")[1].split("##")[0]
ROWS = [re.findall(r"`(\w+)`", line.split("|")[1]) for line in TABLE.splitlines() if line.startswith("| `")]
LAYER = {name: row for row, names in enumerate(ROWS) for name in names}


def imports(module):
    for node in ast.walk(ast.parse((PACKAGE / module).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("name", sorted({module.with_suffix("").parts[0] for module in MODULES}))
def test_a_layer_imports_only_from_those_above_it(name):
    used = [parts for module in MODULES if module.with_suffix("").parts[0] == name for parts in imports(module)]
    assert not [parts for parts in used if parts[0] == "facto_planner" and LAYER[parts[1]] > LAYER[name]]
    assert name == "ros" or not [parts for parts in used if re.fullmatch(r"rcl\w+|\w+_(msgs|interfaces)", parts[0])]
