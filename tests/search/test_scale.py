"""Tests of the search in many variables, with a few irregular results, and beside BLAS threads."""

import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import optuna
import pytest
from scipy.optimize import rosen
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

from mras_adapters import MRAS, Custom, MRASSampler, Optimizer, Real, mras_minimize

BOX = {f"x{i}": Real(-2, 2) for i in range(4)}


def valley(**params):
    return rosen(list(params.values()))


def test_draws_in_many_dimensions_are_mirrored_however_they_are_asked():
    space = {f"x{i}": Real(start=1, spread=1) for i in range(300)}
    optimizer = Optimizer(space, seed=0)
    candidates = [*optimizer.ask(6), optimizer.ask(), *optimizer.ask(3)]
    points = np.array([list(candidate.params.values()) for candidate in candidates[2:]])
    np.testing.assert_allclose(points[::2] + points[1::2], 2)
    assert np.linalg.matrix_rank(points - 1) == 4


def test_cma_es_does_not_inherit_a_collapsed_model():
    space = {f"x{i}": Real(start=0, spread=1) for i in range(60)}
    optimizer = Optimizer(space, seed=0, budget=10**4)
    optimizer.run(lambda **params: sum((x - 3) ** 2 for x in params.values()), 120)
    assert min(entry["spread"] for entry in optimizer.distribution.summary.values()) > 0.5


@pytest.mark.slow
def test_memory_is_linear_in_thousands_of_variables():
    def peak(size):
        tracemalloc.start()
        mras_minimize(lambda x: x @ x, np.ones(size), spread=1, maxfev=200, rng=0)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    small = peak(2500)
    assert peak(10_000) < 5 * small


@pytest.mark.parametrize("place", [0, 300])
def test_one_pruned_result_does_not_switch_the_later_phases_off(place):
    def best(seed):
        optimizer = Optimizer(BOX, seed=seed, budget=1000).run(valley, place)
        optimizer.tell(optimizer.ask(), 5.0, pruned=True)
        return optimizer.run(valley, 1000).best.value

    assert np.median([best(seed) for seed in range(3)]) < 1e-15


def test_the_later_phases_stop_while_many_results_are_pruned_and_then_return(tmp_path):
    optimizer = Optimizer(BOX, MRAS(screening=False), seed=0, budget=10**4)
    for told in range(250):
        candidate = optimizer.ask()
        optimizer.tell(candidate, valley(**candidate.params), pruned=100 <= told < 140)
    # A fifth of the latest 100 results are pruned after 120 results, and a twentieth after 235.
    ends = optimizer.history.iterations().query("phase == 'CMA-ES'").evaluations
    assert ends[ends >= 100].tolist() == [100, 108, 116, 235 + 8]
    # The switches must not depend on how many results the search takes in at a time.
    optimizer.save(tmp_path / "run")
    assert Optimizer.load(tmp_path / "run").ask().params == optimizer.ask().params


def blas_threads():
    return {info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}


def test_the_search_has_one_blas_thread_and_the_objective_keeps_its_own():
    class Watching:
        def initial(self):
            return 0.0

        def sample(self, mean, rng, count):
            in_search.append(blas_threads())
            return mean + rng.standard_normal(count)

        def log_density(self, mean, values):
            return -((values - mean) ** 2) / 2

        def fit(self, values, weights):
            return weights @ values

    in_search, in_objective = [], []
    optimizer = Optimizer({"x": Custom(Watching())}, seed=0)
    in_search.clear()
    with threadpool_limits(2, "blas"):
        usual = blas_threads()
        if 2 not in usual:
            pytest.skip("this BLAS has no threads to limit")
        optimizer.run(lambda x: in_objective.append(blas_threads()) or x, 13)
    assert in_search and all(counts == {1} for counts in in_search)
    assert in_objective == [usual] * 13


@pytest.mark.parametrize("host", ["optuna", "in flight"])
def test_an_objective_in_another_thread_never_sees_the_limit(host):
    """An objective that saw the limit would restore it on leaving `threadpool_limits`."""
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    seen = []

    def objective(**params):
        for _ in range(5 + len(seen) % 17):
            seen.append({library.num_threads for library in libraries})
            time.sleep(0.001)
        return rosen([*params.values()])

    def of_trial(trial):
        return objective(**{name: trial.suggest_float(name, -2, 2) for name in BOX})

    with threadpool_limits(2, "blas"), ThreadPoolExecutor(2) as threads:
        usual = blas_threads()
        if host == "optuna":
            optuna.create_study(sampler=MRASSampler(seed=0)).optimize(of_trial, 30, n_jobs=2)
        else:
            Optimizer(BOX, seed=0).run(objective, 30, workers=threads, in_flight=2)
        assert blas_threads() == usual and all(counts == usual for counts in seen)
