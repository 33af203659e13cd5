"""Caches that are damaged, outdated, shared or impossible to write."""

import subprocess
import sys

import numpy as np
import pytest

from facto_planner.support import storage

KERNEL = """if True:
    import numpy as np
    from facto_planner.certify.pieces import piece_peaks
    assert piece_peaks(np.array([0, 2.0]), np.eye(6)[1].reshape(1, 6, 1).copy()).ravel().tolist() == [2, 1, 0, 0]
    print(sum(piece_peaks._dispatcher.stats.cache_hits.values()))
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FACTO_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def fetch(value):
    return storage.cached_arrays("test", "key", lambda: {"value": np.full(100, value)})["value"][0]


def start_kernel():
    return subprocess.Popen([sys.executable, "-c", KERNEL], stdout=subprocess.PIPE, text=True)


def cache_hits(process):
    output = process.communicate()[0]
    assert process.returncode == 0
    return int(output)


@pytest.mark.parametrize(
    "damage", [lambda old: b"", lambda old: old[:-40], lambda old: old.replace(b"\1\0\0\0\0", b"\7\0\0\0\0")]
)
def test_a_damaged_entry_is_computed_again(cache, damage):
    assert (fetch(1), fetch(2)) == (1, 1)
    (file,) = cache.glob("test/*")
    file.write_bytes(damage(file.read_bytes()))
    assert (fetch(3), fetch(4)) == (3, 3)


def test_another_format_is_not_read(cache, monkeypatch):
    fetch(1)
    monkeypatch.setattr(storage, "CACHE_FORMAT", 0)
    assert fetch(2) == 2


def test_a_cache_that_cannot_be_written_only_costs_time(cache):
    cache.write_text("a file where the folder should be, which stops even the superuser")
    assert (fetch(1), fetch(2)) == (1, 2)
    assert cache_hits(start_kernel()) == 0


def test_two_processes_share_the_kernel_cache_and_recover_from_damage(cache):
    assert max(map(cache_hits, [start_kernel(), start_kernel()])) <= 1
    assert cache_hits(start_kernel()) == 1
    for file in cache.rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:100])
    assert [cache_hits(start_kernel()) for _ in range(2)] == [0, 1]


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def fail(*arguments):
        raise OSError("disk full")

    file = tmp_path / "trajectory.json"
    file.write_text("old")
    monkeypatch.setattr(type(file), "replace", fail)
    with pytest.raises(OSError, match="disk full"):
        storage.write_atomically(file, b"new")
    assert file.read_text() == "old" and list(tmp_path.iterdir()) == [file]
