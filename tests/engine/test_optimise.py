"""The search from several starts."""

import numpy as np
import pytest

from jagsmods.engine import optimise


def two_wells(theta):
    """Minus the log of two normal hills: a low, narrow one at (-2, 0), and a higher, broad one at (3, 1)."""
    centres, precisions, heights = np.array([[-2, 0], [3, 1]]), np.array([400, 0.5]), np.array([1, 3])
    logs = np.log(heights) - precisions * ((theta - centres) ** 2).sum(axis=1) / 2
    total = np.logaddexp(*logs)
    return -total, np.exp(logs - total) * precisions @ (theta - centres)


def curvature(theta):
    steps = 1e-5 * np.eye(2)
    return np.array([two_wells(theta + step)[1] - two_wells(theta - step)[1] for step in steps]) / 2e-5


def test_later_starts_find_a_higher_maximum_of_another_shape():
    narrow = optimise.maximise(two_wells, [np.array([-2.001, 0.001])], np.zeros(2, bool), curvature)
    assert narrow.theta == pytest.approx([-2, 0], abs=1e-3)
    starts = np.array([[-2.001, 0.001], [1, 4], [6, -2]])
    found = optimise.maximise(two_wells, starts, np.zeros(2, bool), curvature)
    assert found.theta == pytest.approx([3, 1], abs=1e-4)
    assert found.confirmed
    assert found.converged
