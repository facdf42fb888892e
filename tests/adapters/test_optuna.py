import copy
import json
import pickle
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.storages.journal import JournalFileBackend

from mras_adapters import CE, MARS, MRAS, CESampler, MARSSampler, MRASSampler

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")

FIXTURES = Path(__file__).parents[1] / "fixtures"


def plane(trial):
    return (trial.suggest_float("x", -5, 5) - 1) ** 2 + (trial.suggest_float("y", -5, 5) + 2) ** 2


def grid(trial):
    return sum((trial.suggest_int(name, 0, 9) - 6) ** 2 for name in "abc")


def eventful(trial):
    """This objective has conditional parameters and a growing range, and may be pruned or fail."""
    x = trial.suggest_float("x", -5, 5 + min(trial.number, 9) // 3)
    if trial.number % 7 == 5:
        raise optuna.TrialPruned
    if trial.suggest_categorical("kind", ["a", "b"]) == "a":
        return x**2 + trial.suggest_int("n", 1, 9)
    return x**2 + trial.suggest_float("rate", 1e-3, 1, log=True) if x < 3 else float("nan")


def studied(objective, trials, seed=0, **options):
    study = optuna.create_study(sampler=MRASSampler(seed=seed), **options)
    study.optimize(objective, n_trials=trials)
    return study


def params(study):
    return [trial.params for trial in study.get_trials(deepcopy=False)]


@pytest.mark.parametrize(("kind", "default"), [(CESampler, CE()), (MARSSampler, MARS())])
def test_the_siblings_differ_only_in_their_default(kind, default):
    studies = [
        optuna.create_study(sampler=s) for s in (kind(seed=0), MRASSampler(method=default, seed=0))
    ]
    for study in studies:
        study.optimize(plane, n_trials=25)
    assert params(studies[0]) == params(studies[1]) != params(studied(plane, 25))
    assert studies[0].best_value < 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("objective", "budget", "trials"), [(eventful, None, 45), (plane, 10**4, 70)]
)
def test_a_study_resumed_at_every_trial_is_the_unbroken_one(method, objective, budget, trials):
    def sampler():
        return MRASSampler(method=method, seed=3, budget=budget)

    whole, broken = optuna.create_study(sampler=sampler()), optuna.create_study()
    whole.optimize(objective, n_trials=trials)
    for _ in range(trials):
        broken.sampler = sampler()
        broken.optimize(objective, n_trials=1)
    assert params(broken) == params(whole)


@pytest.mark.slow
@pytest.mark.parametrize(("storage", "trials"), [("sqlite:///:memory:", 25), (None, 320)])
def test_resuming_holds_through_json_and_once_the_pool_is_thinned(storage, trials):
    whole = studied(eventful, trials)
    stored = optuna.create_study(storage=storage, sampler=MRASSampler(seed=0))
    stored.add_trials(whole.trials[:-10])
    stored.optimize(eventful, n_trials=10)
    assert params(stored) == params(whole)


def test_a_stored_journal_still_opens(tmp_path, engines):
    path = shutil.copy(FIXTURES / "optuna-v1.journal", tmp_path)
    storage = optuna.storages.JournalStorage(JournalFileBackend(str(path)))
    sampler = MRASSampler(method=MRAS.published(sample_size=10, quantile=0.5), seed=0)
    study = optuna.load_study(study_name="fixture", storage=storage, sampler=sampler)
    assert sampler.recommend(study) == study.best_params
    engine = engines[-1]
    stored = [trial.system_attrs["mras_adapters"] for trial in study.trials[1:]]
    assert engine.log.all().log_densities[1:].tolist() == [s["log_density"] for s in stored[:11]]
    assert engine.pending[12].point.tolist() == stored[11]["point"]
    study.optimize(plane, n_trials=3)
    assert len(study.trials) == 16


def test_a_stored_journal_of_parallel_trials_still_opens(tmp_path, engines):
    path = shutil.copy(FIXTURES / "optuna-v1-later.journal", tmp_path)
    storage = optuna.storages.JournalStorage(JournalFileBackend(str(path)))
    sampler = MRASSampler(seed=0)
    study = optuna.load_study(study_name="fixture", storage=storage, sampler=sampler)
    assert sampler.recommend(study) == study.best_params
    assert engines[-1].log.all().column("later_asks").tolist() == [2, 1, 0] * 2


def test_little_is_stored_and_all_of_it_is_versioned_json(method):
    def objective(trial):
        return sum(
            trial.suggest_float(f"a_long_parameter_name_{i}", -30, 30, step=0.001)
            for i in range(20)
        )

    study = optuna.create_study(sampler=MRASSampler(method=method, seed=0))
    study.optimize(objective, n_trials=15)
    for trial in study.trials[1:]:
        assert len(json.dumps(trial.system_attrs, allow_nan=False)) < 600
        assert trial.system_attrs["mras_adapters"]["version"] == 1


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda study: pickle.loads(pickle.dumps(study))])
def test_a_copy_with_open_trials_continues_identically(clone):
    study = optuna.create_study(sampler=MRASSampler(seed=0, budget=10**4))
    # Each batch of trials finishes in reverse order, and the storage does not record that order.
    for _ in range(10):
        for trial, value in [(t, plane(t)) for t in [study.ask() for _ in range(5)]][::-1]:
            study.tell(trial, value)
            study.sampler.recommend(study)
    open_trials = [study.ask() for _ in range(4)]
    values = [plane(trial) for trial in open_trials]
    twin = clone(study)
    for each in (study, twin):
        each.tell(open_trials[2].number, values[2])
        each.optimize(plane, n_trials=5)
    assert params(twin) == params(study)


@pytest.mark.slow
def test_workers_that_share_a_seed_do_not_duplicate_and_learn_from_each_other(tmp_path):
    options = {"study_name": "s", "storage": f"sqlite:///{tmp_path}/s.db", "load_if_exists": True}
    workers = [optuna.create_study(sampler=MRASSampler(seed=0), **options) for _ in range(4)]
    for _ in range(3):
        trials = [(worker, worker.ask()) for worker in workers * 4]
        for (worker, trial), value in zip(trials, [grid(t) for _, t in trials], strict=True):
            worker.tell(trial, value)
    assert len({tuple(p.values()) for p in params(workers[0])}) == 48
    assert workers[0].best_value <= 1


def test_threads_share_one_sampler():
    study = studied(grid, 1)
    study.optimize(grid, n_trials=59, n_jobs=4)
    assert len({tuple(p.values()) for p in params(study)}) == 60
    assert study.best_value <= 1


def test_conditional_integers_are_each_learned():
    def objective(trial):
        n = trial.suggest_int("n", 3, 5)
        return sum(abs(trial.suggest_int(f"p{i}", 0, 20) - 3 * i) for i in range(1, n + 1)) - 12 * n

    assert np.median([studied(objective, 100, seed).best_value for seed in range(3)]) <= -57


@pytest.mark.slow
@pytest.mark.parametrize(
    "pruner",
    [optuna.pruners.PercentilePruner(20, n_startup_trials=3), optuna.pruners.HyperbandPruner(1, 9)],
)
def test_learning_goes_on_when_most_trials_are_pruned(pruner):
    def objective(trial):
        value = plane(trial)
        if trial.number % 5 == 4:
            raise optuna.TrialPruned
        for step in range(9):
            trial.report(value - 100 * (8 - step), step)  # Early reports look far too good.
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    studies = [studied(objective, 60, seed, pruner=pruner, study_name="s") for seed in range(3)]
    assert np.median([study.best_value for study in studies]) < 0.3
    assert all(study.sampler.recommend(study) == study.best_params for study in studies)


def test_enqueued_added_and_foreign_trials_all_teach():
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0), direction="maximize")
    study.optimize(lambda trial: -plane(trial), n_trials=15)
    wide = dict.fromkeys("xy", FloatDistribution(-50, 50))
    study.add_trial(optuna.create_trial(params={"x": 9, "y": 0}, distributions=wide, value=-68))
    study.sampler = MRASSampler(seed=0)
    study.enqueue_trial({"x": 4})
    study.enqueue_trial({"x": 0, "y": 0})
    study.optimize(lambda trial: -plane(trial), n_trials=20)
    assert (params(study)[16]["x"], params(study)[17]) == (4, {"x": 0, "y": 0})
    assert study.best_value > -0.05


def test_a_partly_fixed_sampler_optimizes_the_rest():
    sampler = optuna.samplers.PartialFixedSampler({"y": 0}, MRASSampler(seed=0))
    study = optuna.create_study(sampler=sampler)
    study.optimize(plane, n_trials=20)
    assert study.best_params == {"x": pytest.approx(1, abs=0.05), "y": 0}


def test_a_range_that_depends_on_another_parameter():
    def objective(trial):
        x = trial.suggest_float("x", 0.1, 10)
        return (x - 6) ** 2 + (trial.suggest_float("y", 0, x) - 5) ** 2

    studies = [studied(objective, 50, seed) for seed in range(3)]
    assert all(p["y"] <= p["x"] for study in studies for p in params(study))
    assert np.median([study.best_value for study in studies]) < 0.05


def test_a_narrowed_range_is_searched_in_place_of_the_old():
    study = studied(plane, 20)
    study.optimize(
        lambda t: (t.suggest_float("x", 2, 3) - 2.5) ** 2 + t.suggest_float("y", -5, 5) ** 2, 30
    )
    assert all(2 <= p["x"] <= 3 for p in params(study)[20:])
    study.ask()
    searched = study.sampler.infer_relative_search_space(study, study.trials[-1])
    assert searched["x"] == FloatDistribution(2, 3)


@pytest.mark.parametrize("old_form", [True, False])
def test_constraints_lead_to_the_feasible_optimum(old_form):
    if not (old_form or hasattr(optuna.Trial, "set_constraint")):
        pytest.skip("set_constraint came with Optuna 5")

    def objective(trial):
        x = trial.suggest_float("x", 0, 10)
        if not old_form:
            trial.set_constraint("least", 7 - x)
        return (x - 5.67) ** 2

    function = (lambda trial: [7 - trial.params["x"]]) if old_form else None
    study = optuna.create_study(sampler=MRASSampler(seed=0, constraints_func=function))
    study.optimize(objective, n_trials=40)
    assert 7 <= study.best_params["x"] < 7.05
    assert study.sampler.recommend(study) == study.best_params


def test_a_sampler_reused_for_a_study_of_the_same_name_starts_afresh():
    sampler, runs = MRASSampler(seed=0), []
    for _ in range(2):
        study = optuna.create_study(sampler=sampler, study_name="same")
        study.optimize(plane, n_trials=12)
        runs.append(params(study))
    assert runs[0] == runs[1]


@pytest.mark.slow
@pytest.mark.parametrize("objective", [plane, eventful])
def test_the_work_of_a_trial_does_not_grow_with_the_study(objective):
    """A trial's work is measured by its peak memory, because timings vary from run to run."""

    def peak():
        tracemalloc.start()
        try:
            study.optimize(objective, n_trials=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    study, peaks = (
        optuna.create_study(sampler=MRASSampler(method=MRAS(screening=False), seed=0)),
        [],
    )
    for count in (300, 600):
        study.optimize(objective, n_trials=count)
        peaks.append(min(peak() for _ in range(5)))
    assert peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize("release", [1, 2, 3, 4, 5])
def test_samplers_pickled_by_earlier_releases_still_load(release):
    samplers = pickle.loads((FIXTURES / f"samplers-v{release}.pickle").read_bytes())
    twins = {
        "used": MRASSampler(seed=3, budget=50),
        "noisy": CESampler(method=CE(screening=False, population=8), seed=4, noisy=True),
        "mras": MRASSampler(method=MRAS.published(sample_size=10), seed=5),
        "ce": CESampler(method=CE.published(sample_size=12), seed=6),
        "mars": MARSSampler(method=MARS.published(step_size=0.5), seed=7),
        "unseeded": copy.deepcopy(samplers["unseeded"]),
    }
    if release > 1:
        box = dict.fromkeys("xy", FloatDistribution(-5, 5))
        source = [
            optuna.trial.create_trial(params={"x": x, "y": -x}, distributions=box, value=abs(x - 2))
            for x in (-4.0, 0.0, 2.0, 3.0)
        ]
        method = MRAS(covariance="diagonal")
        twins["advised"] = MRASSampler(method=method, seed=8, source_trials=source, x0={"x": 0.5})
    assert twins.keys() == samplers.keys()
    for name, twin in twins.items():
        studies = [optuna.create_study(sampler=sampler) for sampler in (samplers[name], twin)]
        for study in studies:
            study.optimize(plane, n_trials=15)
        assert type(samplers[name]) is type(twin)
        assert params(studies[0]) == params(studies[1])


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")
def test_constraints_are_read_by_name_in_whatever_order_they_are_set():
    def points(shuffled):
        def objective(trial):
            x, y = (trial.suggest_float(name, -2, 2) for name in "xy")
            limits = [("disc", x**2 + y**2 - 1), ("line", x - y - 0.2)]
            for name, value in limits[:: -1 if shuffled and trial.number % 2 else 1]:
                trial.set_constraint(name, value)
            return y - 2 * x

        study = optuna.create_study(sampler=MRASSampler(seed=0, budget=10**4))
        study.optimize(objective, 100)
        return [trial.params for trial in study.trials]

    assert points(shuffled=True) == points(shuffled=False)
