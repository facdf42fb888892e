"""Each test runs the same script with one of SciPy's solvers and with `mras_minimize`.

The tests compare what is accepted, what is called and what is returned.
"""

import io
from functools import partial

import numpy as np
import pytest
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    differential_evolution,
    minimize,
)

from mras_adapters import mras_minimize

BOX = [(-3, 3)] * 2
# These are the methods to pass to `minimize`, each with its options.
METHODS = [("Nelder-Mead", {}), (mras_minimize, {"rng": 0})]


def bowl(x, centre=1.2):
    return ((x - centre) ** 2).sum(axis=0)


def ours(fun, bounds, **options):
    return mras_minimize(fun, bounds=bounds, **options)


def fields(result, names):
    return {name: (np.shape(result[name]), np.asarray(result[name]).dtype.kind) for name in names}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"args": (-0.5,)},
        {"x0": [0, 0]},
        {"tol": 0, "atol": 1e-9, "maxiter": 2000},
        {"integrality": [True, False]},
        {"vectorized": True},
        {"workers": map},
        {"polish": False, "disp": False, "tol": 1e-8},
        {"constraints": LinearConstraint([[1, 1]], ub=1)},
        {
            "constraints": [
                NonlinearConstraint(lambda x: x @ x, 0, 1),
                LinearConstraint([0, 1], ub=0.5),
            ]
        },
        {"constraints": Bounds(-2, [2, 0.5]), "polish": False, "tol": 1e-8},
    ],
    ids=lambda options: " ".join(options),
)
def test_the_arguments_of_differential_evolution(options):
    own, theirs = (solve(bowl, BOX, rng=0, **options) for solve in (ours, differential_evolution))
    shared = theirs.keys() - {"population", "population_energies", "jac", "constr"}
    assert fields(own, shared) == fields(theirs, shared)
    assert own.success == theirs.success
    assert own.x == pytest.approx(theirs.x, abs=2e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"x0": 3},
        {"x0": np.int32([3, 0])},
        {"x0": (3, 0), "args": 2.0},
        {"x0": [3, 0], "bounds": [(2, None), (None, None)]},
        {"x0": [3, 0], "bounds": Bounds([2, 0], [np.inf, 0])},
        {"x0": [3, 0], "constraints": {"type": "eq", "fun": lambda x, c: x.sum() - c, "args": [1]}},
        {"x0": [3, 0], "constraints": [{"type": "ineq", "fun": lambda x: x[0] - 2}]},
        {"x0": [3, 0], "jac": lambda x: 2 * (x - 1.2), "tol": 1e-10},
        {"x0": [3, 0], "fun": lambda x: (bowl(x), 2 * (x - 1.2)), "jac": True},
        {"x0": [3, 0], "fun": lambda x: np.array([bowl(x)])},
    ],
)
def test_the_arguments_of_minimize(options):
    solve = partial(minimize, **{"fun": bowl, **options})
    own, theirs = solve(method=mras_minimize, options={"rng": 0}), solve(method="SLSQP")
    shared = {"x", "fun", "status", "message", "nfev", "nit"}
    assert fields(own, shared) == fields(theirs, shared)
    assert own.success and theirs.success
    assert own.x == pytest.approx(theirs.x, abs=2e-3)


@pytest.mark.parametrize("answer", [None, False, 0, 1, "text", [0]])
def test_a_callback_that_returns_something_by_the_way_does_not_stop_the_run(answer):
    log = io.StringIO()
    for method, options in METHODS:
        result = minimize(
            bowl,
            [3, 0],
            method=method,
            options=options,
            callback=lambda x: log.write(".") and answer,
        )
        assert result.success and result.fun < 1e-6


def test_stop_iteration_and_true_stop_the_run():
    def stop(intermediate_result):
        assert intermediate_result.fun == bowl(intermediate_result.x)
        raise StopIteration

    for method, options in METHODS:
        result = minimize(bowl, [3, 0], method=method, options=options, callback=stop)
        assert (result.success, result.status) == (False, 99)
    for solve in (differential_evolution, ours):
        result = solve(bowl, BOX, callback=lambda x, convergence: np.True_, polish=False, rng=0)
        assert (result.success, result.nit) == (False, 1)


@pytest.mark.parametrize("solve", [differential_evolution, ours])
def test_numpys_global_seed_repeats_a_run(solve):
    runs = []
    for seed in (0, 0, 1):
        np.random.seed(seed)
        runs.append(solve(bowl, BOX, maxiter=3, polish=False).x.tolist())
    assert runs[0] == runs[1] != runs[2]
