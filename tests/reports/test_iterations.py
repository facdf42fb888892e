"""The table of iterations is compared with values that are worked out here from the same points."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from mras_adapters import CE, MARS, MRAS, Optimizer, Permutation, Real, mras_minimize

COLUMNS = ["iteration", "evaluations", "threshold", "quantile", "sample_size", "elites"]
COLUMNS += ["effective_sample_size", "temperature", "spread"]
LINE = {"x": Real(start=0, spread=2)}


def draw(optimizer, count, objective, sign=1):
    candidates = optimizer.ask(count)
    x = np.array([candidate.params["x"] for candidate in candidates])
    optimizer.tell(candidates, sign * objective(x))
    return x, objective(x)


def effective(weights):
    return weights.sum() ** 2 / (weights**2).sum()


def fit(x, weights):
    mean = np.average(x, weights=weights)
    return mean, np.average((x - mean) ** 2, weights=weights)


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_the_rows_of_mras_follow_steps_2_to_5(direction):
    sign = 1 if direction == "minimize" else -1
    printed = {"elite_floor": False, "smooth_moments": False, "weight_floor": 0, "min_elites": 0}
    method = MRAS.published(sample_size=40, mixing=0, smoothing=0.1, epsilon=0.2, **printed)
    steps = set()
    for seed in range(3):
        optimizer = Optimizer(LINE, method, direction=direction, seed=seed)
        size, quantile, threshold, mean, variance, told, rows = 40, 0.2, math.inf, 0, 4, 0, []
        for k in range(7):
            x, values = draw(optimizer, size, lambda x: 3 + abs(x - 1), sign)
            told += size
            ranked = np.sort(values)
            wanted = ranked[math.ceil(quantile * size - 1e-9) - 1]
            better = ranked[ranked <= threshold - 0.1]
            if wanted <= threshold - 0.1:
                step, threshold = "3a", wanted
            elif better.size:
                step, threshold, quantile = "3b", better[-1], len(better) / size
            else:
                step, size = "3c", math.ceil(1.5 * size)
            is_elite = values <= threshold
            weights = np.exp(-0.1 * k * values) / norm(mean, variance**0.5).pdf(x) * is_elite
            if is_elite.any():
                new_mean, new_variance = fit(x, weights)
                mean, variance = 0.9 * mean + 0.1 * new_mean, 0.9 * variance + 0.1 * new_variance
            size_of_weights = effective(weights) if is_elite.any() else math.nan
            row = [k, told, sign * threshold, quantile, len(x), is_elite.sum(), size_of_weights]
            rows.append([*row, math.nan, variance**0.5 / 2, step])
        table = optimizer.history.iterations()
        assert list(table) == [*COLUMNS, "step"]
        assert table.step.tolist() == [row[-1] for row in rows]
        np.testing.assert_allclose(table[COLUMNS], [row[:-1] for row in rows])
        steps |= set(table.step)
    assert steps == {"3a", "3b", "3c"}


def test_the_rows_of_ce():
    optimizer = Optimizer(LINE, CE.published(sample_size=50, quantile=0.1, smoothing=1), seed=0)
    rows = []
    for k in range(3):
        x, values = draw(optimizer, 50, lambda x: (x - 1) ** 2)
        elites = values.argsort()[:5]
        spread = x[elites].std() / 2
        rows.append([k, 50 * (k + 1), values[elites].max(), 0.1, 50, 5, 5, math.nan, spread])
    table = optimizer.history.iterations()
    assert list(table) == COLUMNS
    np.testing.assert_allclose(table, rows)


def test_the_rows_of_mars():
    optimizer = Optimizer(LINE, MARS.published(step_size=1, exploration=0), seed=0)
    rows, best, mean, variance = [], math.inf, 0, 4
    for k in range(3):
        x, values = draw(optimizer, 10, lambda x: 5 + (x - 1) ** 2)
        best = min(best, values.min())
        temperature = 1e-5 + best / (1 + (k + 1) ** 0.6)
        weights = np.exp(-values / temperature) / norm(mean, variance**0.5).pdf(x)
        mean, variance = fit(x, weights)
        row = [k, 10 * (k + 1), math.nan, math.nan, 10, math.nan, effective(weights)]
        rows.append([*row, temperature, variance**0.5 / 2])
    np.testing.assert_allclose(optimizer.history.iterations(), rows)


def test_the_default_search_names_its_phases_and_its_thresholds_are_values():
    optimizer = Optimizer({"x": Real(-5, 5, size=2)}, direction="maximize", seed=0)
    table = optimizer.run(lambda x: -3 - abs(x).sum(), 400).history.iterations()
    assert list(table) == [*COLUMNS, "phase"]
    assert table.phase.drop_duplicates().tolist() == ["Bayesian", "CMA-ES"]
    assert set(table.threshold) <= {result.value for result in optimizer.history}
    assert table.evaluations.is_monotonic_increasing
    assert (table.effective_sample_size <= table.elites + 1e-9).all()
    annealed = Optimizer({"order": Permutation(9)}, seed=0).run(lambda order: order[3], 200)
    last = annealed.history.iterations().iloc[-1]
    assert last.phase == "annealing"
    assert last.temperature > 0


def test_a_score_that_is_no_value_is_not_shown_as_a_threshold(method):
    infeasible = Optimizer({"x": Real(0, 1)}, method, seed=0)
    two = Optimizer({"x": Real(0, 1)}, method, direction=["minimize"] * 2, seed=0)
    for _ in range(40):
        candidate = infeasible.ask()
        infeasible.tell(candidate, 7, constraints=[1 + candidate.params["x"]])
    for optimizer in infeasible, two.run(lambda x: (x, 1 - x), 40):
        table = optimizer.history.iterations()
        assert len(table)
        assert table.threshold.isna().all()


def test_refused_points_are_no_evaluations():
    method = CE.published(sample_size=50, quantile=0.2)
    optimizer = Optimizer(LINE, method, constraints=[lambda params: params["x"]], seed=0)
    optimizer.run(lambda x: abs(x + 1), 100)
    assert 15 < optimizer.history.iterations().evaluations[0] < 35


def test_the_table_survives_a_load_and_is_in_scipys_result(method, tmp_path):
    optimizer = Optimizer(LINE, method, seed=0)
    assert list(optimizer.history.iterations())[:9] == COLUMNS
    optimizer.run(lambda x: abs(x - 1), 70).save(tmp_path / "run.mras")
    table = optimizer.history.iterations()
    assert len(table) > 1
    assert Optimizer.load(tmp_path / "run.mras").history.iterations().equals(table)
    # A local search from the start comes first, and has no rows.
    result = mras_minimize(lambda x: abs(x[0] - 1), [0], method=method, maxfev=150, rng=0)
    assert 0 < result.history.iterations().evaluations.max() <= result.nfev


def test_the_plot_draws_the_table():
    optimizer = Optimizer(LINE, MRAS.published(), direction="maximize", seed=0)
    history = optimizer.run(lambda x: -abs(x), 400).history
    drawn = history.plot_search().axes[0].lines[0].get_xydata()
    np.testing.assert_array_equal(drawn, history.iterations()[["evaluations", "threshold"]])
