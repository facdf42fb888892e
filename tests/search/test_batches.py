"""Tests that a generation follows the batch, however the batch reaches the search."""

import heapq

import nevergrad as ng
import numpy as np
import optuna
import pytest
import skopt

from mras_adapters import MRAS, History, MRASSampler, Optimizer, Real, mras_minimize
from mras_adapters import skopt as our_skopt
from mras_adapters.results.record import Results
from mras_adapters.search.rounds import Rounds

SEEDS = range(5)
SPACE = {f"x{i}": Real(start=0, spread=1) for i in range(10)}


def rugged(x):
    x = np.asarray(x)
    return float(np.arange(1, 11) @ np.abs(x - 3) + np.sin(3 * x).sum())


def by_name(**params):
    return rugged(list(params.values()))


def farthest(history):
    return max(abs(x) for result in history for x in result.params.values())


def generation_sizes(history):
    """Return the sizes of the generations of CMA-ES, which follow the first 20 results."""
    return history.iterations().query("evaluations > 20").sample_size.tolist()


def lengths_of_rounds(numbers, asked):
    """Return the rounds' lengths, for results that were told after so many asks."""
    later = np.nan_to_num(np.array(asked) - 1 - numbers)
    empty = np.zeros((len(numbers), 1))
    results = Results.of(empty, empty, number=numbers, later_asks=later)
    rounds, lengths = Rounds(), []
    while len(results):
        lengths.append(rounds.read(results, stops_at_end=True))
        results = results[lengths[-1] :]
    return lengths


@pytest.mark.parametrize(
    ("numbers", "asked", "lengths"),
    [
        ([0, 1, 2], [1, 2, 3], [1, 1, 1]),
        ([0, 1, 2, 3, 4], [3, 3, 3, 5, 5], [3, 2]),
        ([2, 1, 0, 4, 5, 3], [3, 3, 3, 6, 6, 6], [3, 3]),
        (range(9), range(3, 12), [3, 3, 3]),  # Three evaluations are in flight.
        ([1, 2, 3, 4, 0, 5], [2, 3, 4, 5, 5, 6], [2, 1, 1, 1, 1]),  # One result comes very late.
        ([500, 501, 502, 503], [501, 502, 503, 504], [2, 1, 1]),  # Many asks are never told.
        ([np.nan, np.nan, 700, 701], [0, 0, 701, 702], [1, 1, 1, 1]),  # An old file is resumed.
    ],
)
def test_rounds(numbers, asked, lengths):
    assert lengths_of_rounds(np.array(numbers, float), list(asked)) == lengths


@pytest.mark.slow
@pytest.mark.parametrize(("size", "bounds"), [(64, None), (256, None), (256, [(-10, 10)])])
def test_a_large_batch_is_no_worse_than_a_population_of_its_size(size, bounds):
    def run(seed, method):
        options = {"spread": None if bounds else 1, "maxfev": 3072, "batch_size": size}
        return mras_minimize(
            rugged, np.zeros(10), method=method, bounds=bounds, rng=seed, **options
        )

    runs = [run(seed, MRAS()) for seed in range(15)]
    peers = [run(seed, MRAS(population=size)) for seed in range(15)]
    assert max(farthest(result.history) for result in runs) < 100
    assert np.median([r.fun for r in runs]) < np.median([r.fun for r in peers]) + 1
    assert np.median([r.fun for r in runs]) < 8


@pytest.mark.slow
@pytest.mark.parametrize("is_uneven", [False, True])
def test_results_in_flight_do_not_inflate_the_model(is_uneven):
    def run(seed):
        rng = np.random.default_rng(seed)
        optimizer, running, now = Optimizer(SPACE, seed=seed, budget=3072), [], 0.0
        for _ in range(3072):
            while len(running) < 64:
                candidate = optimizer.ask()
                end = now + (rng.exponential() if is_uneven else 1)
                heapq.heappush(running, (end, candidate.number, candidate))
            now, _, candidate = heapq.heappop(running)
            optimizer.tell(candidate, by_name(**candidate.params))
        return optimizer

    runs = [run(seed) for seed in SEEDS]
    assert max(farthest(optimizer.history) for optimizer in runs) < 200
    assert np.median([optimizer.best.value for optimizer in runs]) < 7


def test_a_batch_told_in_any_order_is_one_generation():
    optimizer = Optimizer(SPACE, MRAS(screening=False), seed=0, budget=10**5)
    rng = np.random.default_rng(0)
    for size in (40, 90, 33, 50):
        for candidate in rng.permutation(optimizer.ask(size)):
            optimizer.tell(candidate, by_name(**candidate.params))
    assert generation_sizes(optimizer.history) == [90, 33, 50]


def test_asks_that_are_never_told_do_not_enlarge_a_generation():
    optimizer = Optimizer(SPACE, MRAS(screening=False), seed=0, budget=10**5)
    for _ in range(200):
        candidate = [optimizer.ask() for _ in range(3)][-1]
        optimizer.tell(candidate, by_name(**candidate.params))
    assert max(generation_sizes(optimizer.history)) <= 12


def test_nevergrads_workers_make_a_generation(engines):
    optimizer = ng.optimizers.registry["MRAS"](10, budget=10**4, num_workers=40)
    for _ in range(4):
        for candidate in [optimizer.ask() for _ in range(40)]:
            optimizer.tell(candidate, rugged(candidate.value))
    assert generation_sizes(History(engines[-1])) == [40] * 3


def test_scikit_optimizes_points_make_a_generation(engines):
    optimizer = our_skopt.Optimizer([skopt.space.Real(-9, 9)] * 10, budget=10**4, random_state=0)
    for _ in range(4):
        points = optimizer.ask(40)
        optimizer.tell(points, [rugged(x) for x in points])
    assert generation_sizes(History(engines[-1])) == [40] * 3


def test_optunas_parallel_trials_make_a_generation_also_for_a_new_sampler(engines):
    def rounds(study, count):
        for _ in range(count):
            trials = [study.ask() for _ in range(40)]
            points = [[t.suggest_float(name, -9, 9) for name in SPACE] for t in trials]
            for trial, x in zip(trials, points, strict=True):
                study.tell(trial, rugged(x))
        return [trial.params for trial in study.trials]

    whole = optuna.create_study(sampler=MRASSampler(seed=0, budget=10**4))
    expected = rounds(whole, 5)
    assert generation_sizes(History(engines[-1])) == [40] * 3
    resumed = optuna.create_study(sampler=MRASSampler(seed=0, budget=10**4))
    rounds(resumed, 3)
    resumed.sampler = MRASSampler(seed=0, budget=10**4)
    assert rounds(resumed, 2) == expected


@pytest.mark.parametrize("stop", [150, 192, 200])
def test_a_run_with_large_batches_resumes_exactly(stop, tmp_path):
    def interrupted(**params):
        calls.append(params)
        if len(calls) == stop:
            raise KeyboardInterrupt
        return by_name(**params)

    calls, options = [], {"batch_size": 64, "checkpoint": tmp_path / "run"}
    whole = Optimizer(SPACE, seed=0, budget=5000).run(by_name, 448, batch_size=64)
    with pytest.raises(KeyboardInterrupt):
        Optimizer(SPACE, seed=0, budget=5000).run(interrupted, 448, **options)
    resumed = Optimizer.load(tmp_path / "run").run(by_name, 448, **options)
    assert list(resumed.history) == list(whole.history)
