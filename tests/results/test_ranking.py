import math

import numpy as np
import pytest

from mras_adapters.results import ranking
from mras_adapters.results.record import Results


def test_the_order_of_results():
    losses = np.array([[5], [9], [-1], [0], [-7], [-9], [math.nan], [-math.inf]])
    violations, progress = [0, -1, 0, 0, 1, 2, 0, 0], [math.inf] * 2 + [7, 3] + [math.inf] * 4
    results = Results.of(np.zeros((8, 1)), losses, violation=violations, progress=progress)
    scores = ranking.scores(results)
    assert scores[:2].tolist() == [5, 9]
    assert (np.diff(scores[:7]) > 0).all()
    assert scores[6] == scores[7] == math.inf


def test_several_objectives_rank_by_dominance_then_by_the_volume_that_they_hold():
    losses = np.array([[0, 10], [10, 0], [1, 9], [1.1, 8.9], [5, 5], [6, 6], [7, 7]])
    results = Results.of(np.zeros((7, 1)), losses)
    order = ranking.scores(results).argsort(kind="stable").tolist()
    assert (order[0], order[-2:]) == (4, [5, 6])
    rescaled = Results.of(np.zeros((7, 1)), losses * [1e9, 1e-6] + [5, -3])
    assert ranking.scores(rescaled).argsort(kind="stable").tolist() == order
    assert ranking.front(results).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("objectives", [1, 2, 3, 4])
def test_the_front_is_what_nothing_dominates(objectives):
    for seed in range(20):
        losses = np.random.default_rng(seed).integers(0, 2 + seed, (60, objectives)).astype(float)
        losses[7] = math.nan
        expected = [
            i
            for i, own in enumerate(losses)
            if i != 7 and not any((other <= own).all() and (other < own).any() for other in losses)
        ]
        assert ranking.front(Results.of(np.zeros((60, 1)), losses)).tolist() == expected
    assert not ranking.front(Results.of(np.zeros((0, 1)), np.zeros((0, objectives)))).size
