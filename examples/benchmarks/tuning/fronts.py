"""Several objectives: win rates by hypervolume, against Optuna's TPE, NSGA-II and NSGA-III.

    python -m examples.benchmarks fronts 2-objectives 3-objectives 5-objectives unseen-fronts --each

Objectives are scaled so that the joint front of all runs on a task spans 0 to 1, and the reference
point is 1.1 in each objective. The ZDT and DTLZ optima are moved off the box's edge and centre. The
boosting tasks are YAHPO Gym's (see yahpo.py). Their objectives are, in order, the accuracy, the
training time, the memory, the log loss and the time to predict.
"""

from argparse import ArgumentParser
from functools import cache, partial
from typing import Any

import moocore
import numpy as np
import optuna

from ..common import cached, header, own_seed, quietly, row, win_rate, with_error
from ..peers.samplers import PEERS, SAMPLERS
from ..problems import tasks, yahpo

MARKS = (100, 300)
_FAMILIES = ["dtlz/1", "dtlz/2", "wfg/4", "wfg/9", "boosting/31"]
SUITES = {
    f"{count}-objectives": [f"{family}/{count}" for family in _FAMILIES] for count in (2, 3, 5)
}
SUITES["unseen-fronts"] = [f"{name}/2" for name in ["zdt/1", "zdt/2", "zdt/3", *tasks.TABLES]]
_SIZE = 10  # Each test function has this many parameters.
_OPTIMUM = 0.35


def _floats(trial: optuna.Trial) -> np.ndarray:
    return np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(_SIZE)])


def zdt(kind: str, count: int, trial: optuna.Trial) -> list[float]:
    x = _floats(trial)
    g = 1 + 9 * np.abs(x[1:] - _OPTIMUM).mean()
    share = x[0] / g
    wave = share * np.sin(10 * np.pi * x[0]) if kind == "3" else 0
    return [x[0], g * (1 - (share**2 if kind == "2" else share**0.5) - wave)]


def dtlz(kind: str, count: int, trial: optuna.Trial) -> list[float]:
    place, rest = np.split(_floats(trial), [count - 1])
    rest -= _OPTIMUM
    if kind == "1":
        radius = (1 + 100 * (1 + rest**2 - np.cos(20 * np.pi * rest)).sum()) / 2
        along, across = place, 1 - place
    else:
        radius = 1 + (rest**2).sum()
        along, across = np.cos(place * np.pi / 2), np.sin(place * np.pi / 2)
    return (radius * np.append(1, along.cumprod()) * np.append(across, 1)).tolist()


@cache
def _wfg(kind: str, count: int) -> Any:
    from pymoo.problems import get_problem

    return get_problem(f"wfg{kind}", n_var=_SIZE, n_obj=count, k=4)


def wfg(kind: str, count: int, trial: optuna.Trial) -> list[float]:
    problem = _wfg(kind, count)
    return problem.evaluate(_floats(trial) * problem.xu).tolist()


def boosting(data_set: str, count: int, trial: optuna.Trial) -> list[float]:
    source = yahpo.Scenario("rbv2_xgboost")
    outputs = source.outputs(data_set, [source.suggest(trial)])[0]
    return (outputs[[0, 6, 8, 5, 7]] * [-1, 1, 1, 1, 1])[:count].tolist()


def play(sampler: str, task: str, trials: int, seed: int) -> list[list[float]]:
    source, name, count = task.split("/")
    families = {"zdt": zdt, "dtlz": dtlz, "wfg": wfg, "boosting": boosting}
    if source in families:
        objective = partial(families[source], name, int(count))
    else:
        objective = tasks.table(source, name, "train_time")
    made = SAMPLERS[sampler](seed=own_seed(task, seed))
    study = optuna.create_study(directions=["minimize"] * int(count), sampler=made)
    study.optimize(objective, n_trials=trials)
    return [trial.values for trial in study.trials]


def volumes(runs: list[Any], marks: tuple[int, ...]) -> np.ndarray:
    """Return the hypervolume of each run after each number of trials in `marks`."""
    joint = moocore.filter_dominated(np.concatenate(runs))
    scaled = (np.array(runs) - joint.min(axis=0)) / (np.ptp(joint, axis=0) + 1e-12)
    return np.array([[moocore.hypervolume(run[:n], ref=1.1) for n in marks] for run in scaled])


def main(cli: ArgumentParser) -> None:
    cli.add_argument("suites", nargs="+", choices=SUITES)
    cli.add_argument("--peers", nargs="+", choices=PEERS, default=["tpe", "nsga2", "nsga3"])
    cli.add_argument("--seeds", type=int, default=4)
    cli.add_argument("--each", action="store_true", help="print the rates of every task")
    args = cli.parse_args()
    quietly()
    header("Objectives", "Against", *(f"{n} trials" for n in MARKS), "Worst task")
    for suite in args.suites:
        rates = []  # The win rates are indexed by task, peer and mark.
        for task in SUITES[suite]:
            runs = []
            for name in ["mras", *args.peers]:
                key = f"{task.replace('/', '-')}.{name}"
                run = partial(play, name, task, MARKS[-1])
                runs += cached(args.results / "fronts", key, range(args.seeds), run, name in PEERS)
            own, *peers = -volumes(runs, MARKS).reshape(-1, args.seeds, len(MARKS))
            rates.append([list(map(win_rate, own.T, peer.T)) for peer in peers])
            if args.each:
                row(task, *np.round(rates[-1], 2))
        for peer, found in zip(args.peers, np.swapaxes(rates, 0, 1), strict=True):
            worst = f"{SUITES[suite][found.min(axis=1).argmin()]} {found.min():.2f}"
            row(suite, peer, *map(with_error, found.T.tolist()), worst)
