"""Known constraints: no candidate breaks one, and linear ones are sampled directly."""

import itertools
import pickle

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.stats import beta, kstest

from mras_adapters import (
    CE,
    MARS,
    MRAS,
    Categorical,
    Integer,
    Linear,
    Optimizer,
    Permutation,
    Real,
    mras_minimize,
)

SHARES = {"x": Real(0, 1, size=5)}
WHOLE = Linear({"x": 1}, low=1, high=1)
RECIPE = np.array([0.5, 0.3, 0.2, 0, 0])


def rising(size):
    return [Linear({"x": row}, low=0) for row in np.diff(np.eye(size), axis=0)]


def distance(x):
    return float(((x - RECIPE) ** 2).sum())


def values_of(optimizer, name="x"):
    return np.array([result.params[name] for result in optimizer.history])


def first_draws(space, constraints, count=2000):
    optimizer = Optimizer(space, constraints=constraints, seed=0)
    return np.array([candidate.params["x"] for candidate in optimizer.ask(count)])


def test_the_first_draws_from_a_simplex_are_uniform():
    draws = first_draws(SHARES, [WHOLE])
    assert np.abs(draws.sum(axis=1) - 1).max() < 1e-12
    # Each share of a uniform point of the simplex has the distribution Beta(1, 4).
    assert all(kstest(column, beta(1, 4).cdf).statistic < 0.06 for column in draws.T)


def test_the_first_draws_of_rising_numbers_are_uniform():
    draws = first_draws({"x": Real(0, 1, size=10)}, rising(10))
    assert (np.diff(draws) >= 0).all()
    # The k-th least of ten uniform numbers has the distribution Beta(k, 11 - k).
    for k, column in enumerate(draws.T, 1):
        assert kstest(column, beta(k, 11 - k).cdf).statistic < 0.07


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{}, {"batch_size": 16}, {"workers": map, "batch_size": 100}],
    ids=["serial", "16", "100"],
)
@pytest.mark.parametrize("noisy", [False, True])
def test_no_evaluation_breaks_a_constraint(method, noisy, options):
    rules = [WHOLE, Linear({"x": [3, 1, 2, 0, 0]}, high=1.9), lambda p: p["x"][1] ** 2 - 0.2]
    optimizer = Optimizer(SHARES, method, constraints=rules, seed=0, noisy=noisy, budget=400)
    x = values_of(optimizer.run(distance, 400, **options))
    x = np.vstack([x, optimizer.best.params["x"]])
    assert len(x) == 401 and x.min() >= 0
    assert np.abs(x.sum(axis=1) - 1).max() < 1e-9
    assert (x @ [3, 1, 2, 0, 0]).max() <= 1.9 + 1e-12
    assert (x[:, 1] ** 2).max() <= 0.2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_minimum_on_a_face_of_a_simplex_is_found_exactly(seed):
    optimizer = Optimizer(SHARES, constraints=[WHOLE], seed=seed, budget=300)
    # The projection of (0.6, 0.4, 0.3, -0.2, -0.1) onto the simplex is RECIPE.
    best = optimizer.run(lambda x: ((x - [0.6, 0.4, 0.3, -0.2, -0.1]) ** 2).sum(), 300).best
    assert best.params["x"] == pytest.approx(RECIPE, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_cma_converges_on_an_equality(seed):
    optimizer = Optimizer(
        SHARES, MRAS(screening=False), constraints=[WHOLE], seed=seed, budget=1500
    )
    assert optimizer.run(lambda x: np.abs(x - 0.2).sum(), 1500).best.value < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dimension", "weights", "total"),
    [
        (Integer(0, 100, size=6), 1, 100),
        (Integer(0, 40, size=3), [7, 11, 13], 401),
        (Real(0, 1, step=0.05, size=4), 1, 1),
        (Real(1e-6, 1, log=True, size=4), 1, 1),
        (Integer(1, 1000, log=True, size=3), [1, 2, 1], 600),
        (Real(0, None, size=4), 1, 1),
        (Real(size=3), [1, -2, 1], 5),
        (Real(-1e9, 1e9, size=3), 1, 1),
        (Integer(0, 1, size=30), 1, 7),
    ],
    ids=repr,
)
def test_an_equality_holds_on_every_kind_of_number(dimension, weights, total):
    rule = Linear({"x": weights}, low=total, high=total)
    optimizer = Optimizer({"x": dimension}, constraints=rule, seed=0, budget=150)
    x = values_of(optimizer.run(lambda x: float(np.cos(x) @ np.arange(len(x))), 150))
    sizes = (np.abs(x * weights)).sum(axis=1) + total
    assert (np.abs((x * weights).sum(axis=1) - total) <= 1e-10 * sizes).all()
    assert len(np.unique(x[:20], axis=0)) == 20


def test_logarithmic_shares_cover_their_orders_of_magnitude():
    draws = first_draws({"x": Real(1e-6, 1, log=True, size=4)}, [WHOLE], 300)
    assert 0.2 < np.mean(draws < 1e-3) < 0.6


def test_two_inequalities_that_leave_no_room_are_an_equality():
    halves = [
        Linear({"x": 1}, low=1),
        Linear({"x": 1}, high=1),
        Linear({"x": [0] * 4 + [1]}, high=0),
    ]
    draws = first_draws(SHARES, halves, 300)
    assert np.abs(draws.sum(axis=1) - 1).max() < 1e-9 and draws[:, 4].max() < 1e-12
    assert draws[:, 0].std() == pytest.approx(beta(1, 3).std(), rel=0.2)


def test_a_finite_feasible_set_is_tried_once_and_then_reported_as_exhausted():
    space = {"x": Integer(0, 5, size=3)}
    optimizer = Optimizer(space, constraints=Linear({"x": 1}, low=5, high=5), seed=0)
    assert len(np.unique(values_of(optimizer.run(lambda x: x[0], 21)), axis=0)) == 21
    assert "Every point" in optimizer.stop_reason


def test_an_unused_parameter_counts_as_zero():
    space = {
        "extra": Categorical([False, True]),
        "a": Real(0, 1),
        "b": Real(0, 1),
        "c": Real(0.2, 1, when={"extra": True}),
    }
    rule = Linear({"a": 1, "b": 1, "c": 1}, low=1, high=1)
    optimizer = Optimizer(space, constraints=rule, seed=0)
    history = optimizer.run(lambda extra, a, b, c=0: (a - c) ** 2, 40).history
    assert {len(result.params) for result in history} == {3, 4}
    for result in history:
        assert sum(result.params.get(name, 0) for name in "abc") == pytest.approx(1, abs=1e-9)


def test_annealing_keeps_to_a_function_and_to_a_simplex():
    space = {"order": Permutation(9), "x": Real(0, 1, size=3)}
    rules = [WHOLE, lambda p: p["order"].index(0) > p["order"].index(1)]
    optimizer = Optimizer(space, constraints=rules, seed=0, budget=600)
    optimizer.run(lambda order, x: np.abs(np.arange(9) - order).sum() + x[0], 600)
    assert all(rules[1](result.params) for result in optimizer.history)
    assert np.abs(values_of(optimizer).sum(axis=1) - 1).max() < 1e-9
    assert optimizer.best.value < 4.1


@pytest.mark.parametrize("answer", [bool, np.bool_, lambda ok: [ok, -1.0], lambda ok: 0.5 - ok])
def test_true_means_allowed(answer):
    optimizer = Optimizer({"x": Real(0, 1)}, constraints=lambda p: answer(p["x"] > 0.9), seed=0)
    assert values_of(optimizer.run(lambda x: x, 30)).min() > 0.9


def test_refused_points_are_no_results():
    optimizer = Optimizer({"x": Real(0, 1, size=2)}, constraints=lambda p: p["x"].sum() - 0.05)
    optimizer.run(lambda x: -x.sum(), 250)
    history = optimizer.history
    assert optimizer.ask().number > 250
    assert len(history) == len(history.to_dataframe()) == len(list(history)) == 250
    assert all(result.feasible for result in history) and "250 results" in repr(optimizer)


def test_a_function_that_refuses_everything_gives_an_error():
    optimizer = Optimizer({"x": Real(0, 1)}, constraints=lambda p: False, seed=0)
    with pytest.raises(ValueError, match="refused 10,0"):
        optimizer.ask(8)
    assert (len(optimizer.history), optimizer.pending, optimizer.best) == (0, [], None)


def test_an_empty_set_names_only_the_constraints_at_fault():
    rules = [Linear({"x": [1, 0, 0, 0, 0]}, high=0.9), WHOLE, len, Linear({"x": 2}, low=3)]
    with pytest.raises(ValueError, match=r"meets constraints\[1\] = .* and constraints\[3\]"):
        Optimizer(SHARES, constraints=rules)
    with pytest.raises(ValueError, match=r"meets constraints\[0\]"):
        Optimizer({"x": Integer(0, 9, size=2)}, constraints=Linear({"x": 2}, low=5, high=5))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Linear({"x": 1}), "at least one limit"),
        (lambda: Linear({"x": 1}, low=2, high=1), "must not exceed"),
        (lambda: Linear({"x": np.nan}, low=0), "finite"),
        (lambda: Linear([1, 2], low=0), "must map names"),
        (lambda: Linear({"y": 1}, low=0), "names 'y'"),
        (lambda: Linear({"c": 1}, low=0), "no Real or Integer"),
        (lambda: Linear({"x": [1, 2]}, low=0), r"weights of shape \(2,\)"),
        (lambda: "x <= 1", "Linear or a function"),
    ],
)
def test_a_bad_constraint_is_explained(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Optimizer({**SHARES, "c": Categorical([1, 2])}, constraints=[make()])


def test_a_point_from_outside_is_told_as_infeasible():
    optimizer = Optimizer(SHARES, constraints=[WHOLE], seed=0)
    optimizer.tell({"x": [0.5] * 5}, -9.0)
    optimizer.tell({"x": [0.1, 0.2, 0.3, 0.3, 0.1]}, 1.0)
    assert optimizer.history[0].violation == pytest.approx(1.5)
    assert optimizer.best.value == 1


def test_known_and_told_constraints_both_hold_at_the_minimum():
    def objective(x):
        return {"value": -x[0] - 2 * x[1], "constraints": [x[1] - 0.3]}

    optimizer = Optimizer(SHARES, constraints=[WHOLE], seed=0, budget=300).run(objective, 300)
    assert optimizer.best.value == pytest.approx(-1.3, abs=1e-5)


def small(params):
    return params["x"][0] - 0.3


@pytest.mark.slow
@pytest.mark.parametrize("method", [MRAS(), CE.published(sample_size=30), MARS()], ids=repr)
def test_a_resumed_run_equals_an_unbroken_one(method, tmp_path):
    def new():
        return Optimizer(SHARES, method, constraints=[WHOLE, small], seed=0, budget=260)

    path = tmp_path / "run.mras"
    unbroken = new().run(distance, 260, batch_size=1)
    new().run(distance, 230, batch_size=1, checkpoint=path)
    resumed = new().run(distance, 260, batch_size=1, checkpoint=path, resume=True)
    assert np.array_equal(values_of(resumed), values_of(unbroken))
    copy = pickle.loads(pickle.dumps(resumed))
    assert np.array_equal(copy.ask().params["x"], unbroken.ask().params["x"])


def test_linear_constraints_are_stored_and_functions_are_passed_again(tmp_path):
    path = tmp_path / "run.mras"
    Optimizer(SHARES, constraints=[WHOLE]).save(path)
    assert Optimizer.load(path).ask().params["x"].sum() == pytest.approx(1)
    with pytest.raises(ValueError, match=r"high is 1\.0 in the file"):
        Optimizer.load(path, constraints=[Linear({"x": 1}, low=1, high=2)])

    path = tmp_path / "functions.mras"
    Optimizer(SHARES, constraints=[WHOLE, small], seed=0).run(distance, 20).save(path)
    with pytest.raises(ValueError, match=r"load\(path, constraints="):
        Optimizer.load(path)
    with pytest.raises(ValueError, match="other constraint functions"):
        Optimizer.load(path, constraints=[WHOLE, lambda p: -small(p)])
    assert len(Optimizer.load(path, constraints=[WHOLE, small]).history) == 20
    assert Optimizer(SHARES, source=path).ask().params["x"][0] <= 0.3


def random_system(rng):
    """Return ranges, steps, weights and limits of whole numbers, so that most sets have room."""
    width = int(rng.integers(2, 6))
    low = rng.integers(-3, 3, width).astype(float)
    high = low + rng.integers(1, 6, width)
    steps = rng.random(width) < 0.2
    high[(rng.random(width) < 0.15) & ~steps] = np.inf
    weights = rng.integers(-3, 4, (rng.integers(1, 4), width)).astype(float)
    least = rng.integers(-8, 6, len(weights)).astype(float)
    most = least + rng.choice([0, 1, 4, np.inf], len(weights))
    return low, high, steps, weights, least, most


def check_units(seed):
    rng = np.random.default_rng(seed)
    low, high, steps, weights, least, most = random_system(rng)
    rows = LinearConstraint(weights, least, most)
    verdict = milp(0 * low, constraints=rows, bounds=Bounds(low, high), integrality=steps)
    powers = rng.integers(-20, 21, len(low)) * (rng.random(len(low)) < 0.7)
    units = 10.0**powers
    factors = 10.0 ** (rng.integers(-20, 21, len(least)) * (rng.random(len(least)) < 0.7))
    space = {
        f"x{j}": Real(
            float(f"{low[j]}e{k}"),
            float(f"{high[j]}e{k}") if high[j] < np.inf else None,
            step=float(f"1e{k}") if steps[j] else None,
        )
        for j, k in enumerate(powers)
    }
    rules = [
        Linear(dict(zip(space, factor * row / units, strict=True)), factor * a, factor * b)
        for row, a, b, factor in zip(weights, least, most, factors, strict=True)
    ]
    if not verdict.success:
        with pytest.raises(ValueError, match="No point within the ranges"):
            Optimizer(space, constraints=rules)
        return
    optimizer = Optimizer(space, constraints=rules, seed=0)
    optimizer.run(lambda **params: float(np.cos([*params.values()] / units).sum()), 12)
    x = np.array([[*result.params.values()] for result in optimizer.history]) / units
    sums = x @ weights.T
    slack = 1e-9 * (1 + np.abs(x) @ np.abs(weights).T)
    assert ((least - slack <= sums) & (sums <= most + slack)).all()


@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 800), marks=pytest.mark.slow)])
def test_the_units_of_variables_and_rows_change_no_verdict_and_break_no_point(seeds):
    for seed in seeds:
        check_units(seed)


@pytest.mark.parametrize(
    ("space", "rules"),
    [
        ({"x": Real(0, 64e9), "n": Integer(1, 8)}, [Linear({"x": 1, "n": 2**30}, high=16e9)]),
        ({"x": Integer(0, 64e9), "n": Integer(1, 8)}, [Linear({"x": 1, "n": 2**30}, high=16e9)]),
        ({"x": Real(1e19, 1e22, size=2)}, [Linear({"x": 1}, high=1e21)]),
        ({"x": Real(0, 1e30, size=3)}, [WHOLE]),
        ({"x": Real(0, None, size=3)}, [Linear({"x": 1}, 1e20, 1e20)]),
        ({"x": Real(-1e12, 1e12, size=2)}, [Linear({"x": [1, s]}, 2, 3) for s in (1, -1)]),
    ],
)
def test_a_set_that_is_tiny_or_huge_beside_its_ranges_has_room(space, rules):
    points = [c.params for c in Optimizer(space, constraints=rules, seed=0).ask(20)]
    assert len({np.ravel(params["x"])[-1] for params in points}) == 20
    for params, rule in itertools.product(points, rules):
        total = sum(np.sum(np.multiply(w, params[name])) for name, w in rule.weights.items())
        low, high = rule.limits
        assert low - 1e-9 * abs(low) <= total <= high + 1e-9 * abs(high)


def test_a_set_that_is_empty_by_a_hair_is_refused():
    with pytest.raises(ValueError, match="No point within the ranges"):
        Optimizer({"x": Real(0, 0.33333333, size=3)}, constraints=WHOLE)
    assert first_draws({"x": Real(0, 1 / 3, size=3)}, WHOLE, 1) == pytest.approx(1 / 3, rel=1e-9)


@pytest.fixture
def programs(monkeypatch):
    """Give a list that grows by one with each program that HiGHS solves."""
    solved = []
    monkeypatch.setattr("scipy.optimize.milp", lambda *a, **k: solved.append(1) or milp(*a, **k))
    return solved


@pytest.mark.slow
def test_a_set_that_the_conditions_leave_empty_is_named_after_bounded_work(programs):
    space = {"m": Categorical(["a", "b"]), "x": Real(0, 1, when={"m": "a"})}
    space["y"] = Real(0, 1, when={"m": "b"})
    rules = [Linear({"x": 1}, high=1), Linear({"x": 1, "y": 1}, low=1.5)]
    with pytest.raises(ValueError, match=r"meets constraints\[1\] = Linear.*empty once the unused"):
        Optimizer(space, constraints=rules, seed=0).ask()
    assert len(programs) < 300


def market_split():
    weights = np.random.default_rng(0).integers(0, 100, (4, 30))
    return weights, weights.sum(axis=1) // 2


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 50])
def test_a_set_that_is_too_hard_to_sample_is_reported_after_bounded_work(count, programs):
    rules = [Linear({"x": row}, total, total) for row, total in zip(*market_split(), strict=True)]
    with pytest.raises(ValueError, match="too hard to sample"):
        Optimizer({"x": Integer(0, 1, size=30)}, constraints=rules, seed=0).ask(count)
    assert len(programs) < 10


@pytest.mark.slow
def test_scipy_gives_up_on_a_set_that_is_too_hard_to_sample(programs):
    weights, totals = market_split()
    options = {"integrality": True, "constraints": LinearConstraint(weights, totals, totals)}
    result = mras_minimize(np.sum, bounds=[(0, 1)] * 30, rng=0, **options)
    assert result.status == 4 and "too hard to sample" in result.message and len(programs) < 10
