"""Tests of the `success`, `status` and `message` that `mras_minimize` reports."""

import numpy as np
import pytest
from scipy.optimize import rosen

from mras_adapters import CE, MARS, MRAS, Optimizer, Real, mras_minimize

PUBLISHED = [MRAS.published(), CE.published(sample_size=100), MARS.published()]


@pytest.mark.slow
@pytest.mark.parametrize("limit", [None, 200, 300, 400])
@pytest.mark.parametrize("fun", [lambda x: -x[0], lambda x: x[0] + abs(x[1])])
def test_a_search_that_runs_away_is_no_success(fun, limit):
    result = mras_minimize(fun, [1, 1], maxfev=limit, rng=0)
    assert (result.success, result.status) == (False, 7)
    assert "ran away" in result.message


@pytest.mark.parametrize(
    "fun", [lambda x: 1.0, lambda x: 1 + np.exp(-np.clip(x[0], -700, 700)) + x[1] ** 2]
)
def test_a_plateau_is_no_success(fun):
    result = mras_minimize(fun, [1, 2], rng=0)
    assert (result.success, result.status) == (False, 8)
    assert "plateau" in result.message


def test_a_far_plateau_is_no_runaway():
    result = mras_minimize(lambda x: max(-x[0], -1e25), [1], atol=1e-6, rng=0)
    assert (result.success, result.status) == (False, 8)


def test_a_spent_budget_is_a_success_that_still_names_a_plateau():
    result = mras_minimize(lambda x: 1.0, [1, 2], maxfev=50, rng=0)
    assert (result.success, result.status) == (True, 1)
    assert "plateau" in result.message and "never improved" in result.message


@pytest.mark.parametrize(
    ("fun", "bounds", "least"),
    [
        (lambda x: (x[0] - 1) ** 2, None, 0),  # The second variable has no effect.
        (lambda x: (x[0] - 1) ** 2, [(0, 9), (4, 9)], 0),  # The idle variable starts on a bound.
        (lambda x: (np.floor(x + 0.5) ** 2).sum(), None, 0),  # The minimum is a flat step.
        (lambda x: np.abs(x).max(), None, 0),
        (lambda x: (np.log1p(abs(x[0])) - 40) ** 2 + x[1] ** 2, None, 0),  # The minimum is at 2e17.
        (lambda x: x.sum(), [(1, 9)] * 2, 2),
    ],
)
def test_minima_of_other_shapes_are_successes(fun, bounds, least):
    result = mras_minimize(fun, [7, 4], bounds=bounds, rng=0)
    assert (result.success, result.status) == (True, 0)
    assert result.fun == pytest.approx(least, abs=1e-8)
    assert "never improved" not in result.message


def test_with_a_constant_objective_any_feasible_point_is_a_success():
    above = {"type": "ineq", "fun": lambda x: x.sum() - 9}
    result = mras_minimize(lambda x: 0, [1, 2], constraints=above, rng=0)
    assert result.success and result.x.sum() >= 9


def test_a_start_at_the_minimum_is_a_success_that_says_so():
    result = mras_minimize(rosen, [1, 1], rng=0)
    assert result.success and "never improved on its start" in result.message


@pytest.mark.parametrize("seed", range(3))
def test_values_that_agree_on_a_slope_are_no_minimum(seed):
    # The first model is so narrow that the values of its draws already agree within `atol`.
    options = {"spread": 1e-6, "method": MRAS(screening=False), "atol": 1e-2, "rng": seed}
    result = mras_minimize(lambda x: ((x - 1) ** 2).sum(), [4, 4], **options)
    assert result.success and result.fun < 1e-2


def test_a_value_that_falls_wherever_one_looks_is_no_minimum():
    clock = iter(range(10**6))
    options = {"bounds": [(0, 1)], "method": MRAS(screening=False), "atol": 10, "rng": 0}
    result = mras_minimize(lambda x: -next(clock), **options)
    assert (result.success, result.status) == (False, 9)


def test_the_test_of_a_minimum_keeps_to_maxfev():
    options = {"bounds": [(-5, 5)] * 4, "method": MRAS(screening=False), "atol": 1e9, "rng": 0}
    result = mras_minimize(rosen, maxfev=39, batch_size=1, **options)
    assert result.nfev <= 39 and "No evaluations were left" in result.message


def test_a_polish_that_reaches_the_target_is_a_success():
    options = {"bounds": [(-5, 5)] * 2, "maxfev": 60, "target": 1e-8, "rng": 0}
    options["method"] = MARS.published()
    assert not mras_minimize(lambda x: x @ x, [3, 2], **options).success
    assert mras_minimize(lambda x: x @ x, [3, 2], polish=True, **options).success


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_an_equality_on_a_rugged_function_uses_the_budget(seed):
    def rugged(x):
        return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum()

    plane = {"type": "eq", "fun": lambda x: x.sum() - 2}
    options = {"bounds": [(-5, 5)], "constraints": plane, "maxfev": 1000, "rng": seed}
    result = mras_minimize(rugged, [3, 2, 1], **options)
    assert result.nfev == 1000
    # The point (1, 1, 0) in the best valley has the value 2. The next best valley has about 4.
    assert result.fun < 2


@pytest.mark.parametrize("method", PUBLISHED)
def test_a_published_form_evaluates_the_start_and_does_not_learn_from_it(method):
    result = mras_minimize(rosen, [1, 1], method=method, maxfev=301, rng=0)
    assert (result.fun, result.x.tolist()) == (0, [1, 1])
    alone = Optimizer({"x0": Real(start=1), "x1": Real(start=1)}, method, seed=0)
    alone.run(lambda x0, x1: rosen([x0, x1]), 300)
    values = [found.value for found in alone.history]
    assert [found.value for found in result.history][1:] == pytest.approx(values, rel=1e-6)
