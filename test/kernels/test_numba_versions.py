import re
from pathlib import Path

import numba
import pytest

from facto_planner.kernels import numba_versions
from facto_planner.kernels.jit import inner

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(("version", "blamed"), [("0.68.1", False), ("0.99.0rc1", True), ("1.2.0", True)])
def test_a_numba_that_was_never_tried_is_named_when_its_internals_break(monkeypatch, version, blamed):
    monkeypatch.setattr(numba, "__version__", version)
    monkeypatch.setattr(numba, "njit", lambda **flags: lambda function: object())
    with pytest.raises(numba_versions.UnsupportedNumba if blamed else AttributeError) as caught:
        inner(lambda: None)
    assert (f"numba {version}" in str(caught.value) and "pip install" in str(caught.value)) == blamed


def test_only_the_kernels_folder_imports_numba():
    importing = {
        f.parent.name
        for f in (ROOT / "facto_planner").rglob("*.py")
        if re.search(r"(import|from) (numba|llvmlite)\b", f.read_text())
    }
    assert importing == {"kernels"}


def test_the_package_states_the_versions_that_work():
    assert (
        "{}.{} to {}.{} are known".format(*numba_versions.OLDEST, *numba_versions.NEWEST)
        in (ROOT / "setup.cfg").read_text()
    )
