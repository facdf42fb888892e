"""Tests of the search under noise: divergence, seeds, the measured answer, targets, constraints."""

import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import nevergrad as ng
import numpy as np
import pytest
from scipy.optimize import minimize

from mras_adapters import (
    CE,
    MRAS,
    Categorical,
    Integer,
    MRASSampler,
    Optimizer,
    Permutation,
    Real,
    mras_minimize,
    skopt,
)
from mras_adapters.nevergrad import Configured
from mras_adapters.search.strategies.nes.update import parts_of

SEEDS = range(5)
PLANE = {"x": Real(-5, 5), "y": Real(-5, 5)}


def with_noise(fun, deviation, seed):
    rng = np.random.default_rng(seed)
    return lambda x: fun(x) + deviation * rng.standard_normal(np.shape(x)[1:])


def bowl(x):
    return ((x - 1) ** 2).sum(axis=0)


def simulation(x, y, seed):
    """Each seed moves the minimum a little, and moves the whole function a lot."""
    shift, level = np.random.default_rng(seed).standard_normal(2)
    return (x - 1 - shift / 5) ** 2 + (y - 1) ** 2 + 30 * level


def vector_simulation(x, seed):
    return simulation(*x, seed)


def test_the_parts_of_a_generation():
    parts = parts_of(np.array([1.0, 3, 10, 4, 6, 4]), np.array([0, 0, 1, 1, 2, 2]))
    # The pairs' means are 2, 7 and 5, with a median of 5. The largest part is 3.
    np.testing.assert_allclose(parts.odd, np.array([1, -1, -3, 3, -1, 1]) / 3)
    np.testing.assert_allclose(parts.even, (np.array([3, 3, -2, -2, 0, 0]) - 1 / 3) / 3)


def test_noise_that_hides_the_slope_does_not_drive_the_search_away():
    def true(x):
        return ((np.tanh(x) - 0.5) ** 2).sum(axis=0)

    options = {"spread": 1, "maxfev": 10_000, "noisy": True, "vectorized": True}
    runs = [mras_minimize(with_noise(true, 3, s), np.zeros(40), rng=s, **options) for s in SEEDS]
    assert max(np.abs(run.x).max() for run in runs) < 20
    assert np.median([true(run.x) for run in runs]) < 2.7


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 3, 30])
@pytest.mark.parametrize("budget", [3000, None])
def test_pure_noise_does_not_widen_the_model_without_limit(size, budget):
    def farthest(seed):
        space = {f"x{i}": Real(start=0, spread=1) for i in range(size)}
        optimizer = Optimizer(space, MRAS(screening=False), seed=seed, noisy=True, budget=budget)
        rng = np.random.default_rng(seed)
        history = optimizer.run(lambda **params: rng.normal(), 2000).history
        return max(abs(x) for x in history[-1].params.values())

    assert np.median([farthest(seed) for seed in range(3)]) < 100


def test_a_larger_budget_gives_a_better_answer():
    def true(x):
        return np.sqrt((np.abs(x.T - 2) ** np.linspace(2, 6, 20)).sum(axis=-1))

    def error(calls, seed):
        options = {"spread": 1, "maxfev": calls, "noisy": True, "vectorized": True, "rng": seed}
        return true(mras_minimize(with_noise(true, 1, seed), np.zeros(20), **options).x)

    errors = [np.mean([error(calls, seed) for seed in SEEDS]) for calls in (300, 1500, 8000)]
    assert errors == sorted(errors, reverse=True)


def test_a_far_minimum_is_reached_where_the_slope_is_clear():
    def far(x):
        return np.abs(x - 1000).sum(axis=0)

    options = {"spread": 1, "maxfev": 3000, "noisy": True, "vectorized": True}
    runs = [mras_minimize(with_noise(far, 1, s), [0, 0], rng=s, **options) for s in SEEDS]
    assert np.median([far(run.x) for run in runs]) < 100


def test_the_answer_is_nearer_to_the_best_mean_than_to_the_best_median():
    def answer(seed):
        rng = np.random.default_rng(seed)
        options = {"maxfev": 20_000, "noisy": True, "vectorized": True, "rng": seed}
        return mras_minimize(lambda x: (x - rng.exponential(size=x.shape)) ** 2, [3], **options).x

    # The mean loss is least at 1, and the median loss near 0.5.
    assert np.median([answer(seed) for seed in SEEDS]) == pytest.approx(1, abs=0.24)


@pytest.mark.slow
def test_shared_seeds_cancel_the_noise():
    def error(fun, noisy, seed):
        return bowl(mras_minimize(fun, [4, 4], noisy=noisy, maxfev=1000, rng=seed).x)

    rng = np.random.default_rng(0)

    def unseeded(x, seed=None):
        return vector_simulation(x, rng.integers(2**32))

    seeded, ignored, plain = (
        np.median([error(fun, noisy, seed) for seed in range(11)])
        for fun, noisy in [(vector_simulation, "seeded"), (unseeded, "seeded"), (unseeded, True)]
    )
    assert seeded < plain / 10
    assert ignored < 4 * plain


def test_an_objective_that_ignores_its_seed_takes_the_same_points_as_without_seeds():
    def run(noisy):
        fun = with_noise(bowl, 1, 0)
        result = mras_minimize(lambda x, seed=0: fun(x), [4, 4], noisy=noisy, maxfev=600, rng=0)
        return [each.params for each in result.history[:500]]

    assert run("seeded") == run(True)


def test_seeds_reach_the_objective_and_the_history(method):
    def objective(x, y, seed):
        seen.append(seed)
        return simulation(x, y, seed)

    seen = []
    optimizer = Optimizer(PLANE, method, seed=0, noisy="seeded", budget=500).run(objective, 500)
    assert [result.seed for result in optimizer.history] == seen
    assert all(type(seed) is int and 0 <= seed < 2**32 for seed in seen)
    assert 1 < len(set(seen)) < 400
    candidate = optimizer.ask()
    optimizer.tell(candidate, 1.0)
    assert optimizer.history[-1].seed == candidate.seed is not None
    assert Optimizer(PLANE, method, seed=0, noisy=True).ask().seed is None


def test_a_published_form_gives_all_points_of_an_iteration_the_same_seeds():
    optimizer = Optimizer(PLANE, CE.published(sample_size=10), seed=0, noisy="seeded")
    history = optimizer.run(simulation, 50).history
    first, second = (
        {(r.params["x"], r.seed) for r in part} for part in (history[:20], history[20:])
    )
    assert sorted(Counter(seed for _, seed in first).values()) == [10, 10]
    assert sorted(Counter(seed for _, seed in second).values()) == [10, 10, 10]
    assert not {seed for _, seed in first} & {seed for _, seed in second}


def test_vectorized_seeds_and_args_give_the_same_run(method):
    def vectorized(x, factor, seed):
        assert seed.shape == x.shape[1:]
        return [factor * vector_simulation(*task) for task in zip(x.T, seed, strict=True)]

    options = {"method": method, "noisy": "seeded", "maxfev": 500, "rng": 0}
    one = minimize(
        lambda x, factor, seed: factor * vector_simulation(x, seed),
        [4, 4],
        args=(2,),
        method=mras_minimize,
        options={**options},
    )
    many = mras_minimize(vectorized, [4, 4], (2,), vectorized=True, **options)
    assert list(one.history) == list(many.history)


@pytest.mark.parametrize("stop", [101, 452, 480])
def test_a_resumed_seeded_run_equals_an_unbroken_run_on_other_workers(stop, tmp_path):
    def interrupted(x, seed):
        calls.append(seed)
        if len(calls) == stop:
            raise KeyboardInterrupt
        return vector_simulation(x, seed)

    calls, options = [], {"noisy": "seeded", "maxfev": 500, "rng": 0}
    whole = mras_minimize(vector_simulation, [4, 4], **options)
    with pytest.raises(KeyboardInterrupt):
        mras_minimize(interrupted, [4, 4], checkpoint=tmp_path / "run", **options)
    with ThreadPoolExecutor(3) as pool:
        options.update(checkpoint=tmp_path / "run", workers=pool)
        resumed = mras_minimize(vector_simulation, [4, 4], **options)
    assert list(resumed.history) == list(whole.history)
    assert (resumed.fun, resumed.stderr) == (whole.fun, whole.stderr)


def test_misuse_of_seeds_is_refused_before_any_evaluation(tmp_path):
    with pytest.raises(TypeError, match="Give fun a parameter named seed"):
        mras_minimize(lambda x: 1 / 0, [0], noisy="seeded")
    with pytest.raises(TypeError, match="multiple values"):
        mras_minimize(lambda x, seed: 1 / 0, [0], args=(7,), noisy="seeded")
    with pytest.raises(TypeError, match="Give objective a parameter named seed"):
        Optimizer(PLANE, noisy="seeded").run(lambda x, y: 1 / 0, 5)
    with pytest.raises(ValueError, match='Rename the parameter "seed"'):
        Optimizer({"seed": Integer(0, 9)}, noisy="seeded")
    Optimizer(PLANE, seed=0, noisy=True).save(tmp_path / "run")
    with pytest.raises(ValueError, match="saved with noisy=True"):
        Optimizer(PLANE, noisy="seeded").run(
            simulation, 5, checkpoint=tmp_path / "run", resume=True
        )
    for make in (
        lambda: MRASSampler(noisy="seeded"),
        lambda: skopt.Optimizer([(0, 1)], noisy="seeded"),
        lambda: Configured(noisy="seeded")(ng.p.Scalar()).ask(),
    ):
        with pytest.raises(ValueError, match="Pass noisy=True here"):
            make()


@pytest.mark.parametrize("options", [{}, {"batch_size": 1}, {"batch_size": 100}], ids=str)
def test_the_answer_is_the_mean_of_fresh_samples_at_x(options):
    options = {"noisy": "seeded", "maxfev": 600, "rng": 0, **options}
    result = mras_minimize(vector_simulation, [4, 4], **options)
    count = round(np.var([r.value for r in result.history[-40:]], ddof=1) / result.stderr**2)
    assert count >= 20
    for size in range(20, 101):
        last = result.history[-size:]
        if result.fun == pytest.approx(np.mean([r.value for r in last]), rel=1e-12):
            break
    assert all(list(r.params.values()) == result.x.tolist() for r in last)
    assert result.stderr == pytest.approx(np.std([r.value for r in last], ddof=1) / math.sqrt(size))
    assert len({r.seed for r in last} - {r.seed for r in result.history[:-size]}) == size


def test_results_in_flight_still_end_with_a_measured_answer():
    def best(seed):
        optimizer = Optimizer(PLANE, seed=seed, noisy="seeded", budget=1000)
        running = optimizer.ask(30)
        while running:
            candidate = running.pop(0)
            optimizer.tell(candidate, simulation(**candidate.params, seed=candidate.seed))
            if len(optimizer.history) + len(running) < 1000:
                running.append(optimizer.ask())
        return optimizer.best

    bests = [best(seed) for seed in SEEDS]
    assert all(2 < best.stderr < 9 for best in bests)
    assert np.median([bowl(np.array(list(best.params.values()))) for best in bests]) < 0.1


@pytest.mark.slow
def test_two_standard_errors_cover_the_truth_under_skewed_noise():
    def error_in_stderrs(seed):
        rng = np.random.default_rng(seed)
        result = mras_minimize(
            lambda x: (100 + (x**2).sum(axis=0)) * rng.exponential(size=x.shape[1]),
            bounds=[(-5, 5)] * 2,
            maxfev=500,
            noisy=True,
            vectorized=True,
            rng=seed,
        )
        return result.fun - 100 - result.x @ result.x, result.stderr

    errors, stderrs = np.transpose([error_in_stderrs(seed) for seed in range(400)])
    assert abs(errors.mean()) < 3 * errors.std() / 20
    assert 0.9 <= np.mean(np.abs(errors) <= 2 * stderrs) <= 0.98


def test_stderr_is_zero_without_noise_and_nan_where_it_is_unknown():
    assert mras_minimize(bowl, [0], maxfev=20, rng=0).stderr == 0
    assert math.isnan(mras_minimize(bowl, [0], maxfev=20, noisy=True, rng=0).stderr)
    exact, noisy = (
        Optimizer(PLANE, seed=0, noisy=noisy).run(lambda x, y: x, 9) for noisy in (False, True)
    )
    assert exact.best.stderr == exact.history[0].stderr == 0
    assert math.isnan(noisy.best.stderr) and math.isnan(noisy.history[0].stderr)


def test_the_search_goes_on_beyond_its_budget():
    optimizer = Optimizer(PLANE, seed=0, noisy="seeded", budget=500).run(simulation, 500)
    assert optimizer.best.stderr > 0
    history = optimizer.run(simulation, 800).history
    assert len({result.params["x"] for result in history[500:]}) == 300
    assert math.isnan(optimizer.best.stderr)


@pytest.mark.slow
def test_a_mixed_space_with_unused_parameters_gets_a_measured_answer():
    def objective(order, kind, n, seed):
        value = sum(abs(i - item) for i, item in enumerate(order)) + abs(n - 3) * (kind == "a")
        noise = np.random.default_rng(seed).normal()
        return {"value": value + (kind == "b") + noise, "inactive": ["n"] * (kind == "b")}

    space = {"order": Permutation(4), "kind": Categorical(["a", "b"]), "n": Integer(0, 9)}
    bests = [
        Optimizer(space, seed=s, noisy="seeded", budget=900).run(objective, 900).best for s in SEEDS
    ]
    assert all(0.05 < best.stderr < 0.3 for best in bests)
    assert np.median([best.value for best in bests]) < 1.5


@pytest.mark.parametrize("method", [MRAS(), CE.published(sample_size=20, quantile=0.3)], ids=str)
def test_a_target_counts_only_when_the_mean_is_shown_to_reach_it(method):
    def run(target, seed):
        options = {"method": method, "maxfev": 6000, "noisy": True, "vectorized": True}
        return mras_minimize(with_noise(bowl, 1, seed), [3, 3], target=target, rng=seed, **options)

    assert not any(run(-1, seed).success for seed in SEEDS)
    reached = [result for seed in SEEDS if (result := run(2, seed)).success]
    assert len(reached) >= 4
    assert all(bowl(result.x) <= 2 and result.nfev < 6000 for result in reached)


@pytest.mark.slow
@pytest.mark.parametrize("total", [100, 1000])
def test_a_noisy_constraint_is_judged_by_its_mean(total):
    def best(seed):
        def objective(x, y):
            noise = rng.standard_normal(2)
            return {
                "value": -x - y + noise[0] / 20,
                "constraints": [x * x + y * y - 0.5 + noise[1] / 10],
            }

        rng = np.random.default_rng(seed)
        space = dict.fromkeys("xy", Real(0, 1))
        optimizer = Optimizer(space, seed=seed, noisy=True, budget=total).run(objective, total)
        return np.array(list(optimizer.best.params.values()))

    points = np.array([best(seed) for seed in range(8)])
    assert ((points**2).sum(axis=1) <= 0.5).sum() >= 7
    assert np.median(points.sum(axis=1)) > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("maxfev", [100, 600])
def test_a_noisy_search_follows_an_equality(maxfev):
    line = {"type": "eq", "fun": lambda x: x.sum() - 1}
    options = {"constraints": line, "maxfev": maxfev, "noisy": True}
    runs = [
        mras_minimize(with_noise(lambda x: x @ x, 0.05, s), [1, 0], rng=s, **options) for s in SEEDS
    ]
    assert all(run.nfev == maxfev and run.maxcv <= 1e-6 for run in runs)
    assert all(run.stderr > 0 for run in runs) == (maxfev == 600)
    assert np.median([abs(run.x[0] - 0.5) for run in runs]) < 0.1


def test_points_that_a_constraint_refuses_do_not_use_up_the_budget_for_the_measurement():
    options = {"constraints": {"type": "ineq", "fun": lambda x: -x[0]}, "maxfev": 600}
    result = mras_minimize(with_noise(bowl, 0.1, 0), [-2, 0], noisy=True, rng=0, **options)
    assert len(result.history) > result.nfev == 600
    assert result.maxcv == 0 and result.stderr > 0 and bowl(result.x) < 1.3


def test_a_noisy_run_without_a_stopping_option_has_a_budget():
    result = mras_minimize(with_noise(bowl, 1, 0), [0, 0], noisy=True, vectorized=True, rng=0)
    assert result.success and result.nfev == 2000 and result.stderr > 0
