"""Differential evolution, its turns, and the hops that run side by side."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import NonlinearConstraint

from mras_adapters import MRAS, Optimizer, Real, mras_minimize
from mras_adapters._common.seeds import Streams
from mras_adapters.search.local.phase import side_by_side
from mras_adapters.search.strategies.de.rates import first_history, rates_of, with_successes

BOX = [(-500, 500)] * 6


def schwefel(x):
    return (418.98288728 - x * np.sin(np.sqrt(np.abs(x)))).sum(axis=0)


def test_the_rates_have_the_published_distributions():
    rates = rates_of(np.arange(20_000), first_history(), Streams(0))
    is_mutant = np.isnan(rates[:, 0])
    assert is_mutant.mean() == pytest.approx(0.25, abs=0.01)
    rates = rates[~is_mutant]
    cauchy = stats.cauchy(0.5, 0.1)
    levels = np.array([0.1, 0.4, 0.5, 0.7, 0.99])
    expected = (cauchy.cdf(levels) - cauchy.cdf(0)) / cauchy.sf(0)
    assert (rates[:, :1] <= levels).mean(axis=0) == pytest.approx(expected, abs=0.01)
    assert rates[:, 0].min() > 0 and rates[:, 0].max() == 1
    assert stats.kstest(rates[:, 1], stats.norm(0.5, 0.1).cdf).pvalue > 0.001


def test_the_rates_of_an_ask_do_not_depend_on_its_batch():
    whole = rates_of(np.arange(50), first_history(), Streams(0))
    part = rates_of(np.array([41, 7, 30]), first_history(), Streams(0))
    assert np.array_equal(part, whole[[41, 7, 30]], equal_nan=True)


def test_successes_replace_the_oldest_rates():
    history = with_successes(first_history(), np.array([[0.2, 0.1], [0.6, 0.3]]))
    assert history[-1] == pytest.approx([(0.04 + 0.36) / 0.8, 0.2]) and len(history) == 6


def test_solvers_side_by_side_share_batches_and_get_their_own_results():
    def solver(start, steps):
        total = 0
        for step in range(steps):
            total += (yield np.full((step + 1, 1), start)).sum()
        return total

    steps = side_by_side([solver(1, 1), solver(10, 0), solver(100, 2)])
    assert next(steps).tolist() == [[1], [100]]
    assert steps.send(np.array([2, 200])).tolist() == [[100], [100]]
    with pytest.raises(StopIteration) as end:
        steps.send(np.array([200, 200]))
    assert end.value.value == [2, 0, 600]


def failing(x):
    return np.where(x[0] < -400, np.nan, schwefel(x))


# Without screening there is no local search, and restarts alone end far from this minimum.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("fun", "options"),
    [
        (schwefel, {}),
        (failing, {}),
        (schwefel, {"integrality": True}),
        (schwefel, {"batch_size": 150}),
        (schwefel, {"constraints": NonlinearConstraint(lambda x: x[0] - x[1], -np.inf, 100)}),
    ],
    ids=["plain", "failures", "integers", "batches", "constraints"],
)
def test_a_large_budget_finds_a_basin_that_lies_apart(fun, options):
    options = {"bounds": BOX, "maxfev": 16_000, "vectorized": True, **options}
    method = MRAS(screening=False)
    found = [mras_minimize(fun, method=method, rng=seed, **options).fun for seed in range(5)]
    assert np.median(found) < 0.1


@pytest.mark.slow
def test_results_in_flight_without_a_budget_and_a_replay(tmp_path):
    found = []
    for seed in range(3):
        optimizer = Optimizer({"x": Real(-500, 500, size=6)}, MRAS(screening=False), seed=seed)
        rng = np.random.default_rng(seed)
        running = optimizer.ask(32)
        for _ in range(3600):
            ended = [running.pop(rng.integers(8)) for _ in range(4)]
            optimizer.tell(ended, [schwefel(candidate.params["x"]) for candidate in ended])
            running += optimizer.ask(4)
        found.append(optimizer.best.value)
    assert np.median(found) < 0.1
    optimizer.save(tmp_path / "run")
    asks = [each.ask(40) for each in (optimizer, Optimizer.load(tmp_path / "run"))]
    assert np.array_equal(*([c.params["x"] for c in each] for each in asks))


@pytest.mark.slow
def test_a_run_resumes_exactly_from_within_a_turn(tmp_path):
    options = {"bounds": BOX, "maxfev": 12_000, "vectorized": True, "rng": 0}
    whole = mras_minimize(schwefel, **options)

    def stop(intermediate_result):
        return intermediate_result.nfev > 7000

    mras_minimize(schwefel, checkpoint=tmp_path / "run", callback=stop, **options)
    resumed = mras_minimize(schwefel, checkpoint=tmp_path / "run", **options)
    assert resumed.history.to_dataframe().equals(whole.history.to_dataframe())
    # The turn's large generations, and the hops side by side, leave few small batches.
    assert whole.nit < whole.nfev / 10


def bowl(x):
    return np.cosh(x / 200 - 0.3).sum(axis=0)


def ridge(x):
    return abs(x[0] - x[1]) + 0.01 * abs(x[0] - 99)


@pytest.mark.slow
@pytest.mark.parametrize(("fun", "has_turn"), [(bowl, False), (ridge, False), (schwefel, True)])
def test_only_a_function_with_several_basins_gets_a_turn(fun, has_turn):
    sizes = []

    def counted(x):
        sizes.append(x.shape[1])
        return fun(x)

    mras_minimize(counted, bounds=BOX[:2], maxfev=11_000, vectorized=True, rng=0)
    # A turn begins with 18 members for each of the two variables, and loses one member at a time.
    assert (set(range(20, 37)) <= set(sizes)) == has_turn
