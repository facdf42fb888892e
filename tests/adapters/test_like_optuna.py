"""Each test runs the same script with one of Optuna's samplers and with `MRASSampler`.

The tests compare what is accepted, what is called and what is returned.
"""

import copy
import math
import sqlite3
from contextlib import closing, suppress

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.samplers import CmaEsSampler, TPESampler

from mras_adapters import MRASSampler

pytestmark = pytest.mark.filterwarnings(
    "ignore::optuna.exceptions.ExperimentalWarning", "ignore::FutureWarning", "ignore::UserWarning"
)
KINDS = (TPESampler, MRASSampler)


def bowl(trial):
    return trial.suggest_float("x", -5, 5) ** 2 + trial.suggest_int("n", 0, 90)


def every_kind(trial):
    values = {
        "real": trial.suggest_float("real", -1, 1),
        "log": trial.suggest_float("log", 1e-5, 0.1, log=True),
        "stepped": trial.suggest_float("stepped", 0, 1, step=0.3),
        "constant": trial.suggest_float("constant", 2, 2),
        "int": trial.suggest_int("int", -3, 3),
        "log int": trial.suggest_int("log int", 1, 1024, log=True),
        "stepped int": trial.suggest_int("stepped int", 1, 10, step=4),
        "word": trial.suggest_categorical("word", ["a", "b"]),
        "flag": trial.suggest_categorical("flag", [True, False]),
        "none": trial.suggest_categorical("none", [None]),
        "nan": trial.suggest_categorical("nan", [math.nan, 0.5]),
        "old": trial.suggest_loguniform("old", 1, 9),
    }
    # Optuna raises ValueError here if any value lies outside its distribution.
    optuna.create_trial(params=values, distributions=trial.distributions, value=0)
    trial.set_user_attr("floats", [n for n, value in values.items() if isinstance(value, float)])
    trial.report(values["real"], 0)
    if trial.number % 5 == 2:
        raise optuna.TrialPruned
    if trial.number % 5 == 3:
        raise ArithmeticError
    return {4: math.nan, 9: math.inf}.get(trial.number, values["real"])


@pytest.mark.slow
@pytest.mark.parametrize("storage", [None, "sqlite:///:memory:"])
@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_every_parameter_and_ending(storage, direction):
    def script(kind):
        study = optuna.create_study(storage=storage, sampler=kind(seed=0), direction=direction)
        study.enqueue_trial({"real": 0.25, "word": "b"})
        called = []
        callbacks = [lambda study, trial: called.append((trial.number, trial.state))]
        study.optimize(every_kind, 16, catch=ArithmeticError, callbacks=callbacks)
        first = study.trials[0].params
        shapes = [(repr(trial.distributions), trial.user_attrs) for trial in study.trials]
        return called, shapes, first["real"], first["word"]

    assert script(MRASSampler) == script(TPESampler)


def test_ask_with_fixed_distributions_and_several_objectives():
    def script(kind):
        study = optuna.create_study(sampler=kind(seed=0), directions=["minimize", "maximize"])
        for _ in range(5):
            for trial in [study.ask({"x": FloatDistribution(0, 1)}) for _ in range(3)]:
                study.tell(trial, [trial.params["x"]] * 2)
        return len(study.best_trials), list(study.trials_dataframe(("params", "values")))

    assert script(MRASSampler) == script(TPESampler)


@pytest.mark.parametrize("kind", KINDS)
def test_an_unseeded_sampler_gives_each_study_and_each_reseeded_copy_its_own_run(kind):
    sampler = kind()
    copies = [copy.deepcopy(sampler) for _ in range(2)]
    for each in copies:
        each.reseed_rng()
    runs = set()
    for each in [sampler] * 3 + copies:
        study = optuna.create_study(sampler=each, study_name="same")
        study.optimize(bowl, n_trials=3)
        runs.add(tuple(trial.params["x"] for trial in study.trials))
    assert len(runs) == 5


@pytest.mark.parametrize("unknown", [lambda: [math.nan], lambda: 1 / 0])
def test_a_trial_whose_constraints_are_unknown_is_never_the_best(unknown):
    sampler = MRASSampler(seed=0, constraints_func=lambda t: [-1] if t.number else unknown())
    study = optuna.create_study(sampler=sampler)
    for _ in range(3):
        with suppress(ZeroDivisionError):
            study.optimize(lambda trial: trial.number + 0 * bowl(trial), n_trials=1)
    assert study.best_trial.number == 1


def test_it_learns_as_the_independent_sampler_of_cma_es():
    pytest.importorskip("cmaes")

    def objective(trial):
        x, y = trial.suggest_float("x", -1, 1), trial.suggest_float("y", -1, 1)
        return x**2 + y**2 + 3 * (trial.suggest_categorical("c", list("abcdefghij")) != "g")

    def hits(seed):
        sampler = CmaEsSampler(independent_sampler=MRASSampler(seed=seed), seed=seed)
        study = optuna.create_study(sampler=sampler)
        study.optimize(objective, n_trials=50)
        return sum(trial.params["c"] == "g" for trial in study.trials)

    assert np.median([hits(seed) for seed in range(3)]) >= 25


def test_a_recommendation_holds_the_parameters_of_one_trial():
    def objective(trial):
        if trial.suggest_categorical("kind", ["a", "b"]) == "a":
            return trial.suggest_float("x", 0, 1) + trial.suggest_int("own", 1, 1)
        return trial.suggest_float("y", 0, 1) + trial.suggest_int("other", 5, 5)

    study = optuna.create_study(sampler=MRASSampler(seed=0))
    study.optimize(objective, n_trials=12)
    assert study.sampler.recommend(study) == study.best_params


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("deleted", "reloaded"), [("2, 3, 7", True), ("2, 3, 7", False), ("10, 11", True), ("0", True)]
)
def test_a_study_goes_on_after_rows_are_deleted(kind, deleted, reloaded, tmp_path):
    options = {"study_name": "s", "storage": f"sqlite:///{tmp_path}/s.db", "sampler": kind(seed=0)}
    study = optuna.create_study(**options)
    study.optimize(bowl, n_trials=12)
    with closing(sqlite3.connect(tmp_path / "s.db")) as database, database:
        rows = f"SELECT trial_id FROM trials WHERE number IN ({deleted})"
        for table in ("trial_params", "trial_values", "trial_system_attributes", "trials"):
            database.execute(f"DELETE FROM {table} WHERE trial_id IN ({rows})")
    study, tried = optuna.load_study(**options) if reloaded else study, []
    study.optimize(lambda trial: tried.append(bowl(trial)) or tried[-1], n_trials=6)
    assert len(set(tried)) == 6


@pytest.mark.parametrize("kind", KINDS)
def test_names_may_be_integers(kind):
    study = optuna.create_study(sampler=kind(seed=0))
    study.optimize(lambda trial: sum(trial.suggest_float(i, -1, 1) ** 2 for i in range(2)), 15)
    assert study.best_params.keys() == {0, 1}


def test_names_of_mixed_types_are_learned_too():
    study = optuna.create_study(sampler=MRASSampler(seed=0))
    study.optimize(lambda trial: sum(trial.suggest_float(n, -1, 1) ** 2 for n in (0, "a")), 25)
    assert study.best_value < 0.01


def test_a_local_search_does_not_insist_on_a_point_that_the_study_replaces():
    def objective(trial):
        x = trial.suggest_float("x", 0, 10)
        y = trial.suggest_float("y", 0, 10 if trial.number < 58 or trial.number % 4 else 1)
        return (x - 6) ** 2 + (y - 5) ** 2

    study = optuna.create_study(sampler=MRASSampler(seed=0, budget=100))
    study.optimize(objective, n_trials=100)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 100
