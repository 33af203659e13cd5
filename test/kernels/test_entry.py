"""Kernels check no bounds, so an array of the wrong kind must never get past their entry."""

import sys

import numpy as np
import pytest

from facto_planner.problem.standing import common_range, finite_range, move_within

BOUNDS = np.array([[-1.0, -1.0], [1.0, 2.0]])


def read_only():
    array = np.zeros(2)
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "wrong",
    [
        [0.0, 0.0],
        None,
        np.zeros(2, np.int64),
        np.zeros(2, np.float32),
        np.zeros((1, 2)),
        np.zeros(4)[::2],
        np.zeros(2, np.dtype(float).newbyteorder()),
        np.zeros(17, np.uint8)[1:].view(float),
        read_only(),
    ],
    ids=["list", "none", "integers", "singles", "matrix", "strided", "swapped", "unaligned", "read-only"],
)
def test_a_wrong_array_is_refused(wrong):
    with pytest.raises(TypeError, match="1-dimensional array of float64"):
        move_within(BOUNDS, wrong)


def test_a_right_array_is_changed_in_place():
    q = np.array([-3.0, 5.0])
    assert move_within(BOUNDS, q) == 3 and q.tolist() == [-1, 2]


def test_a_frozen_argument_may_be_read_only_but_not_strided():
    bounds, ends, astray = np.array([[-np.inf, -1], [np.inf, 2]]), np.zeros((1, 2)), np.array([np.inf, 1.5])
    bounds.flags.writeable = False
    assert finite_range(bounds, ends, astray).tolist() == [[-np.pi, -1], [np.pi, 1.5]]
    with pytest.raises(TypeError, match="contiguous 2-dimensional"):
        finite_range(bounds.T, ends, astray)


def test_calls_keep_no_argument_and_drop_no_reference():
    def counts():
        return sys.getrefcount(np.ndarray), sys.getrefcount(BOUNDS)

    common, _ = common_range(BOUNDS, BOUNDS)
    assert type(common) is np.ndarray and (common == BOUNDS).all()
    before = counts()
    for _ in range(1000):
        common_range(BOUNDS, BOUNDS)
        with pytest.raises(TypeError):
            common_range(BOUNDS, None)
    of_class, of_argument = np.subtract(counts(), before)
    assert of_class > -100 and of_argument == 0  # numba never lets go of the class, which costs no memory
