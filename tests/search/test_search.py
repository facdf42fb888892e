"""Tests of what the search achieves. Claims about quality are judged over several seeds."""

import math
from itertools import groupby

import numpy as np
import pytest
from matplotlib import pyplot
from scipy.spatial.distance import pdist

from mras_adapters import MRAS, Categorical, Integer, Optimizer, Permutation, Real, mras_minimize

SEEDS = range(5)


def box(size):
    return {f"x{i}": Real(-5, 5) for i in range(size)}


def sphere(**params):
    return sum((x - 1.5) ** 2 for x in params.values())


def retold(optimizer, space, seed):
    """Return a new optimizer that is told the results of `optimizer` without asking for them."""
    other = Optimizer(space, seed=seed)
    other.tell([r.params for r in optimizer.history], [r.value for r in optimizer.history])
    return other


def plotted(optimizer):
    """Return the points of each line in the plot of the search, with the threshold's line first."""
    figure = optimizer.history.plot_search()
    pyplot.close(figure)
    return [line.get_xydata() for axes in figure.axes for line in axes.lines]


def test_screening_pays():
    on, off = (
        np.median(
            [Optimizer(box(5), MRAS(screening=s), seed=i).run(sphere, 60).best.value for i in SEEDS]
        )
        for s in (True, False)
    )
    assert on < off / 10


def test_only_a_large_budget_shortens_bayesian_optimization_and_then_gradually():
    def points(budget):
        optimizer = Optimizer({**box(2), "n": Integer(1, 9)}, seed=0, budget=budget)
        return [r.params for r in optimizer.run(sphere, 110, batch_size=1).history]

    usual = points(None)
    assert points(400) == usual
    for budget, length in [(500, 100), (501, 99), (600, 12)]:
        shortened = points(budget)
        assert shortened[:length] == usual[:length]
        assert shortened[length] != usual[length]


def test_a_batch_is_spread_out_not_piled_on_one_favourite():
    def gap(candidates):
        return np.median(pdist([list(candidate.params.values()) for candidate in candidates]))

    def ratio(seed):
        optimizer = Optimizer(box(3), seed=seed).run(sphere, 12)
        apart = [retold(optimizer, box(3), other).ask() for other in range(6)]
        return gap([optimizer.ask() for _ in range(6)]) / gap(apart)

    assert np.median([ratio(seed) for seed in SEEDS]) > 1.2


def test_a_rotated_narrow_valley_is_solved_quickly():
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8)))[0] * np.logspace(0, 3, 8)

    def valley(x):
        return (((x - 1) @ axes) ** 2).sum()

    runs = [mras_minimize(valley, np.zeros(8), maxfev=20_000, target=1e-8, rng=s) for s in SEEDS]
    assert np.median([run.nfev for run in runs]) < 700


@pytest.mark.slow
def test_restarts_find_the_deepest_of_many_valleys():
    def rastrigin(x):
        return ((x - 1.3) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.3))).sum(axis=0)

    options = {"bounds": [(-5, 5)] * 3, "maxfev": 30_000, "target": 1e-6, "vectorized": True}
    assert sum(mras_minimize(rastrigin, rng=seed, **options).success for seed in SEEDS) >= 4


@pytest.mark.slow
def test_a_far_optimum_is_reached_without_bounds():
    runs = [
        mras_minimize(lambda x: ((x - 1e4) ** 2).sum(), [0, 0, 0], maxfev=1500, rng=s)
        for s in SEEDS
    ]
    assert np.median([run.fun for run in runs]) < 1e-6


@pytest.mark.parametrize("maxfev", [100, 2000])
def test_the_search_widens_while_nothing_near_the_start_has_a_value(maxfev):
    def loss(x):
        return (x[0] - 10) ** 2 + x[1] ** 2 if x[0] > 7 else math.nan

    runs = [mras_minimize(loss, [0, 0], maxfev=maxfev, target=1, rng=seed) for seed in SEEDS]
    assert sum(run.success for run in runs) >= 4


def test_thousands_of_dimensions_work():
    result = mras_minimize(
        lambda x: ((x - 0.5) ** 2).sum(axis=0),
        np.zeros(2000),
        bounds=[(-1, 1)],
        maxfev=3000,
        vectorized=True,
        rng=0,
    )
    # The start has the value 500, and the first model's draws have about 1,000.
    assert result.fun < 475


@pytest.mark.slow
def test_a_permutation_mixes_with_other_dimensions(method):
    def loss(order, x, c):
        return (
            sum(abs(i - item) for i, item in enumerate(reversed(order))) + (x - 2) ** 2 + (c != 3)
        )

    space = {"order": Permutation(5), "x": Real(-5, 5), "c": Categorical([1, 2, 3])}
    assert (
        np.median([Optimizer(space, method, seed=s).run(loss, 900).best.value for s in SEEDS]) < 0.1
    )


@pytest.mark.slow
def test_the_whole_front_is_covered():
    def widest_gap(seed):
        optimizer = Optimizer(box(3), direction=["minimize", "maximize"], seed=seed)
        optimizer.run(lambda x0, **rest: (x0, x0 - sphere(**rest)), 80)
        near = sorted(a for a, b in (r.value for r in optimizer.front) if a - b < 0.5)
        return np.diff([-5, *near, 5]).max()

    assert np.median([widest_gap(seed) for seed in SEEDS]) < 1


def test_no_feasible_result_is_said_so(method):
    optimizer = Optimizer({"x": Real(-5, 5)}, method, seed=0)
    for _ in range(100):
        candidate = optimizer.ask()
        optimizer.tell(
            candidate, -candidate.params["x"], constraints=[1 + candidate.params["x"] ** 2]
        )
    assert not optimizer.best.feasible
    assert optimizer.best.violation == min(r.violation for r in optimizer.history) < 1.1
    assert optimizer.front == []


def test_a_branch_that_starts_badly_gets_a_fair_try():
    space = {
        "kind": Categorical(["easy", "hard"]),
        "e": Real(0, 1),
        "h": Real(0, 1),
        "n": Integer(1, 5),
    }

    def best_kind(seed):
        optimizer = Optimizer(space, seed=seed)
        for _ in range(50):
            candidate = optimizer.ask()
            kind, e, h, n = candidate.params.values()
            if kind == "easy":
                optimizer.tell(candidate, 1 + e / 10, inactive=["h", "n"])
            else:
                optimizer.tell(candidate, 30 * (h - 0.7) ** 2 + abs(n - 2), inactive=["e"])
        assert sum(r.params["kind"] == "hard" for r in optimizer.history) >= 5
        return optimizer.best.params["kind"]

    assert [best_kind(seed) for seed in SEEDS].count("hard") >= 4


def test_integers_that_matter_little_do_not_freeze_while_the_reals_converge():
    weights, is_integer = np.logspace(0, 4, 10), np.arange(10) < 5

    def calls(seed):
        best = np.random.default_rng(seed).uniform(-4, 4, (10, 1))
        best[is_integer] = best[is_integer].round()
        return mras_minimize(
            lambda x: weights @ (x - best) ** 2,
            None,
            method=MRAS(screening=False),
            bounds=[(-10, 10)] * 10,
            integrality=is_integer,
            maxfev=4000,
            target=1e-4,
            vectorized=True,
            rng=seed,
        ).nfev

    assert np.median([calls(seed) for seed in SEEDS]) < 2500


def test_published_noise_handling_observes_each_point_ever_more_often():
    optimizer = Optimizer(box(1), MRAS.published(sample_size=10, growth=1), seed=0, noisy=True)
    optimizer.run(sphere, 3000)
    counts = list(optimizer.history.to_dataframe().groupby("params_x0", sort=False).size())
    assert counts[:5] == [2] * 5
    assert np.median(counts[-30:]) > 10


def test_a_threshold_recovers_from_a_lucky_draw():
    method = MRAS.published(sample_size=10, quantile=0.1, growth=1, stall_iterations=None)
    optimizer = Optimizer(box(1), method, seed=0, noisy=True)
    # Every value of the first iteration is far too low, as if by lucky noise.
    optimizer.run(lambda x0: sphere(x0=x0) - 1000, 20)
    optimizer.run(sphere, 200)
    thresholds = plotted(optimizer)[0][:, 1]
    assert thresholds[0] < -900
    assert 0 <= thresholds[-1] < 1


@pytest.mark.slow
@pytest.mark.parametrize("total", [200, 2100])
def test_the_noisy_value_is_an_estimate_not_the_luckiest(total):
    def reported(seed):
        rng = np.random.default_rng(seed)
        optimizer = Optimizer(box(2), seed=seed, noisy=True, budget=total)
        return optimizer.run(lambda **p: sphere(**p) + rng.normal(), total).best.value

    assert abs(np.median([reported(seed) for seed in range(3)])) < 0.6


def test_the_plot_of_the_search_does_not_depend_on_what_was_asked():
    asked = Optimizer(box(2), seed=0).run(sphere, 130)
    lines = plotted(retold(asked, box(2), 0))
    np.testing.assert_equal(lines, plotted(asked))
    assert lines[0][:2, 0].tolist() == [3, 4]


@pytest.mark.parametrize(("gain", "restarts"), [(0, True), (0.01, False)])
def test_a_run_goes_on_while_its_best_values_improve_though_the_others_do_not(
    gain, restarts, caplog
):
    caplog.set_level("INFO", "mras_adapters")
    optimizer = Optimizer({"order": Permutation(12)}, MRAS(screening=False, population=24), seed=0)
    for generation in range(80):
        optimizer.tell(optimizer.ask(24), [-gain * generation, *range(1, 24)])
    assert ("stopped improving" in caplog.text) == restarts


def test_batches_grow_with_restarts():
    batches = []

    def level(x):  # A constant function soon ends each run of CMA-ES.
        batches.append(x.shape[1])
        return np.zeros(x.shape[1])

    options = {"method": MRAS(screening=False), "vectorized": True}
    mras_minimize(level, None, bounds=[(-5, 5)] * 10, maxfev=5000, rng=0, **options)
    large = [count for count, _ in groupby(batches) if count >= 20]
    assert large[:3] == [20, 40, 80]


@pytest.mark.parametrize("seed", range(3))
def test_no_objective_is_favoured_beside_an_order(seed):
    def centre(first):
        space = {"p": Permutation(3), "x": Real(-2, 2, size=3)}
        optimizer = Optimizer(space, direction=["minimize"] * 2, seed=seed)
        optimizer.run(lambda p, x: [((x - end) ** 2).sum() for end in (first, -first)], 300)
        return np.mean([result.params["x"] for result in optimizer.history[100:]])

    # The optima are at 1 and -1. A search that follows the first objective has a gap of nearly 2.
    assert centre(1) - centre(-1) < 0.8
