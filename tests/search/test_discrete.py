"""Tests of the annealing of orders and choices."""

import math
import tracemalloc

import nevergrad as ng
import numpy as np
import optuna
import pytest

from mras_adapters import MRAS, Categorical, Integer, MRASSampler, Optimizer, Permutation, Real
from mras_adapters.search.strategies.annealing import features, moves
from mras_adapters.search.strategies.annealing.places import Places
from mras_adapters.search.strategies.annealing.regression import MoveRegression
from mras_adapters.space.space import Space

SEEDS = range(3)
WANTED = np.random.default_rng(0).permutation(15)
ORDER = {"order": Permutation(15)}


def misplacement(order):
    return float(np.abs(np.array(order) - WANTED).sum())


def median_best(space, loss, total, options=None, **run):
    optimizers = [
        Optimizer(space, seed=seed, **{"budget": total, **(options or {})}) for seed in SEEDS
    ]
    return np.median([optimizer.run(loss, total, **run).best.value for optimizer in optimizers])


def test_the_features_of_a_swap():
    places = Places(Space({"order": Permutation(3)}))
    groups = features.changes(places, np.array([[1.0, 0, 2]]), np.array([0.0, 1, 2]))
    positions, precedences, neighbours = (group[0].tolist() for group in groups)
    assert positions == [-1, 1, 0, 1, -1, 0, 0, 0, 0]
    assert precedences == [-1, 0, 0]  # Only item 0 is no longer before item 1.
    assert neighbours == [0, 0, 0, 1, -1, 0]  # Item 2 now follows item 0, and not item 1.


def test_moves_give_valid_points():
    dimensions = {
        "open": Permutation(6),
        "round": Permutation(3, cyclic=True),
        "kind": Categorical(["a", "b", "c"]),
        "even": Integer(2, 8, step=2),
    }
    space = Space(dimensions)
    start = space.to_point({"open": range(6), "round": range(3), "kind": "a", "even": 4})
    points = moves.neighbours(Places(space), np.tile(start, (500, 1)), np.random.default_rng(0))
    assert (points != start).any(axis=1).all()
    for point in points:
        assert space.to_point(space.to_params(point)).tolist() == point.tolist()
    assert set(points[:, -1]) == {2, 4, 6, 8}


def test_the_regression_finds_the_group_that_matters():
    rng = np.random.default_rng(0)
    slopes = rng.standard_normal(20)
    groups = rng.integers(-1, 2, (2, 130, 20)).astype(np.float32)
    model = MoveRegression()
    for row in range(100):
        model.learn(list(groups[:, [row]]), 1e6 * groups[1, row] @ slopes)
    means, deviations = model.predict(list(groups[:, 100:]))
    np.testing.assert_allclose(means / 1e6, groups[1, 100:] @ slopes, atol=0.3)
    assert (deviations < 0.3e6).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "run"), [({}, {}), ({"budget": None}, {}), ({}, {"batch_size": 8})], ids=str
)
def test_a_loss_of_positions_is_minimised(options, run):
    assert median_best(ORDER, misplacement, 700, options, **run) <= 6


def test_results_in_flight_and_no_repeats():
    optimizer = Optimizer(ORDER, seed=0, budget=900)
    running = optimizer.ask(8)
    for _ in range(900):
        candidate = running.pop(0)
        optimizer.tell(candidate, misplacement(**candidate.params))
        running.append(optimizer.ask())
    assert len({result.params["order"] for result in optimizer.history}) == 900
    assert optimizer.best.value < 20


@pytest.mark.parametrize("is_cyclic", [False, True])
def test_a_small_space_is_tried_in_full_without_a_repeat(is_cyclic):
    count = math.factorial(5 - is_cyclic)
    optimizer = Optimizer({"order": Permutation(5, cyclic=is_cyclic)}, seed=0)
    history = optimizer.run(lambda order: order[1], count).history
    assert len({result.params["order"] for result in history}) == count


def test_a_start_is_evaluated_first_and_searched_from(tmp_path):
    start = WANTED[[1, 0, *range(2, 15)]]
    Optimizer({"order": Permutation(15, start=start)}, seed=0).save(tmp_path / "run")
    history = Optimizer.load(tmp_path / "run").run(misplacement, 30).history
    assert history[0].params["order"] == tuple(start)
    assert np.median([result.value for result in history[4:]]) < 40  # A random order has about 75.
    with pytest.raises(ValueError, match="start must hold 0 to 2 once each"):
        Permutation(3, start=[0, 1, 1])


@pytest.mark.slow
def test_failures_and_constraints():
    def objective(order):
        if order[0] == WANTED[1]:
            return math.nan
        return {"value": misplacement(order), "constraints": [order.index(WANTED[-1]) - 2]}

    bests = [Optimizer(ORDER, seed=s, budget=700).run(objective, 700).best for s in SEEDS]
    assert all(best.feasible for best in bests)
    assert np.median([best.value for best in bests]) < 25


@pytest.mark.slow
def test_noise():
    def error(seed):
        rng = np.random.default_rng(seed)
        optimizer = Optimizer(ORDER, seed=seed, budget=1500, noisy=True)
        best = optimizer.run(lambda order: misplacement(order) + 2 * rng.normal(), 1500).best
        assert abs(best.value - misplacement(**best.params)) < 4 * best.stderr
        return misplacement(**best.params)

    assert np.median([error(seed) for seed in SEEDS]) < 15


@pytest.mark.slow
def test_several_orders_beside_other_parameters():
    def loss(first, second, x, n, kind):
        orders = np.abs(np.array([first, second]) - np.arange(7)).sum()
        return orders + (x - 2) ** 2 + abs(n - 40) / 10 + (kind != "b")

    space = {
        "first": Permutation(7),
        "second": Permutation(7, cyclic=True),
        "x": Real(-5, 5),
        "n": Integer(0, 99),
        "kind": Categorical(["a", "b", "c"]),
    }
    assert median_best(space, loss, 900) < 0.3


@pytest.mark.slow
def test_plateaus_are_crossed():
    def wrong_blocks(**bits):
        return np.reshape(list(bits.values()), (-1, 3)).any(axis=1).sum()

    assert median_best({f"x{i}": Categorical([0, 1]) for i in range(30)}, wrong_blocks, 900) <= 1


def clashes(colours):
    return float(np.sum(np.roll(colours, 7) == colours) + np.sum(np.roll(colours, 2) == colours))


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: ng.p.Choice(range(4), repetitions=40),
        lambda: ng.p.TransitionChoice(range(4), repetitions=40),
        lambda: ng.p.Array(init=np.ones(40), lower=-0.49, upper=3.49).set_integer_casting(),
    ],
)
def test_nevergrads_rows_of_choices(make):
    optimizer = ng.optimizers.registry["MRAS"](make(), budget=400)
    assert clashes(optimizer.minimize(clashes).value) <= 2


@pytest.mark.slow
def test_many_choices_in_optuna_resume_exactly():
    def objective(trial):
        return clashes([trial.suggest_categorical(f"x{i:02}", range(4)) for i in range(40)])

    whole, resumed = (optuna.create_study(sampler=MRASSampler(seed=0, budget=300)) for _ in "ab")
    whole.optimize(objective, 300)
    resumed.optimize(objective, 151)
    resumed.sampler = MRASSampler(seed=0, budget=300)
    resumed.optimize(objective, 149)
    assert [trial.params for trial in resumed.trials] == [trial.params for trial in whole.trials]
    assert whole.best_value <= 4


@pytest.mark.parametrize("stop", [3, 101, 260])
def test_a_run_resumes_exactly(stop, tmp_path):
    whole = Optimizer(ORDER, seed=0).run(misplacement, 300, batch_size=1)
    Optimizer(ORDER, seed=0).run(misplacement, stop, batch_size=1).save(tmp_path / "run")
    resumed = Optimizer.load(tmp_path / "run").run(misplacement, 300, batch_size=1)
    assert list(resumed.history) == list(whole.history)


def test_a_population_sets_the_batches():
    batches = []

    def workers(function, items):
        batches.append(len(items := list(items)))
        return map(function, items)

    Optimizer(ORDER, MRAS(population=10), seed=0).run(misplacement, 50, workers=workers)
    assert batches == [10] * 5


@pytest.mark.slow
def test_the_largest_order_needs_less_than_a_gigabyte():
    tracemalloc.start()
    Optimizer({"order": Permutation(2000)}, seed=0).run(lambda order: order[0] - order[9], 300)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e8
