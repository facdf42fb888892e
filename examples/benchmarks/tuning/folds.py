"""What `MRASSearchCV(racing=True)` saves, on real training of LightGBM with five folds.

    python -m examples.benchmarks folds fits series halving

fits      Win rates against Optuna's TPE with all folds, by the best mean loss after so many fits.
series    The same on time series, whose folds differ greatly in difficulty.
halving   Win rates against `HalvingRandomSearchCV` by the loss on a test set. Our search gets the
          seconds that the halving search has taken as its `timeout`.
"""

import time
from argparse import ArgumentParser
from functools import partial
from typing import Any

import numpy as np
import optuna
from lightgbm import LGBMClassifier, LGBMRegressor
from scipy.stats import loguniform, randint, uniform
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import HalvingRandomSearchCV, KFold, TimeSeriesSplit, cross_val_score

from mras_adapters import MRASSearchCV

from ..common import cached, header, own_seed, quietly, row, win_rate, with_error
from ..problems.boosting import parts

FOLDS = 5
FITS = (100, 200)
TASKS = ["winequality_red", "laser", "yeast1", "wizmir", "pima", "satimage"]
SERIES = ["series/0", "series/1", "series/2", "series/3"]
SPACE = {
    "n_estimators": randint(10, 61),
    "learning_rate": loguniform(3e-3, 0.5),
    "num_leaves": randint(2, 33),
    "min_child_samples": randint(2, 101),
    "colsample_bytree": uniform(0.3, 0.7),
    "reg_lambda": loguniform(1e-4, 100),
}


def _series(number: int) -> tuple[np.ndarray, np.ndarray]:
    """Return lags and next values of a simulated series, whose noise swells and fades tenfold."""
    rng = np.random.default_rng(number)
    noise = 0.1 * 10 ** np.abs(np.sin(np.linspace(0, 3, 806) + number)) * rng.normal(size=806)
    values = np.zeros(806)
    for t in range(3, 806):
        values[t] = 1.5 * np.sin(2 * values[t - 1]) - 0.5 * values[t - 3] + noise[t]
    windows = np.lib.stride_tricks.sliding_window_view(values, 7)
    return windows[:, :6], windows[:, 6]


def _problem(task: str) -> tuple[Any, tuple[np.ndarray, np.ndarray], dict[str, Any]]:
    """Return the model, the data, and the options that say how to score it."""
    if task in SERIES:
        has_classes = False
        data = _series(SERIES.index(task))
        splitter = TimeSeriesSplit(FOLDS)
    else:
        has_classes, ((x, y), *_) = parts(task)
        data = x[:600], y[:600]
        splitter = KFold(FOLDS, shuffle=True, random_state=0)
    kind = LGBMClassifier if has_classes else LGBMRegressor
    scoring = "neg_log_loss" if has_classes else "neg_mean_squared_error"
    model = kind(verbose=-1, n_jobs=1, max_bin=31, random_state=0)
    return model, data, {"cv": splitter, "scoring": scoring}


def _tpe(task: str, seed: int) -> list[float]:
    model, data, options = _problem(task)

    def suggested(trial: optuna.Trial, name: str) -> float:
        kind = SPACE[name].dist.name
        if kind == "randint":
            return trial.suggest_int(name, *SPACE[name].support())
        return trial.suggest_float(name, *SPACE[name].support(), log=kind != "uniform")

    def loss(trial: optuna.Trial) -> float:
        model.set_params(**{name: suggested(trial, name) for name in SPACE})
        return -cross_val_score(model, *data, **options).mean()

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=own_seed(task, seed)))
    study.optimize(loss, FITS[-1] // FOLDS)
    return [min(trial.value for trial in study.trials[: fits // FOLDS]) for fits in FITS]


def raced(task: str, seed: int) -> list[float]:
    """Return the best mean loss of a candidate that has met every fold, after each of `FITS`."""
    model, data, options = _problem(task)
    options.update(n_iter=FITS[-1] * 3 // 4, refit=False, random_state=own_seed(task, seed))
    table = MRASSearchCV(model, SPACE, racing=True, **options).fit(*data).cv_results_
    spent = table["n_folds"].cumsum()
    return [-float(np.nanmax(table["mean_test_score"][spent <= fits])) for fits in FITS]


def _test_losses(task: str, seed: int) -> list[float]:
    """Return the test losses of our search and of the halving search, in equal time."""
    model, data, options = _problem(task)
    options["random_state"] = own_seed(task, seed)
    started = time.perf_counter()
    halving = HalvingRandomSearchCV(
        model, SPACE, n_candidates=27, min_resources="exhaust", **options
    )
    halving.fit(*data)
    seconds = time.perf_counter() - started
    ours = MRASSearchCV(model, SPACE, n_iter=200, racing=True, timeout=seconds, **options)
    test = parts(task)[1][2]
    return [-float(search.score(*test)) for search in (ours.fit(*data), halving)]


def main(cli: ArgumentParser) -> None:
    cli.add_argument("parts", nargs="+", choices=["fits", "series", "halving"])
    cli.add_argument("--seeds", type=int, default=4)
    args = cli.parse_args()
    quietly()

    def runs(play: Any, task: str) -> np.ndarray:
        name = f"{task.replace('/', '-')}.{play.__name__.strip('_')}"
        found = cached(
            args.results / "folds", name, range(args.seeds), partial(play, task), play is _tpe
        )
        return np.transpose(found)

    header("Part", "Measure", "Win rate")
    for part in args.parts:
        tasks = SERIES if part == "series" else TASKS
        if part == "halving":
            row(part, "Test loss", with_error([win_rate(*runs(_test_losses, t)) for t in tasks]))
            continue
        for own, peer in ((0, 0), (1, 1), (0, 1)):
            rates = [win_rate(runs(raced, task)[own], runs(_tpe, task)[peer]) for task in tasks]
            row(part, f"Our {FITS[own]} fits against its {FITS[peer]}", with_error(rates))
