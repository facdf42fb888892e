"""Real training: win rates by validation loss, by test loss, and at equal training time.

    python -m examples.benchmarks training boosting --peers tpe blend smac
    python -m examples.benchmarks training unseen-boosting yahpo

A sampler sees only the validation loss. The test loss is that of the trial with the best validation
loss. "mras-cost" is also told each trial's work, as BlendSearch is. Each mark of time is the median
work that TPE needs for a set number of trials, and a trial counts only if it has finished by the
mark.
"""

from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import numpy as np
import optuna

from ..common import cached, header, own_seed, quietly, row, win_rate, with_error
from ..peers.samplers import PEERS, SAMPLERS
from ..problems import boosting, yahpo

TRIALS = (25, 50, 100)
_MOST_TRIALS = 400
# The marks of time are measured with separate seeds, so that they favour no compared run.
_TIMING_SEEDS = range(1000, 1005)
_SLOW_PEERS = {"blend": 6, "smac": 2}  # These peers get only this many seeds.
Run = list[list[float]]  # each trial's validation loss, test loss and work


class Suite(NamedTuple):
    tasks: list[str]
    seeds: int
    times: tuple[int, ...]  # The marks of time are the work of this many trials of TPE.
    trials: tuple[int, ...] = TRIALS


SUITES = {
    "boosting": Suite(boosting.TUNED_ON, 12, (12, 25, 50)),
    "unseen-boosting": Suite(boosting.UNSEEN, 6, (12, 25, 50)),
    "yahpo": Suite(yahpo.NETWORKS + yahpo.BOOSTERS, 12, (25, 50, 100), trials=()),
}


def play(sampler: str, task: str, trials: int, work: float, seed: int) -> Run:
    """Run a study until it has both run `trials` trials and spent the given `work`."""
    source, name = task.split("/")
    objective = (yahpo if source in yahpo.LAYOUTS else boosting).objective(source, name)
    study = optuna.create_study(sampler=SAMPLERS[sampler](seed=own_seed(task, seed)))
    run: Run = []
    while len(run) < trials or (work > 0 and len(run) < _MOST_TRIALS):
        trial = study.ask()
        loss = objective(trial)
        run.append([loss, trial.user_attrs.get("test", loss), trial.user_attrs["work"]])
        study.tell(trial, loss)
        work -= run[-1][2]
    return run


def marks_of_time(folder: Path, suite: Suite, task: str) -> list[float]:
    timed = partial(play, "tpe", task, suite.times[-1], 0)
    runs = cached(folder, f"{task.replace('/', '-')}.timing", _TIMING_SEEDS, timed, peer=True)
    return [median(sum(trial[2] for trial in run[:n]) for run in runs) for n in suite.times]


def runs_of(folder: Path, suite: Suite, sampler: str, task: str, seeds: int) -> list[Run]:
    trials = 0 if sampler == "mras-cost" else max(suite.trials, default=0)
    run = partial(play, sampler, task, trials, marks_of_time(folder, suite, task)[-1])
    name = f"{task.replace('/', '-')}.{sampler}"
    seeds = min(seeds, _SLOW_PEERS.get(sampler, seeds))
    return cached(folder, name, range(seeds), run, sampler in PEERS)


def best_within(work: float, run: Run) -> float:
    count = int(np.searchsorted(np.cumsum([trial[2] for trial in run]), work, side="right"))
    return min((trial[0] for trial in run[:count]), default=np.inf)


def chosen(trials: int, column: int, run: Run) -> float:
    return min(run[:trials])[column]


def measures(folder: Path, suite: Suite, task: str) -> dict[str, list[Callable[[Run], float]]]:
    return {
        "validation": [partial(chosen, n, 0) for n in suite.trials],
        "test": [partial(chosen, n, 1) for n in suite.trials],
        "time": [partial(best_within, work) for work in marks_of_time(folder, suite, task)],
    }


def compare(folder: Path, name: str, own: str, peer: str, seeds: int | None) -> None:
    suite = SUITES[name]
    rates: dict[str, list[list[float]]] = {}
    works = []
    for task in suite.tasks:
        sides = [runs_of(folder, suite, s, task, seeds or suite.seeds) for s in (own, peer)]
        for measure, marks in measures(folder, suite, task).items():
            found = [win_rate(*([mark(run) for run in side] for side in sides)) for mark in marks]
            rates.setdefault(measure, []).append(found)
        ours, theirs = (fmean(fmean(t[2] for t in run[:100]) for run in side) for side in sides)
        works.append(ours / theirs)
    for measure, found in rates.items():
        if found[0] and (measure == "time" or own != "mras-cost"):
            cells = map(with_error, zip(*found, strict=True))
            row(name, own, peer, measure, *cells, f"{fmean(works):.2f}")


def main(cli: ArgumentParser) -> None:
    cli.add_argument("suites", nargs="+", choices=SUITES)
    cli.add_argument("--samplers", nargs="+", choices=SAMPLERS, default=["mras", "mras-cost"])
    cli.add_argument("--peers", nargs="+", choices=PEERS, default=["tpe"])
    cli.add_argument("--seeds", type=int, help="other than the suite's number")
    args = cli.parse_args()
    quietly()
    marks = "First mark", "Second", "Third"
    header("Suite", "Sampler", "Against", "Measure", *marks, "Work a trial, over the peer's")
    for suite in args.suites:
        for own in args.samplers:
            for peer in args.peers:
                compare(args.results / "training", suite, own, peer, args.seeds)
