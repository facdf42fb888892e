import math

import moocore
import numpy as np
import pytest
from scipy.stats import spearmanr

from mras_adapters.results.hypervolume import contributions, shares


def on_a_sphere(seed, count, objectives):
    points = np.abs(np.random.default_rng(seed).standard_normal((count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_the_shares_add_up_to_the_hypervolume(count):
    front = np.vstack([np.eye(count), on_a_sphere(0, 20, count)])
    ball = math.pi ** (count / 2) / math.gamma(count / 2 + 1) / 2**count
    total = ball * shares(front, front).clip(0).sum() / 256
    assert total == pytest.approx(moocore.hypervolume(front, ref=1.1), rel=0.15)


@pytest.mark.parametrize("count", [2, 3, 5, 8])
def test_contributions_rank_as_the_exact_ones_and_miss_no_gap(count):
    front, new = on_a_sphere(0, 20, count), on_a_sphere(1, 40, count)
    exact = [moocore.hypervolume(np.vstack([front, point]), ref=1.5) for point in new]
    found = contributions(new, front, 1.5)
    assert found.min() > 0 and spearmanr(found, exact).statistic > 0.8


def test_a_dominated_point_counts_less_the_farther_behind_it_is():
    front = np.array([[0, 1], [0.5, 0.5], [1, 0]])
    behind = np.array([[0.6, 0.6], [0.9, 0.9], [5, 5]])
    for found in (contributions(behind, front, 2), shares(np.vstack([behind, front]), front)):
        assert 0 > found[0] > found[1] > found[2]
