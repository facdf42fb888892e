"""Without noise no point is evaluated twice, whichever part of the search proposes it."""

import itertools

import numpy as np
import pytest

from mras_adapters import Integer, Linear, Optimizer, Permutation, Real, mras_minimize
from mras_adapters.results.points import hashed
from mras_adapters.results.repeats.index import Index

PROBLEMS = {
    "a bound": ({"x": Real(0, 1)}, lambda x: x, None),
    "a corner": ({"x": Real(0, 1, size=3)}, lambda x: x.sum(), None),
    "a vertex": ({"x": Real(0, 1, size=3)}, lambda x: x[0] - x[1], Linear({"x": 1}, 1, 1)),
    "a grid": ({"x": Real(0, 1), "n": Integer(0, 5)}, lambda x, n: x + abs(n - 2), None),
    "an order": ({"x": Real(0, 1), "p": Permutation(4)}, lambda x, p: x + p.index(2), None),
}


@pytest.mark.slow
@pytest.mark.parametrize("batch_size", [None, 7])
@pytest.mark.parametrize(("space", "objective", "rule"), PROBLEMS.values(), ids=PROBLEMS)
def test_no_point_repeats(space, objective, rule, batch_size):
    optimizer = Optimizer(space, constraints=rule, seed=0, budget=5000)
    optimizer.run(objective, 300, batch_size=batch_size)
    points = [np.hstack([*result.params.values()]) for result in optimizer.history]
    assert len(np.unique(points, axis=0)) == 300


@pytest.mark.parametrize("options", [{}, {"tol": 1e-6}, {"maxfev": 200, "polish": True}])
def test_the_test_of_a_minimum_and_the_polish_repeat_no_point(options):
    points = []

    def fun(x):
        points.append(x.copy())
        return 1 + x[0] + abs(x[1] - 0.3)

    result = mras_minimize(fun, [0.5, 0.5], bounds=[(0, 1)] * 2, rng=0, **options)
    assert result.success and len(np.unique(points, axis=0)) == len(points)


def test_a_long_index_keeps_the_first_position_of_every_key():
    keys = np.random.default_rng(0).integers(-60_000, 60_000, 200_000) * 2**45
    index = Index()
    added = []
    for first in range(0, len(keys), 700):
        added += index.add(keys[first : first + 700].tolist(), first)
    distinct, firsts = np.unique(keys, return_index=True)
    assert len(index) == len(distinct) and sorted(added) == sorted(firsts)
    assert index.find([1, *distinct.tolist()]) == dict(zip(distinct, firsts, strict=True))


def test_points_that_differ_only_in_order_or_sign_have_different_keys():
    points = np.array(list(itertools.product([-2.0, -1, 0, 1, 2, np.inf], repeat=7)))
    assert len(set(hashed(points))) == len(points)
    assert hashed(np.asfortranarray(points[:9])) == hashed(points)[:9]
