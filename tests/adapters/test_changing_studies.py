"""Tests of Optuna studies whose objective is edited, pruned, branched or shared by workers."""

import math
from collections import Counter

import numpy as np
import optuna
import pytest
from optuna import pruners

from mras_adapters import MRASSampler

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
SEEDS = range(5)


def new_study(seed, budget=None, **options):
    return optuna.create_study(sampler=MRASSampler(seed=seed, budget=budget), **options)


def distinct(trials, names):
    return len({tuple(trial.params.get(name) for name in names) for trial in trials})


def grid(trial):
    a, b = trial.suggest_int("a", 0, 40), trial.suggest_int("b", 0, 40)
    return (a - 30) ** 2 + (b - 7) ** 2 + 5 * trial.suggest_int("c", 0, 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "uses_float",
    [
        lambda trial: trial.number < 3,
        lambda trial: trial.params["a"] + trial.params["b"] > 45,
        lambda trial: trial.params["a"] % 3 == 1,
    ],
    ids=["dropped", "gated by two", "gated by a remainder"],
)
def test_no_cause_of_absence_leads_to_repeats(uses_float):
    def objective(trial):
        return grid(trial) + (trial.suggest_float("f", 0, 1) if uses_float(trial) else 0)

    for seed in range(3):
        study = new_study(seed)
        study.optimize(objective, 63)
        assert distinct(study.trials, "abcf") == 63
        assert study.best_value <= 2


def test_trials_in_flight_differ_in_more_than_a_dropped_parameter():
    study = new_study(0)
    study.optimize(lambda trial: grid(trial) + trial.suggest_float("f", 0, 1), 3)
    study.optimize(grid, 20)
    for _ in range(5):
        for trial, value in [(t, grid(t)) for t in [study.ask() for _ in range(8)]]:
            study.tell(trial, value)
    assert distinct(study.trials[3:], "abc") == 60


def test_an_added_parameter_is_tried_at_the_old_points():
    def before(trial):
        return trial.suggest_int("n", 0, 3) + trial.suggest_int("k", 0, 1)

    def error(seed):
        study = new_study(seed)
        study.optimize(before, 8)
        study.optimize(lambda t: before(t) + abs(t.suggest_float("x", 0, 1) - 0.8) - 1, 25)
        return study.best_value + 1

    assert np.median([error(seed) for seed in SEEDS]) < 0.02


def valley(trial, z=None):
    x = trial.suggest_float("x", -5, 5)
    z = trial.suggest_float("z", -5, 5) if z is None else z
    return (x - z) ** 2 + z**2


def by_wrapper(study):
    study.sampler = optuna.samplers.PartialFixedSampler({"z": 3}, study.sampler)
    return valley


def by_queue(study):
    for _ in range(25):
        study.enqueue_trial({"z": 3})
    return valley


@pytest.mark.slow
@pytest.mark.parametrize("budget", [None, 10**4], ids=["bayes", "cma"])
@pytest.mark.parametrize(
    "fix",
    [
        by_wrapper,
        by_queue,
        lambda study: lambda trial: valley(trial, trial.suggest_float("z", 3, 3)),
        lambda study: lambda trial: valley(trial, 3),
        lambda study: lambda trial: valley(trial, trial.suggest_float("z", 3, 3.001)),
    ],
    ids=["wrapper", "queue", "single value", "constant in the code", "narrowed range"],
)
def test_a_fixed_value_conditions_the_rest(fix, budget):
    def regret(seed):
        study = new_study(seed, budget)
        study.optimize(valley, 30)
        study.optimize(fix(study), 25)
        return min(trial.value for trial in study.trials[30:]) - 9

    assert np.median([regret(seed) for seed in range(3)]) < 0.05


BRANCHES = {
    "a": (1, 8, 1e-4, 1e-1, 0.3),
    "b": (2, 30, 1e-2, 1, 0.0),
    "c": (10, 60, 1e-5, 1e-2, 0.2),
}


@pytest.mark.slow
def test_branches_that_share_names_are_searched_as_with_their_own():
    def run(seed, prefixed):
        def objective(trial):
            kind = trial.suggest_categorical("branch", list(BRANCHES))
            least, most, low, high, floor = BRANCHES[kind]
            depth = trial.suggest_int("depth" + kind * prefixed, least, most)
            rate = trial.suggest_float("lr" + kind * prefixed, low, high, log=True)
            shares = (depth - least) / (most - least), math.log(rate / low, high / low)
            return floor + (3 - 9 * floor) * ((shares[0] - 0.8) ** 2 + (shares[1] - 0.2) ** 2)

        study = new_study(seed)
        study.optimize(objective, 45)
        assert study.sampler.recommend(study) == study.best_params
        return study.best_value

    for prefixed in (True, False):
        assert sum(run(seed, prefixed) < 0.02 for seed in SEEDS) >= 4


def test_the_search_goes_on_trying_many_categories():
    costs = np.random.default_rng(0).random(300)
    study = new_study(0)
    study.optimize(
        lambda t: costs[t.suggest_categorical("c", range(300))] + t.suggest_float("x", -1, 1) ** 2,
        100,
    )
    assert distinct(study.trials, "c") >= 55


def test_choices_that_optuna_takes_for_equal_are_each_tried_once():
    seen = Counter()

    def objective(trial):
        choice, n = trial.suggest_categorical("c", ["sqrt", 1, 1.0]), trial.suggest_int("n", 0, 11)
        seen[repr(choice), n] += 1
        return n + (choice == "sqrt")

    new_study(0).optimize(objective, 30)
    # The first trial does not record whether its choice was 1 or 1.0, so its point may be repeated.
    assert len(seen) >= 29


def plane(trial):
    return (trial.suggest_float("x", -5, 5) - 1) ** 2 + (trial.suggest_float("y", -5, 5) + 2) ** 2


def training(trial):
    """This objective reports in other units than its result, and its early reports are lowest."""
    value = plane(trial)
    for epoch in range(1, 10):
        trial.report(1000 * value + 5000 * epoch, epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    return value


def instances(trial):
    """This objective averages over test instances, which each trial visits in a different order."""
    value, rng, losses = plane(trial), np.random.default_rng(trial.number), []
    for label in rng.permutation(12).tolist():
        losses.append(value * (3 + label) / 8.5 + 50 * math.sin(label))
        trial.report(losses[-1], label)
        if trial.should_prune():
            raise optuna.TrialPruned
    return np.mean(losses) - 50 * np.sin(np.arange(12)).mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("objective", "pruner"),
    [
        (training, pruners.MedianPruner()),
        (training, pruners.PercentilePruner(10, n_startup_trials=2)),
        (training, pruners.SuccessiveHalvingPruner()),
        (training, pruners.HyperbandPruner(1, 9)),
        (training, pruners.PatientPruner(pruners.MedianPruner(), 1)),
        (training, pruners.ThresholdPruner(upper=50_000)),
        (instances, pruners.WilcoxonPruner()),
    ],
    ids=lambda item: getattr(item, "__name__", type(item).__name__),
)
def test_every_pruner_leaves_the_search_its_pace(objective, pruner):
    studies = [new_study(seed, pruner=pruner, study_name="s") for seed in range(3)]
    for study in studies:
        study.optimize(objective, 35)
    assert any(trial.state.name == "PRUNED" for study in studies for trial in study.trials)
    assert np.median([study.best_value for study in studies]) < 0.02


@pytest.mark.parametrize(
    ("objective", "pruner"),
    [(training, pruners.MedianPruner()), (instances, pruners.WilcoxonPruner())],
)
def test_a_pruned_study_resumed_at_every_trial_is_the_unbroken_one(objective, pruner):
    whole = new_study(0, 10**4, pruner=pruner)
    broken = new_study(0, 10**4, pruner=pruner)
    whole.optimize(objective, 30)
    for _ in range(30):
        broken.sampler = MRASSampler(seed=0, budget=10**4)
        broken.optimize(objective, 1)
    assert [t.params for t in broken.trials] == [t.params for t in whole.trials]


def test_the_first_trials_of_workers_that_know_no_parameter_yet_differ():
    for seed in range(20):
        study = new_study(seed)
        trials = [study.ask() for _ in range(4)]
        frozen, wanted = study.trials, optuna.distributions.IntDistribution(0, 7)
        first = [study.sampler.sample_independent(study, t, "a", wanted) for t in frozen]
        assert len(set(first)) == len(trials)
