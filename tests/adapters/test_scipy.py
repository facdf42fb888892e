import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning, rosen

from mras_adapters import CE, MRAS, ce_minimize, mars_minimize, mras_minimize


def sphere(x, centre=1.0):
    return ((x - centre) ** 2).sum(axis=0)


def counted(function):
    def wrapper(x, *args):
        wrapper.seen.append(np.array(x))
        return function(x, *args)

    wrapper.seen = []
    return wrapper


@pytest.mark.slow
@pytest.mark.parametrize("solver", [mras_minimize, ce_minimize, mars_minimize])
@pytest.mark.parametrize("seed", range(3))
def test_rosenbrock_ends_by_itself(solver, seed):
    result = optimize.minimize(rosen, [-1.2, 1], method=solver, options={"rng": seed})
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.success, result.status) == (True, 0)
    assert result.fun == rosen(result.x) < 1e-6
    assert result.nit < result.nfev == len(result.history) < 10_000


@pytest.mark.parametrize("method", [MRAS.published(), CE.published(sample_size=200, quantile=0.1)])
def test_a_published_form_ends_by_its_own_rule(method):
    result = mras_minimize(sphere, [10, 10], method=method, spread=14, rng=0)
    assert result.fun < 1e-5
    assert "threshold has not moved" in result.message


@pytest.mark.parametrize(
    "x0", [(1, 2), np.array([1, 2]), np.array([1, 2], np.float32), pd.Series([1, 2], index=[5, 3])]
)
def test_x0_in_any_dress_gives_the_same_run(x0):
    dressed = mras_minimize(lambda x: np.array([sphere(x)]), x0, maxfev=20, rng=0)
    assert dressed.history[:] == mras_minimize(sphere, [1.0, 2.0], maxfev=20, rng=0).history[:]
    assert dressed.history[0].params == {"x0": 1, "x1": 2}


@pytest.mark.parametrize(
    "bounds",
    [
        [(2, 5), (2, 5)],
        [(2, None), (2, np.inf)],
        np.array([[2, 5]] * 2),
        Bounds(2, 5),
        Bounds([2, 2]),
    ],
)
def test_every_form_of_bounds(bounds):
    fun = counted(sphere)
    result = optimize.minimize(
        fun, [3, 4], (0,), mras_minimize, bounds=bounds, options={"maxfev": 60, "rng": 0}
    )
    assert np.min(fun.seen) >= 2
    assert result.x == pytest.approx([2, 2], abs=0.01)


def test_a_start_on_the_bound_or_beyond():
    assert mras_minimize(sphere, 4, 0, bounds=[(0, 4)], maxfev=40, rng=0).x == pytest.approx(
        [0], abs=0.01
    )
    with pytest.warns(OptimizeWarning, match="not within the bounds"):
        assert mras_minimize(sphere, [9], bounds=[(0, 4)], maxfev=1, rng=0).x == [4]


@pytest.mark.slow
@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": (4,)},
        [{"type": "eq", "fun": lambda x: x.sum() - 4}],
        LinearConstraint([[1, 1]], 4, np.inf),
        (NonlinearConstraint(lambda x: x.prod(), 4, 4), Bounds(0, 9)),
        [NonlinearConstraint(lambda x: x, [2, 2], np.inf)],
    ],
)
def test_every_form_of_constraints(constraints):
    options = {"maxfev": 800, "rng": 0}
    result = optimize.minimize(
        sphere, [0, 1], method=mras_minimize, constraints=constraints, options=options
    )
    assert result.success
    assert result.maxcv <= 1e-6
    assert result.x == pytest.approx([2, 2], abs=0.02)


def test_the_objective_is_never_called_where_it_is_infeasible():
    fun = counted(lambda x: (x[0] - 5.67) ** 2)
    result = mras_minimize(fun, [0], constraints=Bounds(7, np.inf), maxfev=150, rng=0)
    assert 7 <= np.min(fun.seen) == result.x[0] < 7.001
    assert result.nfev == len(fun.seen) == 150


@pytest.mark.slow
def test_nothing_feasible_is_no_success():
    result = mras_minimize(
        sphere, [3], constraints={"type": "ineq", "fun": lambda x: -1 - x @ x}, maxfev=50, rng=0
    )
    assert not result.success
    assert "No feasible point" in result.message
    assert result.maxcv == pytest.approx(1, abs=1e-3)


def test_always_nan_is_no_success():
    result = mras_minimize(lambda x: np.nan, [0, 0], rng=0)
    assert not result.success
    assert "finite value" in result.message


@pytest.mark.parametrize("maxfev", [1, 7, 53])
@pytest.mark.parametrize("polish", [False, True])
@pytest.mark.filterwarnings("ignore:.*no update can happen")
def test_maxfev_is_never_exceeded(method, maxfev, polish):
    fun = counted(rosen)
    result = mras_minimize(fun, [0, 0], method=method, maxfev=maxfev, polish=polish, rng=0)
    assert result.nfev == len(fun.seen) <= maxfev
    assert (result.success, result.status) == (True, 1)


@pytest.mark.parametrize(("x0", "start"), [([1, 2], [1, 2]), (None, [2, 2])])
def test_no_iteration_evaluates_only_the_start(method, x0, start):
    result = mras_minimize(rosen, x0, bounds=[(0, 4)] * 2, method=method, maxiter=0)
    assert (result.nfev, result.status, result.x.tolist()) == (1, 2, pytest.approx(start))


def test_a_list_of_args_is_one_argument_and_the_error_says_so():
    assert mras_minimize(lambda x, both: sum(both), [0], args=[1, 2], maxfev=1).fun == 3
    with pytest.raises(TypeError, match=r"Pass tuple\(args\)"):
        mras_minimize(lambda x, a, b: a + b, [0], args=[1, 2])


def test_a_matrix_is_no_spread():
    with pytest.raises(ValueError, match=r"spread must be a number or a vector"):
        mras_minimize(rosen, [0, 0], spread=np.eye(2))


def test_an_option_of_the_published_form_names_that_form():
    with pytest.raises(TypeError, match=r"CE.published\(sample_size=...\)"):
        CE(sample_size=50)


def test_a_budget_below_one_published_iteration_warns():
    with pytest.warns(UserWarning, match="no update can happen"):
        mras_minimize(rosen, [0, 0], method=CE.published(sample_size=100), maxfev=50)


def test_maxiter_counts_batches():
    result = mras_minimize(sphere, [0, 0], maxiter=3, batch_size=20, rng=0)
    assert (result.nit, result.nfev, result.status) == (3, 60, 2)


@pytest.mark.parametrize(
    ("option", "word"), [({"tol": 1e-3}, "tolerance"), ({"target": 5.001}, "target")]
)
def test_good_enough_ends_the_run_early_and_says_why(option, word):
    result = mras_minimize(lambda x: 5 + sphere(x), [9], maxfev=10**9, rng=0, **option)
    assert result.success and word in result.message
    assert result.fun < 5.001 and result.nfev < 300
    assert not mras_minimize(lambda x: 5 + sphere(x), [9], maxfev=3, rng=0, **option).success


def test_an_integer_run_notices_that_it_has_converged():
    def loss(x):
        return (x[0] - 300) ** 2 + (x[1] - 700) ** 2 + 1e-9 * x[2]

    result = mras_minimize(loss, bounds=[(1, 1000)] * 3, integrality=True, rng=0)
    assert result.x[:2].tolist() == [300, 700]
    assert result.success and result.nfev < 20_000


def test_integer_bounds_round_inwards():
    result = mras_minimize(
        sphere, args=(0,), bounds=[(0.2, 3.7)] * 2, integrality=[1, 0], maxfev=50, rng=0
    )
    assert result.x == pytest.approx([1, 0.2], abs=1e-3)


def test_each_form_of_callback_can_stop_the_run():
    def new(intermediate_result):
        assert intermediate_result.fun == sphere(intermediate_result.x)
        if intermediate_result.nit == 2:
            raise StopIteration

    calls, stops = [], iter([False, True])
    for callback in (
        new,
        lambda xk: calls.append(xk) or len(calls) == 2,
        lambda x, convergence: next(stops),
    ):
        result = optimize.minimize(
            sphere, [0, 0], method=mras_minimize, callback=callback, options={"rng": 0}
        )
        assert (result.nit, result.success, result.status) == (2, False, 99)
    assert calls[0].shape == (2,)


def test_rng_and_seed():
    def end(**options):
        return mras_minimize(sphere, [0, 0], maxfev=12, **options).x.tolist()

    assert end(rng=1) == end(seed=1) == end(rng=np.int64(1)) != end(rng=2)
    assert end(rng=np.random.default_rng(1)) == end(rng=np.random.default_rng(1))
    assert end(seed=np.random.RandomState(1)) == end(seed=np.random.RandomState(1))


@pytest.mark.slow
def test_the_result_does_not_depend_on_how_batches_are_evaluated(method):
    def history(**options):
        return mras_minimize(sphere, [0, 0], method=method, maxfev=100, rng=0, **options).history[:]

    with ThreadPoolExecutor(3) as pool:
        others = [history(workers=workers) for workers in (2, pool, pool.map)]
    assert [*others, history(vectorized=True)] == [history()] * 4


def test_polishing_improves_and_holds_the_integers():
    options = {"bounds": [(-5, 5)] * 3, "integrality": [1, 0, 0], "maxiter": 3, "rng": 0}
    rough, polished = (
        mras_minimize(sphere, args=(0.3,), polish=p, **options) for p in (False, True)
    )
    assert polished.x == pytest.approx([rough.x[0], 0.3, 0.3], abs=1e-5)
    assert polished.fun < rough.fun
    assert mras_minimize(sphere, args=(0.3,), polish=optimize.minimize, **options).fun < rough.fun


def test_inside_basinhopping():
    inner = {"method": mras_minimize, "options": {"maxfev": 12, "rng": 0}}
    first = optimize.minimize(rosen, [-1.2, 1], **inner).fun
    assert optimize.basinhopping(rosen, [-1.2, 1], 15, minimizer_kwargs=inner, rng=0).fun < first


def test_disp_and_progress(capsys):
    result = mras_minimize(sphere, [0], maxiter=2, disp=True, progress=True, rng=0)
    out, err = capsys.readouterr()
    assert out.endswith(f"step 2: f(x)= {result.fun}\n") and "best=" in err


def test_a_small_space_costs_one_evaluation_a_point():
    result = mras_minimize(sphere, bounds=[(0, 2), (0, 2)], integrality=True, rng=0)
    assert (result.nfev, result.success, result.x.tolist()) == (9, True, [1, 1])


def test_a_misspelt_option_warns():
    options = {"maxfevs": 5, "maxiter": 1, "rng": 0}
    with pytest.warns(OptimizeWarning, match="Unknown solver options: maxfevs"):
        optimize.minimize(sphere, [0], method=mras_minimize, options=options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x0": None}, "both None"),
        ({"x0": [[0, 1]]}, "x0 must be a vector"),
        ({"x0": [np.nan]}, "x0 holds NaN"),
        ({"bounds": [(1, 0)]}, r"bounds\[0\] is \(1.0, 0.0\)"),
        ({"bounds": [(np.nan, 1)]}, "without NaN"),
        ({"bounds": (0, 1)}, "pairs"),
        ({"bounds": [(0, 1)] * 3}, "3 entries for 2 variables"),
        ({"x0": None, "bounds": [(0.2, 0.7)], "integrality": True}, "holds no integer"),
        ({"constraints": [sphere]}, "constraints must hold"),
        ({"maxfev": 0}, "maxfev must be"),
        ({"maxiter": -1}, "maxiter must be"),
        ({"rng": 1, "seed": 1}, "Give only rng"),
        ({"workers": 0}, "workers"),
        ({"fun": lambda x: None}, "fun's value must be made of real numbers"),
        ({"fun": lambda x: x}, "fun's value must be one number"),
        ({"fun": lambda x: 1.0, "vectorized": True}, "one value for each"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mras_minimize(**{"fun": sphere, "x0": [0, 0], **options})


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_carries_the_results_so_far(error):
    @counted
    def fun(x):
        if len(fun.seen) == 24:
            raise error
        return sphere(x)

    with pytest.raises(error) as caught:
        mras_minimize(fun, [0, 0], batch_size=10, rng=0)
    partial = caught.value.partial_result
    assert (partial.nfev, len(partial.history), partial.success) == (23, 23, False)
    assert partial.fun == min(map(sphere, fun.seen[:23]))


KILLED = """
import os, sys
from scipy.optimize import rosen
from mras_adapters import mras_minimize
calls = []
def fun(x):
    calls.append(x)
    if len(calls) == 95:
        os._exit(9)
    return rosen(x)
mras_minimize(fun, [0, 0], maxfev=260, batch_size=10, rng=0, checkpoint=sys.argv[1])
"""


@pytest.mark.slow
def test_a_killed_run_resumes_and_repeats_only_the_batch_in_flight(tmp_path):
    path, fun, options = (
        tmp_path / "run.mras",
        counted(rosen),
        {"maxfev": 260, "batch_size": 10, "rng": 0},
    )
    assert subprocess.run([sys.executable, "-c", KILLED, path]).returncode == 9
    resumed, whole = (
        mras_minimize(fun, [0, 0], checkpoint=path, **options),
        mras_minimize(rosen, [0, 0], **options),
    )
    assert 260 - 94 <= len(fun.seen) <= 260 - 90
    assert (resumed.nfev, resumed.nit, resumed.history[:]) == (260, 26, whole.history[:])
    with pytest.raises(ValueError, match="another space"):
        mras_minimize(rosen, [0, 0, 0], checkpoint=path)


def test_a_checkpoint_is_refused_under_other_constraints(tmp_path):
    options = {"maxfev": 60, "rng": 0, "checkpoint": tmp_path / "run"}
    mras_minimize(lambda x: x @ x, [2, 2], **options)
    with pytest.raises(ValueError, match="saved with other constraints"):
        mras_minimize(lambda x: x @ x, [2, 2], constraints=Bounds([1, -9], 9), **options)


@pytest.mark.parametrize("limit", [{"maxfev": 200}, {"tol": 0.1}])
def test_a_finished_run_repeats_nothing(limit, tmp_path):
    options, fun = {"polish": True, "checkpoint": tmp_path / "run", **limit}, counted(rosen)
    first = mras_minimize(rosen, [0, 0], rng=0, **options)
    # The later calls have no seed, because they must take the seed from the checkpoint.
    again = mras_minimize(fun, [0, 0], **options)
    assert fun.seen == []
    assert (again.fun, again.nfev, again.message) == (first.fun, first.nfev, first.message)
    assert mras_minimize(fun, [0, 0], maxfev=first.nfev + 30, checkpoint=tmp_path / "run").nfev
    assert len(fun.seen) == 30


def test_a_noisy_checkpoint_is_not_polished(tmp_path):
    mras_minimize(rosen, [0, 0], maxfev=20, noisy=True, checkpoint=tmp_path / "run", rng=0)
    polished = []
    options = {"maxfev": 40, "rng": 0, "polish": lambda *a, **k: polished.append(a)}
    assert mras_minimize(rosen, [0, 0], checkpoint=tmp_path / "run", **options).nfev > 20
    assert polished == []


@pytest.mark.parametrize(
    "options",
    [
        {"workers": None},
        {"bounds": zip([-2, -3], [2, 3], strict=True)},
        {"bounds": [(np.array([-2]), np.array([2])), (np.array([-3]), np.array([3]))]},
        {"bounds": [(np.array([-2]), 2), (-3, np.array([3]))]},
        {"maxfev": np.inf},
    ],
)
def test_other_spellings_of_the_same_call(options):
    plain = {"bounds": [(-2, 2), (-3, 3)], "maxiter": 3, "rng": 0}
    found = mras_minimize(rosen, **{**plain, **options})
    assert found.history[:] == mras_minimize(rosen, **plain).history[:]


def test_a_linear_constraint_is_sampled_directly():
    whole = LinearConstraint(np.ones(10), 1, 1)
    result = mras_minimize(sphere, bounds=[(0, 1)] * 10, constraints=whole, maxfev=40, rng=0)
    assert len(result.history) == result.nfev == 40
    assert result.maxcv < 1e-12


@pytest.mark.parametrize("bounds", [[(-5, 5)] * 2, [(0, None)] * 3, Bounds(-5, 5)])
def test_bounds_in_place_of_the_start_are_explained(bounds):
    with pytest.raises(ValueError, match="Write bounds="):
        mras_minimize(np.sum, bounds)


@pytest.mark.slow
@pytest.mark.parametrize("polish", [None, optimize.minimize])
@pytest.mark.parametrize(
    "inequality",
    [
        NonlinearConstraint(lambda x: x[0] ** 3, -np.inf, 0.125, keep_feasible=True),
        LinearConstraint([[1, 0, 0]], -np.inf, 0.5, keep_feasible=True),
        Bounds(-np.inf, [0.5, 9, 9], keep_feasible=[True, False, False]),
    ],
)
def test_keep_feasible_has_no_tolerance_beside_an_equality(inequality, polish):
    def fun(x):
        assert x[0] <= 0.5
        return ((x - [2, 0, 0]) ** 2).sum()

    constraints = [inequality, LinearConstraint([[1, 1, 1]], 1, 1)]
    options = {"constraints": constraints, "polish": polish, "maxfev": 400, "rng": 0}
    assert mras_minimize(fun, [0, 0, 1], **options).fun == pytest.approx(2.375, abs=1e-4)
