"""How well `Optimizer.predict` foresees new results, beside two of scikit-learn's regressors.

    python -m examples.benchmarks predictions tabular yahpo

Each model is fitted to the same 50 trials of `MRASSampler`. New points lie either *near* the best
trial, with a normal step of a tenth of each number's range, or anywhere *across* the space. The
table gives the share of new results within the 90% interval, and the geometric mean of the ratio of
our error to a regressor's error.
"""

from argparse import ArgumentParser
from functools import partial
from typing import Any

import numpy as np
import optuna
from sklearn.ensemble import RandomForestRegressor
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from mras_adapters import MRASSampler, Optimizer
from mras_adapters.adapters.optuna.ranges import Ranges
from mras_adapters.adapters.optuna.study_space import StudySpace
from mras_adapters.search.surrogates.features import Features

from ..common import cached, header, own_seed, quietly, row
from ..problems.tasks import SUITES, objective

TRIALS, NEW = 50, 60
PLACES = ("near", "across")


def trials_of(task: str, seed: int) -> tuple[Any, np.ndarray, np.ndarray]:
    """Return a space, and the points and values of the trials, then of the new points."""
    evaluate = objective(task, seed)
    seed = own_seed(task, seed)
    study = optuna.create_study(sampler=MRASSampler(seed=seed))
    study.optimize(evaluate, TRIALS)
    anywhere = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
    anywhere.optimize(evaluate, NEW)
    ranges = Ranges()
    for trial in study.trials + anywhere.trials:
        ranges.add(trial)
    layout = StudySpace(ranges.columns([]))
    space = layout.space
    told = [layout.point(layout.cells(trial.params)) for trial in study.trials]
    rows = np.tile(space.to_rows(told[study.best_trial.number]), (100 * NEW, 1))
    steps = np.random.default_rng(seed).normal(size=(len(rows), len(space.numeric)))
    rows[:, space.numeric] += 0.3 * steps  # A range is three units of a row.
    points = space.to_points(rows)
    is_old = (np.nan_to_num(points[:, None]) == np.nan_to_num(told)).all(axis=2).any(axis=1)
    near = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
    for point in points[is_old.argsort(kind="stable")[:NEW]]:
        near.enqueue_trial(layout.params(point))
    near.optimize(evaluate, NEW)
    trials = study.trials + near.trials + anywhere.trials
    points = np.array([layout.point(layout.cells(trial.params)) for trial in trials])
    return space, points, np.array([trial.value for trial in trials])


def _ours(space: Any, points: np.ndarray, values: np.ndarray) -> np.ndarray:
    optimizer = Optimizer(space.dimensions, seed=0)
    all_params = [space.to_params(point) for point in points]
    for params, value in zip(all_params, values[:TRIALS], strict=False):
        optimizer.tell(params, value, inactive=space.dimensions.keys() - params.keys())
    return np.transpose(optimizer.predict(all_params[TRIALS:]))


def regressors(space: Any, points: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
    """Return the predictions of a Gaussian process with a scale for each feature, and a forest."""
    x = Features(space)(points, space.conditions)
    scales = kernels.Matern(np.ones(x.shape[1]), (0.03, 300), nu=2.5)
    process = GaussianProcessRegressor(1.0 * scales + kernels.WhiteKernel(0.01), normalize_y=True)
    models = process, RandomForestRegressor(random_state=0)
    return [model.fit(x[:TRIALS], values[:TRIALS]).predict(x[TRIALS:]) for model in models]


def scores(truth: np.ndarray, ours: np.ndarray, others: list[np.ndarray]) -> list[list[float]]:
    """Return, for each place, the coverage and the logarithms of the ratios of the errors."""
    value, low, high = ours
    covered = ((low <= truth) & (truth <= high)).reshape(2, -1).mean(axis=1)
    errors = np.abs(np.array([value, *others]) - truth).reshape(3, 2, -1) + 1e-12
    logs = np.log([errors.mean(axis=2), np.sqrt((errors**2).mean(axis=2))])
    return np.vstack([covered, *(logs[:, :1] - logs[:, 1:])]).T.tolist()


def play(task: str, seed: int) -> list[list[float]]:
    space, points, values = trials_of(task, seed)
    found = _ours(space, points, values), regressors(space, points, values)
    return scores(values[TRIALS:], *found)


def main(cli: ArgumentParser) -> None:
    cli.add_argument("suites", nargs="+", choices=SUITES)
    cli.add_argument("--seeds", type=int, default=4)
    args = cli.parse_args()
    quietly()
    errors = [f"{error}: {peer}" for error in ("Mean error", "RMSE") for peer in ("GP", "forest")]
    header("Suite", "New points", "Coverage", *errors)
    for suite in args.suites:
        runs = []
        for task in SUITES[suite][0]:
            name = task.replace("/", "-")
            runs += cached(
                args.results / "predictions", name, range(args.seeds), partial(play, task)
            )
        for place, (coverage, *logs) in zip(PLACES, np.mean(runs, axis=0), strict=True):
            row(suite, place, f"{coverage:.2f}", *(f"{ratio:.2f}" for ratio in np.exp(logs)))
