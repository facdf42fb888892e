"""A success of `mras_minimize` is a local minimum, within the tolerance.

Every problem here has only one value at its local minima, which is known in closed form.
"""

import numpy as np
import pytest
from scipy.optimize import linprog, rosen

from mras_adapters import mras_minimize

CIRCLE = {"type": "eq", "fun": lambda x: x @ x - 1}
DISC = {"type": "ineq", "fun": lambda x: 1 - x @ x}
TIMES = np.arange(1, 14) / 10


def two_exponentials(p):
    fitted = p[0] * np.exp(-p[1] * TIMES) + p[2] * np.exp(-p[3] * TIMES)
    return ((fitted - np.exp(-TIMES) - 2 * np.exp(-8 * TIMES)) ** 2).sum()


def wood(x):
    valleys = 100 * (x[1] - x[0] ** 2) ** 2 + 90 * (x[3] - x[2] ** 2) ** 2
    coupling = 10 * (x[1] + x[3] - 2) ** 2 + 0.1 * (x[1] - x[3]) ** 2
    return valleys + (1 - x[0]) ** 2 + (1 - x[2]) ** 2 + coupling


def double_well(x):
    """This has a saddle wherever x0 = x1, and is a minimum along every axis there."""
    return 1 + 10 * (x[0] + x[1]) ** 2 + ((x[0] - x[1]) ** 2 - 1) ** 2 + ((x[2:] - 1) ** 2).sum()


def box(half, size=2):
    return [(-half, half)] * size


SOLVED = {
    "two exponentials": (two_exponentials, np.ones(4), {"tol": 1e-8}, 0),
    "Wood": (wood, [-3, -1, -3, -1], {"tol": 1e-3}, 0),
    "a maximum on a circle": (lambda x: x[0], [1, 0], {"constraints": CIRCLE}, -1),
    "a saddle in 40 variables": (double_well, np.zeros(40), {}, 1),
    "a saddle at a large value": (lambda x: double_well(x) + 1e5, [0, 0], {"tol": 1e-9}, 1e5 + 1),
    "huge bounds, no start": (rosen, None, {"bounds": box(1e12), "tol": 1e-3}, 0),
    "huge bounds, a far minimum": (lambda x: rosen(x / 1e11), None, {"bounds": box(1e12)}, 0),
    "huge bounds, a start on them": (rosen, [0, 0], {"bounds": [(0, 1e12)] * 2}, 0),
    "huge bounds around a disc": (
        np.sum,
        [0, 0],
        {"bounds": box(1e12), "constraints": DISC},
        -(2**0.5),
    ),
    "the same, from a corner": (
        lambda x: -x.sum(),
        [0, 0],
        {"bounds": [(0, 1e12)] * 2, "constraints": DISC},
        -(2**0.5),
    ),
    "scales of 1e-9 and 1e9": (
        lambda x: (1e9 * x[0] - 3) ** 2 + (x[1] / 1e9 - 2) ** 2 + 1,
        [1, 1],
        {},
        1,
    ),
    "a valley on those scales": (lambda x: rosen(x * [1e9, 1e-9]) + 1, [1, 1], {}, 1),
    "a cone": (lambda x: np.linalg.norm(x - 0.3) + 1, np.zeros(3), {"tol": 1e-3}, 1),
    "a kink on a circle": (
        lambda x: abs(x[0] - 0.6) - x[1] / 2,
        [1, 0],
        {"constraints": CIRCLE},
        -0.4,
    ),
    "a kink on a bound": (
        lambda x: abs(x[0] - x[1]) + x[0] / 2,
        [3, 2],
        {"bounds": [(1, 5)] * 2},
        0.5,
    ),
    "the edge of the values": (lambda x: x @ x if x[0] >= 1 else np.nan, [3, 2], {}, 1),
}


def is_within(result, least, tol):
    return result.fun - least <= 2 * tol * (abs(least) + tol)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", SOLVED)
def test_the_search_goes_on_to_the_minimum(name, seed):
    fun, x0, options, least = SOLVED[name]
    options = {"tol": 1e-6, **options}
    result = mras_minimize(fun, x0, rng=seed, **options)
    assert result.success and is_within(result, least, options["tol"])


@pytest.mark.parametrize("half", [1e7, 1e20, 1e300])
def test_huge_bounds_cost_no_more_than_none(half):
    free = mras_minimize(rosen, [-1.2, 1], tol=1e-6, rng=0)
    bounded = mras_minimize(rosen, [-1.2, 1], bounds=box(half), tol=1e-6, rng=0)
    assert bounded.success and (bounded.nfev, bounded.fun) == (free.nfev, free.fun)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("steepness", [1e2, 1e4])
def test_the_floor_of_a_kinked_valley_is_no_success(steepness, seed):
    def valley(x):
        return steepness * abs(x[1] - x[0] ** 2) + (1 - x[0]) ** 2 + 1

    result = mras_minimize(valley, [-1.2, 1], tol=1e-3, maxfev=6000, rng=seed)
    assert not result.success or is_within(result, 1, 1e-3)


@pytest.mark.parametrize("seed", range(2))
def test_a_fit_by_absolute_errors_is_confirmed(seed):
    rng = np.random.default_rng(seed)
    a, b, eye = rng.normal(size=(20, 4)), rng.normal(size=20), np.eye(20)
    costs, rows = np.r_[np.zeros(4), np.ones(20)], np.block([[a, -eye], [-a, -eye]])
    least = linprog(costs, rows, np.r_[b, -b], bounds=(None, None)).fun
    result = mras_minimize(lambda x: np.abs(a @ x - b).sum(), np.zeros(4), tol=1e-4, rng=seed)
    assert result.success and is_within(result, least, 1e-4)


def random_problem(rng):
    """Return a function, a symmetric start, constraints, and the least value."""
    size = int(rng.integers(2, 7))
    kind = rng.integers(4)
    if kind == 0:
        return double_well, np.full(size, rng.choice([0.0, 1.0, -2.0])), None, 1
    if kind == 1:  # The best approximation of rank one, with a saddle at each other eigenvector.
        values = np.append(np.arange(1.0, size), size + rng.random())
        matrix = np.diag(values)
        start = np.eye(size)[rng.integers(size - 1)]
        least = (values[:-1] ** 2).sum()
        return lambda x: ((matrix - np.outer(x, x)) ** 2).sum(), start, None, least
    if kind == 2:  # On the unit sphere, this is largest where all entries are equal.
        return lambda x: 1 + x.sum() ** 2, np.full(size, size**-0.5), CIRCLE["fun"], 1
    return lambda x: rosen(x) + 1, np.full(2, rng.choice([0.0, 2.0, -1.0])), None, 1


def outcome_of(seed):
    """Solve a random problem in random units, and return whether it succeeded, and rightly so."""
    rng = np.random.default_rng(seed)
    fun, start, equality, least = random_problem(rng)
    units = 10.0 ** (rng.integers(-9, 10, len(start)) * rng.integers(2))
    tol = rng.choice([1e-3, 1e-5, 1e-7])
    options = {"tol": tol, "maxfev": 3000, "rng": seed}
    if equality:
        options["constraints"] = {"type": "eq", "fun": lambda x: equality(x / units)}
    if rng.integers(2):
        half = 10.0 ** rng.integers(4, 15) * units
        options["bounds"] = np.column_stack([-half, half])
    result = mras_minimize(lambda x: fun(x / units), start * units, **options)
    return result.success, is_within(result, least, tol)


@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 150), marks=pytest.mark.slow)])
def test_no_success_is_above_a_minimum_whatever_the_start_units_and_bounds(seeds):
    outcomes = {seed: outcome_of(seed) for seed in seeds}
    assert [seed for seed, (success, is_right) in outcomes.items() if success > is_right] == []
    assert np.mean([success for success, _ in outcomes.values()]) > 0.8
