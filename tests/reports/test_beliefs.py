"""Predictions, importances, the distribution and their plots."""

import matplotlib
import numpy as np
import pandas as pd
import pytest

from mras_adapters import CE, MARS, MRAS, Categorical, Integer, Linear, Optimizer, Permutation, Real

matplotlib.use("Agg")


def searched(function, size, count, seed=0, low=0, high=1, **options):
    space = {f"x{i}": Real(low, high) for i in range(size)}
    optimizer = Optimizer(space, seed=seed, **options)
    return optimizer.run(lambda **params: function(np.array([*params.values()])), count)


def shares(optimizer):
    return np.array([*optimizer.importances().values()])


def bowl(x):
    return 1000 + (x - 0.3) ** 2 @ [400, 200, 100]


@pytest.mark.parametrize("sign", [1, -1])
def test_intervals_cover_noisy_results_in_their_own_units(sign):
    rng = np.random.default_rng(0)
    covered, errors = [], []
    for seed in range(6):
        direction = "minimize" if sign > 0 else "maximize"
        optimizer = searched(
            lambda x: sign * bowl(x) + rng.normal(0, 10), 3, 50, seed, direction=direction
        )
        x = rng.random((200, 3))
        value, low, high = np.transpose(
            optimizer.predict(pd.DataFrame(x, columns=["x0", "x1", "x2"]))
        )
        new = sign * bowl(x) + rng.normal(0, 10, 200)
        covered.append(np.mean((low <= new) & (new <= high)))
        errors.append(np.abs(value - sign * bowl(x)).mean() / bowl(x).std())
    assert 0.8 < np.mean(covered) < 0.99
    assert np.mean(errors) < 0.4  # A constant prediction would give 0.8.


def test_a_higher_level_gives_a_wider_interval():
    optimizer = searched(bowl, 3, 15)
    params = {"x0": 0.9, "x1": 0.5, "x2": 0.1}
    narrow, wide = (optimizer.predict(params, level) for level in (0.5, 0.99))
    assert wide.low < narrow.low < narrow.value == wide.value < narrow.high < wide.high
    assert optimizer.predict([params, params]) == pytest.approx(
        np.array([optimizer.predict(params)] * 2)
    )
    assert optimizer.predict([]) == []
    with pytest.raises(ValueError, match="level"):
        optimizer.predict(params, 90)


@pytest.mark.slow
@pytest.mark.parametrize("count", [20, 600])
def test_looking_never_changes_the_run(method, count):
    watched, plain = (searched(bowl, 3, count, method=method) for _ in range(2))
    best = watched.best
    assert watched.predict(best).value == pytest.approx(best.value, abs=15)
    assert next(iter(watched.importances())) == "x0"
    watched.distribution.sample(5)
    assert [c.params for c in watched.ask(5)] == [c.params for c in plain.ask(5)]


def test_each_objective_has_its_own_prediction_and_importances():
    optimizer = searched(lambda x: [x[0], 5 * x[1]], 2, 25, direction=["minimize", "maximize"])
    assert optimizer.predict({"x0": 0.4, "x1": 0.6}).value == pytest.approx((0.4, 3), rel=0.05)
    assert optimizer.importances()["x1"] == pytest.approx((0, 1), abs=0.02)


def test_a_prediction_follows_new_and_corrected_results():
    optimizer = Optimizer({"n": Integer(0, 9), "c": Categorical(["a", "b"])})
    optimizer.tell([{"n": n, "c": "a"} for n in range(9)], list(range(9)))
    assert optimizer.predict({"n": 4, "c": "a"}).value == pytest.approx(4, abs=0.1)
    for position in range(9):
        optimizer.correct(position, -position)
    assert optimizer.predict({"n": 4, "c": "a"}).value == pytest.approx(-4, abs=0.1)


def test_what_cannot_be_predicted_is_explained():
    optimizer = Optimizer({"x": Real(0, 1)})
    optimizer.tell([{"x": 0}, {"x": 0.5}, {"x": 1}], [1, 2, np.nan])
    with pytest.raises(ValueError, match="at least 3 results with a value, and there are 2"):
        optimizer.predict({"x": 0.3})
    with pytest.raises(ValueError, match="lacks 'x'"):
        optimizer.predict({})
    with pytest.raises(ValueError, match="not a Permutation"):
        Optimizer({"p": Permutation(4)}).run(lambda p: p[0], 10).importances()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_importances_of_ishigamis_function(seed):
    optimizer = Optimizer({name: Real(-np.pi, np.pi) for name in "abc"})
    for a, b, c in np.random.default_rng(seed).uniform(-np.pi, np.pi, (400, 3)):
        optimizer.tell({"a": a, "b": b, "c": c}, np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2)
    # These are the three partial variances (Ishigami and Homma, 1990).
    of_a = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2
    of_b = 49 / 8
    of_a_and_c = 0.01 * np.pi**8 * 8 / 225
    totals = np.array([of_a + of_a_and_c, of_b, of_a_and_c])
    assert shares(optimizer) == pytest.approx(totals / totals.sum(), abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_the_importances_of_a_sum_survive_a_search_and_an_outlier(seed):
    optimizer = searched(lambda x: x @ [4, 2, 1, 0], 4, 40, seed)
    expected = np.array([16, 4, 1, 0]) / 21
    assert shares(optimizer) == pytest.approx(expected, abs=0.02)
    optimizer.tell({"x0": 0.1, "x1": 0.1, "x2": 0.1, "x3": 0.97}, 1e9)
    assert shares(optimizer) == pytest.approx(expected, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_among_a_hundred_parameters_only_a_true_leader_stands_out(seed):
    assert shares(searched(lambda x: ((x - 0.3) ** 2).sum(), 100, 60, seed)).max() < 0.1
    assert shares(searched(lambda x: ((x - 0.3) ** 2).sum() + 30 * x[5], 100, 60, seed))[5] > 0.8


MIXED = {
    "rate": Real(1e-4, 1, log=True),
    "kind": Categorical(["a", "b", "c"]),
    "size": Categorical(["S", "M", "L"], ordered=True),
    "depth": Integer(1, 9, when={"kind": "b"}),
    "x": Real(0, 10, size=2),
}


COLUMNS = ["rate", "kind", "size", "depth", "x[0]", "x[1]"]


def mixed(rate, kind, size, x, depth=0):
    return np.log10(100 * rate) ** 2 + 3 * (kind != "b") + (size != "L") + ((x - 7) ** 2).sum() / 9


def test_the_distribution_settles_on_the_minimum(method):
    model = Optimizer(MIXED, method, seed=0).run(mixed, 150).distribution
    first = Optimizer(MIXED, method).distribution
    assert first.summary["x"]["spread"] == pytest.approx([10 / 3] * 2)
    assert first.summary["rate"] == pytest.approx({"centre": 0.01, "spread": np.log(1e4) / 3})
    assert model.summary["kind"]["probabilities"]["b"] > first.summary["kind"]["probabilities"]["b"]
    assert (model.summary["x"]["centre"] > 5).all()
    assert [line.split()[0] for line in repr(model).splitlines()[1:]] == COLUMNS


@pytest.mark.parametrize(
    "method", [MRAS(), CE.published(sample_size=50, quantile=0.2), MARS.published()], ids=repr
)
def test_samples_follow_the_summary(method):
    space = {**MIXED, "x": Real(start=5, spread=2, size=2)}
    model = Optimizer(space, method, seed=0).run(mixed, 100).distribution
    draws = pd.DataFrame(model.sample(4000, seed=1))
    assert repr(model.sample(3, seed=2)) == repr(model.sample(3, seed=2))
    x = np.stack(draws["x"])
    assert x.mean(axis=0) == pytest.approx(model.summary["x"]["centre"], abs=0.15)
    assert x.std(axis=0) == pytest.approx(model.summary["x"]["spread"], rel=0.05)
    for name in ("kind", "size"):
        for choice, chance in model.summary[name]["probabilities"].items():
            assert np.mean(draws[name] == choice) == pytest.approx(chance, abs=0.03)
    assert draws["depth"].notna().equals(draws["kind"] == "b")


def test_samples_meet_the_constraints():
    rules = [Linear({"x": 1}, low=1, high=1), lambda params: params["x"][0] > 0.5]
    model = Optimizer(
        {"x": Real(0, 1, size=3), "p": Permutation(3)}, constraints=rules
    ).distribution
    x = np.array([params["x"] for params in model.sample(50, seed=0)])
    assert x.sum(axis=1) == pytest.approx(1) and x[:, 0].min() > 0.5
    assert model.summary["p"]["transitions"].shape == (3, 3)


def test_the_plot_of_effects_draws_the_predictions():
    optimizer = Optimizer(MIXED, seed=0).run(mixed, 60)
    axes = optimizer.history.plot_effects().axes
    assert [ax.get_xlabel() for ax in axes] == COLUMNS
    rates, values = axes[0].lines[0].get_data()
    assert axes[0].get_xscale() == "log" and 0.003 < rates[values.argmin()] < 0.03
    params = {**optimizer.best.params, "rate": rates[7]}
    assert values[7] == pytest.approx(optimizer.predict(params).value)


@pytest.mark.slow
def test_effects_are_plotted_within_a_simplex_and_for_the_most_important_of_many():
    rule = Linear({"x": 1}, low=1, high=1)
    optimizer = Optimizer({"x": Real(0, 1, size=30)}, constraints=rule, seed=0)
    axes = optimizer.run(lambda x: -x[29], 40).history.plot_effects().axes
    assert len(axes) == 24 and axes[-1].get_xlabel() == "x[29]"


@pytest.mark.parametrize("count", [2, 3])
def test_the_plot_of_the_front_draws_its_members(count):
    optimizer = searched(
        lambda x: [x[0], 1 - x[0] + x[1], x[1]][:count], 2, 20, direction=["minimize"] * count
    )
    lines = optimizer.history.plot_front().lines
    if count == 2:
        assert lines[1].get_xydata().tolist() == [list(r.value) for r in optimizer.front]
    else:
        assert len(lines) == len(optimizer.front)
    with pytest.raises(ValueError, match="no front"):
        searched(bowl, 3, 3).history.plot_front()


@pytest.mark.parametrize(
    ("choices", "labels"),
    [
        (["$", "$$", "$$$"], ["$", "$$", "$$$"]),
        (["learning_rate_a", "learning_rate_b"], ["learni…rate_a", "learni…rate_b"]),
        (["a_long_way_1_to_the_end", "a_long_way_2_to_the_end"], None),
        ([1, "1"], ["1", "'1'"]),
    ],
)
def test_a_users_text_is_drawn_as_text_and_stays_distinct(choices, labels, tmp_path):
    name = "price_$_per_$"
    optimizer = Optimizer({name: Real(0, 1), "kind": Categorical(choices)}, seed=0)
    figure = optimizer.run(lambda **params: params[name], 12).history.plot_effects()
    figure.savefig(tmp_path / "effects.png")
    assert figure.axes[0].get_xlabel() == name
    assert [label.get_text() for label in figure.axes[1].get_xticklabels()] == (labels or choices)
