"""Tests of Optuna studies with unusual reports, importances, plots or very many parameters."""

import subprocess
import sys

import numpy as np
import optuna
import pytest
from optuna.importance import get_param_importances
from optuna.visualization import matplotlib as plots

from mras_adapters import MRASImportanceEvaluator, MRASSampler

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


def floats(trial, count):
    return np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(count)])


def studied(objective, trials, seed, kind=MRASSampler, **options):
    study = optuna.create_study(sampler=kind(seed=seed), **options)
    study.optimize(objective, trials)
    return study


@pytest.mark.slow
@pytest.mark.parametrize("habit", ["loss", "accuracy", "no trend", "uneven steps"])
def test_reports_that_improve_against_the_studys_direction(habit):
    sign = -1 if habit == "accuracy" else 1
    limit = {"upper": 0.5} if sign == 1 else {"lower": -0.5}

    def objective(trial):
        error = ((floats(trial, 4) - 0.3) ** 2).sum()
        for epoch in range(10):
            step = epoch * (1 + trial.number % 7 / 20) if habit == "uneven steps" else epoch
            trial.report(
                sign * (error + (0.25 if habit == "no trend" else 1 / (epoch + 1))), int(10 * step)
            )
            if trial.should_prune():
                raise optuna.TrialPruned
        return sign * (1 - error)

    def outcome(seed):
        pruner = optuna.pruners.ThresholdPruner(**limit, n_warmup_steps=30)
        direction = "maximize" if sign == 1 else "minimize"
        study = studied(objective, 40, seed, direction=direction, pruner=pruner)
        values = [sign * t.value for t in study.trials if t.state.name == "COMPLETE"]
        return len(values), max(values, default=0)

    finished, best = np.median([outcome(seed) for seed in range(5)], axis=0)
    assert finished >= 25 and best > 0.99


def weighted(trial):
    x = floats(trial, 5)
    return 10 * (x[0] - 0.3) ** 2 + (x[1] - 0.6) ** 2 + (x[2] - 0.6) ** 2


@pytest.mark.parametrize("seed", range(3))
def test_importances_are_the_shares_of_the_variance(seed):
    found = get_param_importances(studied(weighted, 60, seed), evaluator=MRASImportanceEvaluator())
    # The terms' variances are 1.89, 0.0089 and 0.0089, and the last two parameters are idle.
    assert next(iter(found)) == "x0" and found["x0"] > 0.8
    assert found["x3"] + found["x4"] < 0.05


def test_importances_take_targets_choices_branches_and_constants():
    def objective(trial):
        trial.suggest_int("constant", 3, 3)
        x = trial.suggest_float("x", 0, 1)
        if trial.suggest_categorical("kind", ["a", "b"]) == "a":
            return 5 + 0.1 * trial.suggest_float("only a", 0, 1), x
        return 0, x

    study = studied(objective, 30, 0, optuna.samplers.RandomSampler, directions=["minimize"] * 2)
    evaluate = MRASImportanceEvaluator().evaluate
    first, second = (evaluate(study, target=lambda t, i=i: t.values[i]) for i in (0, 1))
    assert (next(iter(first)), next(iter(second)), first["constant"]) == ("kind", "x", 0)
    assert list(evaluate(study, ["x"], target=lambda t: t.values[1])) == ["x"]
    with pytest.raises(ValueError, match="Pass target"):
        evaluate(study)
    with pytest.raises(ValueError, match=r"params has \['y'\]"):
        evaluate(study, ["y"], target=lambda t: t.values[0])


def test_optunas_plots_draw_our_studies():
    study = studied(weighted, 20, 0)
    axes = plots.plot_param_importances(study, evaluator=MRASImportanceEvaluator())
    assert axes.get_yticklabels()[-1].get_text() == "x0"
    for name in ("contour", "slice", "rank", "parallel_coordinate"):
        assert np.size(getattr(plots, f"plot_{name}")(study, params=["x0", "x1"]))
    for name in ("edf", "optimization_history", "timeline"):
        assert getattr(plots, f"plot_{name}")(study).has_data()


def test_with_fewer_trials_than_parameters_the_elites_are_recombined():
    def best(seed):
        centre = np.random.default_rng(seed).uniform(0.1, 0.9, 60)
        own, random = (
            studied(lambda t: ((floats(t, 60) - centre) ** 2).sum(), 20, seed, kind).best_value
            for kind in (MRASSampler, optuna.samplers.RandomSampler)
        )
        return own / random

    # Without recombination, the ratio to random search is about 0.95.
    assert np.median([best(seed) for seed in range(3)]) < 0.8


@pytest.mark.parametrize("seed", range(5))
def test_the_dominant_parameter_comes_first_after_a_pruner(seed):
    def objective(trial):
        x = floats(trial, 5)
        error = 10 * (x[0] - 0.3) ** 2 + 0.3 * ((x[1:] - 0.5) ** 2).sum()
        for epoch in range(10):
            trial.report(error + 1 / (1 + epoch), epoch)
            if trial.should_prune():
                raise optuna.TrialPruned
        return error + 0.1

    study = studied(objective, 40, seed, pruner=optuna.pruners.MedianPruner(n_startup_trials=1))
    assert get_param_importances(study, evaluator=MRASImportanceEvaluator())["x0"] > 0.8


@pytest.mark.parametrize(("trials", "names"), [(0, 0), (1, 5), (2, 5)])
def test_few_trials_give_importances_as_with_optunas_evaluators(trials, names):
    found = get_param_importances(studied(weighted, trials, 0), evaluator=MRASImportanceEvaluator())
    assert len(found) == names and sum(found.values()) == pytest.approx(min(names, 1))


@pytest.mark.slow
def test_a_result_from_the_command_line_is_learned(tmp_path):
    storage = f"sqlite:///{tmp_path / 'lab.db'}"

    def opened():
        options = {"study_name": "lab", "storage": storage, "load_if_exists": True}
        return optuna.create_study(sampler=MRASSampler(seed=0), **options)

    trial = opened().ask({"heat": optuna.distributions.FloatDistribution(20, 80)})
    program = "import sys, optuna.cli; sys.exit(optuna.cli.main())"
    options = f"--storage {storage} --study-name lab --trial-number 0 --values 61.5".split()
    subprocess.run([sys.executable, "-c", program, "tell", *options], check=True)
    study = opened()
    assert study.sampler.recommend(study) == trial.params
