"""Win rates against TPE on real laboratory campaigns: 60 experiments, run five at a time.

    python -m examples.benchmarks lab FOLDER

FOLDER holds a CSV file for each campaign, with a column for each parameter and the outcome last.
The outcome's header begins with "maximize" or "minimize". The campaigns are alkox, buchwald_a,
buchwald_b, crossed_barrel, dye_lasers, fullerenes, hplc, lnp3, oer_plate_3496 and perovskites from
the Olympus collection (Aspuru-Guzik group, MIT licence, github.com/aspuru-guzik-group/olympus), and
the direct arylation from EDBO (Shields and others, 2021, MIT licence, github.com/b-shields/edbo).

A file with choices lists every combination, and a run scores its best result. So does the file of
the oer plate, whose six shares are tenths, of which at most four are above zero. Any other file is
a sample of a continuous space. Two regressors fitted to it stand for the truth, an experiment adds
the noise that they have found, and a run scores the truth at the setting that it recommends.
"""

from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import optuna
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from mras_adapters import Categorical, Integer, Linear, Optimizer, Real

from ..common import cached, header, own_seed, quietly, row, win_rate, with_error

BATCH = 5
MARKS = (20, 40, 60)
_MOST_SHARES = 4

Params = dict[str, Any]
Measure = Callable[[Params], float]


class Campaign:
    """`levels` has each parameter's values if the file lists every point, or else is empty."""

    def __init__(self, path: Path) -> None:
        frame = pd.read_csv(path)
        self.name = path.stem
        self.is_mixture = self.name.startswith("oer")
        x = frame.iloc[:, :-1]
        self.x = (10 * x).round().astype(int) if self.is_mixture else x
        sign = -1 if frame.columns[-1].startswith("maximize") else 1
        self._losses = sign * frame.iloc[:, -1].to_numpy()
        self.levels: dict[str, list[Any]] = {}
        self.noise = 0.0
        if self.is_mixture or not all(map(pd.api.types.is_numeric_dtype, x.dtypes)):
            self.levels = {name: sorted(set(self.x[name].tolist())) for name in x}
            points = self.x.itertuples(index=False, name=None)
            self._listed = dict(zip(points, self._losses, strict=True))
        else:
            self._fit()

    def _scaled(self, values: Any) -> np.ndarray:
        low, high = self.x.min().to_numpy(), self.x.max().to_numpy()
        return (np.atleast_2d(values) - low) / (high - low)

    def _fit(self) -> None:
        x, y = self._scaled(self.x), self._losses
        kernel = 1.0 * kernels.Matern(np.ones(x.shape[1]), (0.1, 20), 2.5)
        kernel += kernels.WhiteKernel(0.1, (0.01, 1))
        some = np.random.default_rng(0).permutation(len(y))[:400]
        process = GaussianProcessRegressor(kernel, normalize_y=True).fit(x[some], y[some])
        trees = ExtraTreesRegressor(20, min_samples_leaf=2, random_state=0).fit(x, y)
        self._models = process, trees
        self.noise = float(y.std() * process.kernel_.k2.noise_level**0.5)

    def truth(self, params: Params) -> float:
        values = tuple(params[name] for name in self.x)
        if self.levels:
            return float(self._listed.get(values, self._losses.max()))
        return fmean(model.predict(self._scaled(values))[0] for model in self._models)


def _ours(campaign: Campaign, measure: Measure, seed: int) -> list[Params]:
    """Return the setting that the optimizer recommends after each batch."""
    x = campaign.x
    rules: list[Any] = []
    if campaign.is_mixture:
        space: Params = {name: Integer(0, 10) for name in x}
        whole = Linear(dict.fromkeys(x, 1), low=10, high=10)
        rules = [whole, lambda params: np.count_nonzero([*params.values()]) - _MOST_SHARES]
    elif campaign.levels:
        pairs = campaign.levels.items()
        space = {name: Categorical(own, ordered=not isinstance(own[0], str)) for name, own in pairs}
    else:
        space = {name: Real(x[name].min(), x[name].max()) for name in x}
    options = {"constraints": rules, "budget": MARKS[-1], "noisy": not campaign.levels}
    optimizer = Optimizer(space, seed=seed, **options)
    kept = []
    for _ in range(MARKS[-1] // BATCH):
        for candidate in optimizer.ask(BATCH):
            optimizer.tell(candidate, measure(candidate.params))
        kept.append(optimizer.best.params)
    return kept


def _suggested(campaign: Campaign, trial: optuna.Trial) -> Params:
    x = campaign.x
    if campaign.is_mixture:  # Optuna has no such constraint, so it gets the nearest listed mixture.
        weights = np.array([trial.suggest_float(name, 0, 1) for name in x]) ** 2
        distances = ((x - 10 * weights / (weights.sum() + 1e-12)) ** 2).sum(axis=1)
        return x.loc[distances.idxmin()].to_dict()
    if not campaign.levels:
        return {name: trial.suggest_float(name, x[name].min(), x[name].max()) for name in x}
    params = {}
    for name, own in campaign.levels.items():
        if isinstance(own[0], str):
            params[name] = trial.suggest_categorical(name, own)
        else:
            params[name] = own[trial.suggest_int(name, 0, len(own) - 1)]
    return params


def _tpe(campaign: Campaign, measure: Measure, seed: int) -> list[Params]:
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    settings: list[Params] = []
    kept = []
    for _ in range(MARKS[-1] // BATCH):
        trials = [study.ask() for _ in range(BATCH)]
        settings += [_suggested(campaign, trial) for trial in trials]
        for trial in trials:
            study.tell(trial, measure(settings[trial.number]))
        kept.append(settings[study.best_trial.number])
    return kept


def play(player: Callable[..., list[Params]], campaign: Campaign, seed: int) -> list[float]:
    """Return the true loss of the recommended setting after each of `MARKS` experiments."""
    seed = own_seed(campaign.name, seed)
    rng = np.random.default_rng(seed)
    kept = player(campaign, lambda p: campaign.truth(p) + campaign.noise * rng.normal(), seed)
    return [campaign.truth(kept[mark // BATCH - 1]) for mark in MARKS]


def main(cli: ArgumentParser) -> None:
    cli.add_argument("folder", type=Path)
    cli.add_argument("--seeds", type=int, default=12)
    args = cli.parse_args()
    quietly()
    header("Campaign", *(f"{mark} experiments" for mark in MARKS))
    rates = []
    for campaign in map(Campaign, sorted(args.folder.glob("*.csv"))):
        sides = []
        for player in (_ours, _tpe):
            name = f"{campaign.name}.{player.__name__.strip('_')}"
            run = partial(play, player, campaign)
            runs = cached(args.results / "lab", name, range(args.seeds), run, player is _tpe)
            sides.append(np.transpose(runs))
        rates.append(list(map(win_rate, *sides)))
        row(campaign.name, *(f"{rate:.2f}" for rate in rates[-1]))
    row("All", *map(with_error, zip(*rates, strict=True)))
