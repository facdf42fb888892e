"""Measures what an earlier study is worth as a source, on YAHPO Gym's tasks. See yahpo.py.

Each source study is 60 trials of TPE. A related source tuned the same model on another data set,
and a misleading source looked for the worst settings on that other data set. A noisy source tuned
the same task, and its values have added noise whose deviation is half their interquartile range.
`CmaEsSampler` cannot start from a space with categories, so its rows cover only the neural network
tasks.
"""

from argparse import ArgumentParser
from collections.abc import Sequence
from functools import cache, partial

import numpy as np
import optuna

from ..common import cached, header, own_seed, quietly, row, win_rate, with_error
from ..peers.samplers import PEERS, SAMPLERS
from ..problems import yahpo
from ..problems.tasks import objective

MARKS = (10, 25, 100)
Trials = list[optuna.trial.FrozenTrial]


@cache
def source(kind: str, task: str, seed: int) -> Trials:
    family = yahpo.NETWORKS if task in yahpo.NETWORKS else yahpo.BOOSTERS
    other = family[(family.index(task) + 1 + seed % (len(family) - 1)) % len(family)]
    evaluate = objective(task if kind == "noisy" else other, 0)
    study = optuna.create_study(sampler=SAMPLERS["tpe"](seed=seed))
    study.optimize(lambda trial: (-1 if kind == "misleading" else 1) * evaluate(trial), 60)
    trials = study.trials
    if kind == "noisy":
        spread = np.ptp(np.percentile([trial.value for trial in trials], [25, 75])) / 2
        for trial, error in zip(trials, np.random.default_rng(seed).normal(size=60), strict=True):
            trial.value += spread * error
    return trials


def play(sampler: str, kind: str, task: str, seed: int) -> list[float]:
    options = {} if kind == "cold" else {"source_trials": source(kind, task, seed)}
    own = own_seed(task, seed + 1000 * (kind != "cold"))
    study = optuna.create_study(sampler=SAMPLERS[sampler](seed=own, **options))
    study.optimize(objective(task, 0), n_trials=MARKS[-1])
    values = [trial.value for trial in study.get_trials(deepcopy=False)]
    return [min(values[:mark]) for mark in MARKS]


def main(cli: ArgumentParser) -> None:
    cli.add_argument("--seeds", type=int, default=4)
    args = cli.parse_args()
    quietly()

    def runs(sampler: str, kind: str, task: str) -> np.ndarray:
        name, run = f"{task.replace('/', '-')}.{sampler}.{kind}", partial(play, sampler, kind, task)
        return np.transpose(
            cached(args.results / "warm", name, range(args.seeds), run, sampler in PEERS)
        )

    def duel(own: tuple[str, str], peer: tuple[str, str], tasks: Sequence[str]) -> None:
        rates = [list(map(win_rate, runs(*own, task), runs(*peer, task))) for task in tasks]
        row(", ".join(own), ", ".join(peer), *map(with_error, zip(*rates, strict=True)))

    header("Sampler, source", "Against", *(f"{mark} trials" for mark in MARKS))
    for kind in ("related", "noisy", "misleading"):
        duel(("mras", kind), ("mras", "cold"), yahpo.NETWORKS + yahpo.BOOSTERS)
    duel(("cmaes", "noisy"), ("cmaes", "cold"), yahpo.NETWORKS)
    duel(("mras", "noisy"), ("cmaes", "noisy"), yahpo.NETWORKS)
