"""These tests look for faults that users have reported in other optimizers.

Each scenario runs through every host that can express it. A scenario that needs the calls of one
particular host is in that host's test file.
"""

import math
import warnings

import nevergrad as ng
import numpy as np
import optuna
import pytest
import skopt

import mras_adapters
import mras_adapters.skopt
from mras_adapters import Categorical, Integer, Optimizer, Real

pytestmark = pytest.mark.filterwarnings("ignore::nevergrad.common.errors.NevergradRuntimeWarning")


def by_engine(space, loss, count, seed, noisy):
    optimizer = Optimizer(space, seed=seed, noisy=noisy, budget=count)
    return optimizer.run(loss, count, batch_size=1).best.params


def by_optuna(space, loss, count, seed, noisy):
    def suggest(trial, name, d):
        if isinstance(d, Categorical):
            return trial.suggest_categorical(name, d.choices)
        call = trial.suggest_int if isinstance(d, Integer) else trial.suggest_float
        return call(name, d.low, d.high, log=d.log, step=d.step)

    sampler = mras_adapters.MRASSampler(seed=seed, noisy=noisy, budget=count)
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda t: loss(**{n: suggest(t, n, d) for n, d in space.items()}), count)
    return sampler.recommend(study)


def by_nevergrad(space, loss, count, seed, noisy):
    def parameter(d):
        if isinstance(d, Categorical):
            return ng.p.Choice(d.choices)
        if d.low == d.high:
            return d.low
        if d.step not in (None, 1):
            return ng.p.TransitionChoice(range(d.low, d.high + 1, d.step))
        made = (ng.p.Log if d.log else ng.p.Scalar)(lower=d.low, upper=d.high)
        return made.set_integer_casting() if d.step else made

    root = ng.p.Instrumentation(**{name: parameter(d) for name, d in space.items()})
    if not root.dimension:
        pytest.skip("Nevergrad itself refuses a space of constants")
    root.random_state.seed(seed)
    root.function.deterministic = not noisy
    return ng.optimizers.registry["MRAS"](root, budget=count).minimize(loss).kwargs


def by_scipy(space, loss, count, seed, noisy):
    if any(isinstance(d, Categorical) or d.log or d.step not in (None, 1) for d in space.values()):
        pytest.skip("SciPy has only linear reals and integers")
    result = mras_adapters.mras_minimize(
        lambda x: loss(**dict(zip(space, x, strict=True))),
        bounds=[(d.low, d.high) for d in space.values()],
        integrality=[isinstance(d, Integer) for d in space.values()],
        maxfev=count,
        rng=seed,
        noisy=noisy,
    )
    return dict(zip(space, result.x, strict=True))


def by_skopt(space, loss, count, seed, noisy):
    def dimension(d):
        if isinstance(d, Categorical):
            return skopt.space.Categorical(d.choices, transform="identity")
        if d.low == d.high or d.step not in (None, 1):
            return skopt.space.Categorical([d.low + i * (d.step or 0) for i in range(d.count)])
        return (d.low, d.high, "log-uniform" if d.log else "uniform")

    result = mras_adapters.skopt.mras_minimize(
        lambda x: loss(**dict(zip(space, x, strict=True))),
        [dimension(d) for d in space.values()],
        n_calls=count,
        random_state=seed,
        noisy=noisy,
    )
    return dict(zip(space, result.x, strict=True))


@pytest.fixture(params=[by_engine, by_optuna, by_nevergrad, by_scipy, by_skopt])
def run(request):
    """Give a function that runs a search through one host.

    The function returns the host's best parameters, and every point that the objective saw.
    """

    def run(space, loss, count, seed=0, noisy=False):
        seen = []

        def recorded(**params):
            seen.append(params)
            return loss(**params)

        return request.param(space, recorded, count, seed, noisy), seen

    return run


def median(measure):
    return np.median([measure(seed) for seed in range(3)])


def test_categories_are_learned(run):
    space = {"x": Real(-1, 1), "y": Real(-1, 1), "c": Categorical(list("abcde"))}

    def share(seed):
        with warnings.catch_warnings(action="error"):
            _, seen = run(space, lambda x, y, c: x**2 + y**2 + (c != "d"), 40, seed)
        return np.mean([point["c"] == "d" for point in seen[20:]])

    assert median(share) > 0.5


def test_values_stay_in_range_and_on_the_grid_at_an_edge(run):
    space = {"n": Integer(3, 30, step=3), "k": Integer(1, 2), "r": Real(1e-3, 0.1, log=True)}
    best, seen = run(space, lambda n, k, r: -n - k - math.log(r), 40)
    assert all(
        p["n"] in range(3, 31, 3) and p["k"] in (1, 2) and 1e-3 <= p["r"] <= 0.1 for p in seen
    )
    assert best == {"n": 30, "k": 2, "r": pytest.approx(0.1)}


@pytest.mark.parametrize("other", [Real(-1, 1), Real(2, 2)], ids=["one fixed", "all fixed"])
def test_equal_bounds_give_the_constant_exactly(run, other):
    with warnings.catch_warnings(action="error"):
        best, seen = run({"a": Real(0.1, 0.1), "b": other}, lambda a, b: b**2, 15)
    assert {point["a"] for point in [best, *seen]} == {0.1}


@pytest.mark.parametrize("only", [Real(0, 9), Integer(0, 99), Categorical([5, 2, 7, 1])])
def test_one_dimension_is_enough(run, only):
    assert run({"x": only}, lambda x: (x - 7) ** 2, 25)[0]["x"] == pytest.approx(7, abs=0.05)


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
def test_choices_arrive_as_the_very_objects(run):
    choices = [(1, 2), [5, 3, 3], None]
    best, seen = run(
        {"c": Categorical(choices), "x": Real(0, 1)}, lambda c, x: x - len(c or ()), 15
    )
    assert {id(point["c"]) for point in seen} == set(map(id, choices))
    assert best["c"] is choices[1]


@pytest.mark.parametrize(("low", "high"), [(0.5, 2.5), (0, 1e-6), (0, 1e9)])
def test_start_and_spread_follow_the_range(run, low, high):
    best, _ = run({"x": Real(low, high)}, lambda x: ((x - low) / (high - low) - 0.8) ** 2, 20)
    assert (best["x"] - low) / (high - low) == pytest.approx(0.8, abs=0.01)


@pytest.mark.slow
def test_a_thousand_bounded_dimensions(run):
    _, seen = run({f"x{i}": Real(0, 1) for i in range(1000)}, lambda **p: sum(p.values()), 3)
    values = np.array([list(point.values()) for point in seen])
    assert values.shape == (3, 1000)
    assert 0 <= values.min() < 0.1 < 0.9 < values.max() <= 1


def test_no_point_is_repeated(run):
    _, seen = run(dict.fromkeys("abc", Integer(0, 9)), lambda a, b, c: a + b + c, 100)
    assert len({tuple(point.values()) for point in seen}) == 100


def test_a_tiny_space_is_exhausted_without_a_hang(run):
    _, seen = run({"a": Integer(0, 2), "b": Integer(0, 1)}, lambda a, b: a + b, 12)
    assert len({tuple(point.values()) for point in seen[:6]}) == 6


def test_a_noisy_objective_gets_repeats(run):
    _, seen = run(dict.fromkeys("ab", Integer(0, 9)), lambda a, b: a + b, 30, noisy=True)
    assert len({tuple(point.values()) for point in seen}) < 25


@pytest.mark.slow
def test_failures_steer_the_search_away(run):
    def loss(**p):
        return math.nan if 9 in p.values() else -sum(p.values())

    def late_failures(seed):
        best, seen = run(dict.fromkeys("abcde", Categorical([0, 1, 9])), loss, 50, seed)
        return np.mean([9 in point.values() for point in seen[15:40]]) + (loss(**best) != -5)

    assert median(late_failures) < 0.6  # Of purely random points, 87% would fail.


@pytest.mark.parametrize("bad", [math.inf, -math.inf, math.nan])
def test_half_a_box_of_odd_values_ranks_last(run, bad):
    def loss(x, y):
        return bad if x > 0 else (x + 0.5) ** 2 + y**2

    with np.errstate(all="raise"):
        best, seen = run({"x": Real(-1, 1), "y": Real(-1, 1)}, loss, 40)
    assert loss(**best) == min(loss(**p) for p in seen if p["x"] <= 0) < 0.02
    assert np.mean([point["x"] > 0 for point in seen[15:]]) < 0.4


@pytest.mark.parametrize(("scale", "offset"), [(1e-18, 0), (1e18, 0), (1, 1e6)])
def test_scale_and_offset_do_not_matter(run, scale, offset):
    def points(scale, offset):
        space = {"x": Real(-1, 1), "y": Real(-1, 1)}
        best, seen = run(space, lambda x, y: scale * ((x - 0.3) ** 2 + abs(y - 0.1)) + offset, 16)
        return np.array([list(point.values()) for point in [*seen, best]])

    assert points(scale, offset) == pytest.approx(points(1, 0), abs=1e-3)


@pytest.mark.slow
def test_going_far_past_convergence_stays_finite(run):
    best, seen = run({"x": Real(-1, 1), "y": Real(-1, 1)}, lambda x, y: (x - y) ** 2, 600)
    assert all(-1 <= value <= 1 for point in seen for value in point.values())
    assert best["x"] == pytest.approx(best["y"], abs=1e-8)


def test_the_result_is_the_best_point_told(run):
    def loss(x, n):
        return math.sin(40 * x) * n

    best, seen = run({"x": Real(0, 1), "n": Integer(1, 5)}, loss, 25)
    assert best == min(seen, key=lambda point: loss(**point))


@pytest.mark.slow
def test_under_noise_the_result_beats_the_luckiest_draw(run):
    def gain(seed):
        rng, told = np.random.default_rng(seed), []

        def loss(x, y):
            told.append((x**2 + y**2 + rng.normal(), x**2 + y**2))
            return told[-1][0]

        best, _ = run({"x": Real(-2, 3), "y": Real(-3, 2)}, loss, 60, seed, noisy=True)
        return min(told)[1] - best["x"] ** 2 - best["y"] ** 2

    assert np.mean([gain(seed) for seed in range(5)]) > 0


@pytest.mark.parametrize("budget", [1, 7])
def test_the_budget_is_kept_exactly(run, budget):
    assert len(run({"x": Real(0, 1)}, lambda x: x, budget)[1]) == budget


# The remaining tests call `Optimizer.ask` and `Optimizer.tell` directly.


@pytest.mark.slow
def test_one_point_told_many_times_breaks_nothing(method):
    optimizer = Optimizer({"x": Real(-1, 1), "y": Real(-1, 1)}, method, seed=0)
    optimizer.tell([{"x": 0.5, "y": 0.5}] * 2000, np.arange(2000.0)[::-1])
    assert all(abs(value) <= 1 for c in optimizer.ask(20) for value in c.params.values())


@pytest.mark.slow
def test_every_late_result_counts_and_nothing_blocks(method):
    optimizer, rng = Optimizer({"x": Real(-5, 5)}, method, seed=0), np.random.default_rng(0)
    lost, *running = optimizer.ask(32)
    for _ in range(260):
        candidate = running.pop(rng.integers(len(running)))
        optimizer.tell(candidate, (candidate.params["x"] - 3) ** 2)
        running.append(optimizer.ask())
    assert len(optimizer.history) == 260
    assert optimizer.pending[0].number == lost.number
    assert optimizer.best.value < 1e-3


def test_batches_of_any_size_in_any_order(method):
    optimizer = Optimizer({"x": Real(-5, 5)}, method, seed=0)
    asked = optimizer.ask(25)
    optimizer.tell(asked[:12], range(12))
    rest = (asked[12:] + optimizer.ask(3))[::-1]
    optimizer.tell(rest, range(-16, 0))
    assert (len(optimizer.history), optimizer.pending) == (28, [])
    assert optimizer.best.params == rest[0].params


def test_points_never_asked_move_the_model_and_can_be_best(method):
    optimizer = Optimizer({"x": Real(-5, 5)}, method, seed=0)
    xs = np.random.default_rng(0).uniform(1, 5, 50)
    optimizer.tell([{"x": x} for x in xs], 1 + (xs - 3) ** 2)
    assert optimizer.best.params == {"x": xs[np.abs(xs - 3).argmin()]}
    assert np.median([c.params["x"] for c in optimizer.ask(101)]) > 1.2


def test_asks_before_any_tell_all_differ():
    optimizer = Optimizer(dict.fromkeys("ab", Integer(0, 4)), seed=0)
    assert len({tuple(optimizer.ask().params.values()) for _ in range(25)}) == 25
