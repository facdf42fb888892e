"""Several objectives in long runs, and the front under noise."""

import itertools

import moocore
import nevergrad as ng
import numpy as np
import optuna
import pytest

from mras_adapters import Categorical, Integer, MRASSampler, Optimizer, Permutation, Real
from mras_adapters.search.strategies.de.front import most_valuable

TWO = ["minimize"] * 2


def test_the_row_that_adds_the_least_volume_goes_first():
    losses = np.array([[0, 10], [1, 5], [2, 4.9], [6, 1], [10, 0]])
    # The three inner rows add 1 × 5, 4 × 0.1 and 4 × 3.9.
    assert sorted(most_valuable(losses, 4)) == [0, 1, 3, 4]


@pytest.mark.parametrize("objectives", [2, 3, 10])
def test_of_equal_rows_one_stays(objectives):
    losses = np.tile(1 - np.eye(objectives), (30, 1))
    assert sorted(most_valuable(losses, objectives) % objectives) == list(range(objectives))


def test_with_many_objectives_a_crowded_row_goes_first():
    losses = np.vstack([1 - np.eye(5), [[0.5] * 5], [[0.49, 0.6, 0.5, 0.5, 0.5]]])
    assert sorted(most_valuable(losses, 6)) == list(range(6))


def zdt1(x):
    g = 1 + 9 * np.abs(x[..., 1:] - 0.35).mean(axis=-1)
    return x[..., 0], g * (1 - np.sqrt(x[..., 0] / g))


def volume(values):
    return moocore.hypervolume(np.array(values), ref=[1, 1])


# The true front of `zdt1` has a hypervolume of 2/3.
@pytest.mark.parametrize("seed", range(2))
def test_a_long_run_covers_the_front_and_replays(seed, tmp_path):
    optimizer = Optimizer({"x": Real(0, 1, size=6)}, direction=TWO, seed=seed)
    optimizer.run(zdt1, 4000, batch_size=50, vectorized=True)
    assert volume([result.value for result in optimizer.front]) > 0.65
    optimizer.save(tmp_path / "run")
    asks = [each.ask(5) for each in (optimizer, Optimizer.load(tmp_path / "run"))]
    assert np.array_equal(*([c.params["x"] for c in each] for each in asks))


def test_the_whole_front_of_a_mixed_space_with_a_constraint_is_found():
    space = {"order": Permutation(6), "n": Integer(0, 7), "kind": Categorical(list("abcd"))}

    def outcome(order, n, kind):
        moved = int(np.abs(np.array(order) - np.arange(6)).sum())
        first = moved + n + 3 * (kind != "c")
        second = int(np.abs(np.array(order) - np.arange(6)[::-1]).sum()) + (n - 5) ** 2
        return {"value": (first, second + (kind != "c")), "constraints": [n - 4]}

    every = [outcome(order, n, "c") for order in itertools.permutations(range(6)) for n in range(5)]
    true = set(map(tuple, moocore.filter_dominated(np.array([each["value"] for each in every]))))
    shares = []
    for seed in range(3):
        optimizer = Optimizer(space, direction=TWO, seed=seed).run(outcome, 1500)
        shares.append(len(true & {result.value for result in optimizer.front}) / len(true))
    # The space has 23,040 points.
    assert np.median(shares) == 1


@pytest.mark.slow
def test_ten_objectives_approach_their_front():
    def sphere(x):  # This is DTLZ2, whose front has the radius 1.
        angles = x[:, :9] * np.pi / 2
        ones = np.ones((len(x), 1))
        radius = 1 + ((x[:, 9:] - 0.35) ** 2).sum(axis=1, keepdims=True)
        along = np.hstack([ones, np.cos(angles).cumprod(axis=1)])
        return radius * np.hstack([np.sin(angles), ones]) * along

    optimizer = Optimizer({"x": Real(0, 1, size=19)}, direction=["minimize"] * 10, seed=0)
    history = optimizer.run(sphere, 8000, vectorized=True).history
    # A uniform draw has a radius of about 2.
    assert np.median(np.linalg.norm([result.value for result in history[-400:]], axis=1)) < 1.2


@pytest.mark.slow
def test_optuna_and_nevergrad_need_no_budget():
    study = optuna.create_study(directions=TWO, sampler=MRASSampler(seed=0))
    names = [f"x{i}" for i in range(6)]
    study.optimize(lambda t: zdt1(np.array([t.suggest_float(n, 0, 1) for n in names])), 2000)
    assert volume([trial.values for trial in study.trials]) > 0.64
    parameter = ng.p.Array(shape=(6,), lower=0, upper=1)
    parameter.random_state = np.random.RandomState(0)
    optimizer = ng.optimizers.registry["MRAS"](parameter)
    values = []
    for _ in range(2000):
        candidate = optimizer.ask()
        values.append(zdt1(candidate.value))
        optimizer.tell(candidate, list(values[-1]))
    assert volume(values) > 0.64


@pytest.mark.parametrize("seed", range(3))
def test_replicated_choices_appear_once_at_their_means(seed):
    means = {"A": (1, 3), "B": (3, 1), "C": (4.5, 4.5)}
    optimizer = Optimizer({"arm": Categorical(list(means))}, direction=TWO, noisy=True)
    rng = np.random.default_rng(seed)
    told = {arm: mean + rng.normal(size=(20, 2)) for arm, mean in means.items()}
    for arm, values in told.items():
        optimizer.tell([{"arm": arm}] * 20, values)
    assert [result.params["arm"] for result in optimizer.front] == ["A", "B"]
    for result in optimizer.front:
        assert result.value == pytest.approx(told[result.params["arm"]].mean(axis=0), abs=0.2)
    assert len(optimizer.history.plot_front().lines[1].get_xdata()) == 2


def test_without_a_model_the_replicates_are_averaged_and_infeasible_means_are_left_out():
    optimizer = Optimizer({"p": Permutation(3)}, direction=["minimize", "maximize"], noisy=True)
    assert optimizer.front == []
    optimizer.tell([{"p": (0, 1, 2)}] * 3, [[0, 4], [2, 2], [np.nan, 0]])
    optimizer.tell([{"p": (2, 1, 0)}] * 2, [[0, 9], [0, 9]], constraints=[[-1], [3]])
    assert [(each.params["p"], each.value) for each in optimizer.front] == [((0, 1, 2), (1, 3))]


def test_a_noisy_study_gives_its_front_by_means():
    study = optuna.create_study(directions=TWO, sampler=MRASSampler(noisy=True))
    arms = {"arm": optuna.distributions.CategoricalDistribution(["A", "B"])}
    for arm, values in [("A", [0.9, 1.1]), ("A", [1.1, 0.9]), ("B", [3, 3]), ("B", [3.1, 3])] * 4:
        trial = optuna.trial.create_trial(params={"arm": arm}, distributions=arms, values=values)
        study.add_trial(trial)
    (member,) = Optimizer.from_study(study).front
    assert member.params == {"arm": "A"}
    assert member.value == pytest.approx((1, 1), abs=0.05)


def test_a_noisy_front_does_not_flatter():
    def truth(x):
        return np.array([((x - 0.2) ** 2).sum(), ((x - 0.7) ** 2).sum()])

    shares = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        optimizer = Optimizer({"x": Real(0, 1, size=2)}, direction=TWO, noisy=True)
        points = rng.random((80, 2))
        optimizer.tell([{"x": x} for x in points], [rng.normal(truth(x), 0.1) for x in points])
        shares.append(np.mean([each.value < truth(each.params["x"]) for each in optimizer.front]))
    # The luckiest draws lie below the truth nine times in ten.
    assert np.mean(shares) == pytest.approx(0.5, abs=0.15)
