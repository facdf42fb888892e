"""Tests of when `mras_minimize` stops, and of how near its result is to a known minimum."""

import re
import shutil

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize, rosen

from mras_adapters import MRAS, mras_minimize


def bowl(x):
    return 1 + (np.arange(1, 6) * (x - 1) ** 2).sum()


def basins(result):
    return int(re.search(r"saw (\d+) basin", result.message)[1])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tol", "atol"])
def test_a_looser_tolerance_stops_sooner_where_convergence_is_slow(name):
    def quartic(x):
        return 1 + ((x - [1, 2, 3, 4]) ** 4).sum()

    def calls(tolerance):
        runs = [mras_minimize(quartic, [0] * 4, **{name: tolerance}, rng=s) for s in range(5)]
        return np.median([run.nfev for run in runs])

    assert calls(1e-1) < 0.9 * calls(1e-12)


@pytest.mark.parametrize("name", ["tol", "atol"])
def test_a_looser_tolerance_stops_sooner_and_is_met(name):
    tolerances = [1e-1, 1e-4, 1e-10]
    runs = [mras_minimize(lambda x: 1 + rosen(x), [0] * 4, **{name: t}, rng=0) for t in tolerances]
    assert [(run.success, run.status) for run in runs] == [(True, 0)] * 3
    assert runs[0].nfev < runs[1].nfev < runs[2].nfev < 350
    assert all(run.fun - 1 <= tolerance for run, tolerance in zip(runs, tolerances, strict=True))


def test_a_loose_tolerance_saves_calls_where_convergence_is_fast():
    def fun(x):
        return 2 + np.cosh(x - [1, -2, 0.5]).sum() + (x[0] * x[1] + 2) ** 2

    loose, tight = (mras_minimize(fun, np.zeros(3), tol=tol, rng=0) for tol in (1e-2, 1e-10))
    assert loose.success and tight.success and loose.fun - 5 <= 5e-2 and tight.fun - 5 <= 5e-10
    assert loose.nfev <= 0.9 * tight.nfev


@pytest.mark.parametrize("tol", [1e-1, 1e-3])
def test_a_gentle_concave_slope_is_no_minimum_at_a_loose_tolerance(tol):
    # This is NIST's BoxBOD. Its sum of squares levels off at 9,771.5 as the rate grows.
    days, demand = np.array([[1, 2, 3, 5, 7, 10], [109, 149, 149, 191, 213, 224]])

    def squares(b):
        with np.errstate(all="ignore"):
            return ((demand - b[0] * (1 - np.exp(-b[1] * days))) ** 2).sum()

    runs = [mras_minimize(squares, [1, 1], tol=tol, rng=seed) for seed in range(12)]
    assert all(run.fun <= 1168.009 * (1 + tol) for run in runs if run.success)
    assert sum(run.success for run in runs) >= 10


@pytest.mark.parametrize("tol", [1e-1, 1e-2, 1e-4])
def test_a_slanted_inflection_is_not_certified(tol):
    def fun(x):  # The slope vanishes along x0 = -x1, and the minimum lies beyond, at a sum of -3.
        total = x.sum()
        return 8 + total**3 + total**4 / 4 + 30 * (x[0] - x[1]) ** 2

    result = mras_minimize(fun, [0.9, 0.3], tol=tol, rng=0)
    assert result.success and result.fun - 1.25 <= 2 * tol


def test_a_bowl_takes_few_calls_through_scipys_own_tol():
    result = minimize(bowl, np.zeros(5), method=mras_minimize, tol=1e-6, options={"rng": 0})
    assert result.success and result.nfev <= 70 and result.fun - 1 <= 1e-6


def test_a_plateau_that_a_local_search_ends_on_does_not_end_the_run():
    def fun(x):
        return (
            1
            + x[1] ** 2
            - np.exp(-2 * (x[0] + 2) ** 4 * (x[0] > -2))
            + (x[0] + 2) ** 2 * (x[0] < -2)
        )

    runs = [mras_minimize(fun, [1, 1], tol=1e-8, rng=seed) for seed in range(5)]
    assert np.median([run.fun for run in runs]) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_starts_that_agree_end_the_run_soon_and_those_that_differ_do_not(seed):
    def ripples(x):
        return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum()

    simple = mras_minimize(bowl, bounds=[(-5, 5)] * 5, rng=seed)
    rugged = mras_minimize(ripples, bounds=[(-4, 6)] * 2, rng=seed)
    assert (simple.success, basins(simple)) == (True, 1) and simple.nfev < 500
    assert rugged.success and basins(rugged) > 5 and rugged.fun < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "options",
    [{}, {"tol": 1e-6}, {"maxfev": 600}, {"atol": 1, "method": MRAS(screening=False)}],
    ids=str,
)
def test_an_integer_is_judged_after_the_reals_have_followed_it(options, seed):
    def one(v):
        return 100 * (v[0] * v[1] - 500) ** 2 + 0.1 * (v[0] - 41) ** 2

    def two(v):
        return 50 * (v[0] * v[2] + v[1] - 30) ** 2 + (v[0] - 12) ** 2 + 0.3 * (v[1] - 5) ** 2

    for fun, bounds, whole in [
        (one, [(1, 100), (0.1, 100)], [41]),
        (two, [(1, 30), (0, 20), (0.1, 10)], [12, 5]),
    ]:
        integrality = [True] * len(whole) + [False]
        result = mras_minimize(fun, bounds=bounds, integrality=integrality, rng=seed, **options)
        assert result.success and result.x[:-1].tolist() == whole


def test_single_precision_ends_the_run_at_its_own_level():
    def fun(x):
        return np.float32(3 + rosen(x.astype(np.float32)))

    result = mras_minimize(fun, [-1.2, 1, 0.5], tol=1e-12, rng=0)
    assert result.success and result.nfev < 800 and rosen(result.x) < 1e-5


@pytest.mark.parametrize("tol", [None, 1e-8])
def test_noise_that_nobody_declared_is_measured_and_ends_the_run_at_its_level(tol):
    def run(seed):
        noise = np.random.default_rng(seed).normal
        return mras_minimize(lambda x: bowl(x) + 1e-5 * noise(), np.zeros(5), tol=tol, rng=seed)

    runs = [run(seed) for seed in range(5)]
    assert all(run.success and bowl(run.x) - 1 < 1e-3 for run in runs)
    assert np.median([run.nfev for run in runs]) < (300 if tol else 1200)


def test_a_fit_through_an_ode_solver_stops_at_the_solvers_noise():
    times = np.linspace(0, 10, 30)
    exact = 10 / (1 + 19 * np.exp(-0.9 * times))

    def squares(p):
        path = solve_ivp(lambda t, y: p[0] * y * (1 - y / p[1]), (0, 10), [0.5], t_eval=times)
        return ((path.y[0] - exact) ** 2).sum() if path.success else np.nan

    result = mras_minimize(squares, [0.5, 7], rng=0)
    assert result.success and result.nfev < 600
    assert result.x == pytest.approx([0.9, 10], rel=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{"tol": 1e-6}, {"atol": 1, "method": MRAS(screening=False), "polish": True}],
    ids=str,
)
def test_a_kill_during_the_last_local_searches_resumes_exactly(options, tmp_path):
    def run(fun, path):
        result = mras_minimize(fun, [0, 0], checkpoint=path, rng=0, **options)
        return result.nfev, result.nit, result.message, result.history[:]

    def copying(x):
        shutil.copy(tmp_path / "run", tmp_path / str(len(list(tmp_path.iterdir())) - 2))
        return rosen(x)

    whole = run(copying, tmp_path / "run")
    for told in range(whole[0] - 60, whole[0], 3):
        assert run(rosen, tmp_path / str(told)) == whole
