import math

import numpy as np
import pytest

from mras_adapters.results.hypervolume import Hypervolume


@pytest.mark.parametrize("count", [2, 3, 5])
def test_gains_are_in_proportion_to_the_volume_added(count):
    # The unit vectors leave the cube below (1, ..., 1) free, and a point at c takes (1 - c)^count.
    front = np.eye(count)
    corners = np.array([0.0, 0.2, 0.4])
    gains = Hypervolume(front, front).gains(corners[:, None] * np.ones(count))
    ball = math.pi ** (count / 2) / math.gamma(count / 2 + 1) / 2**count
    assert ball * gains == pytest.approx((1 - corners) ** count, rel=0.25)


def test_a_dominated_point_gains_less_the_farther_behind_it_is():
    front = np.array([[0, 1], [0.5, 0.5], [1, 0]])
    gains = Hypervolume(front, front).gains(np.array([[0.6, 0.6], [0.9, 0.9], [5, 5]]))
    assert 0 > gains[0] > gains[1] > gains[2]
