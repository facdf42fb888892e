"""Several objectives: hypervolume after 200 trials, beside Optuna's TPE and NSGA-II.

Objectives are scaled so that the joint front of all runs on a task spans 0 to 1; the reference
point is 1.1 in each. For ZDT and DTLZ that would leave the weaker samplers nothing, so there the
scale's top is the worst value on any run's own front.
"""

from functools import partial
from typing import Any

from common import cached, header, parser, row, with_error

# isort: split
import numpy as np
import optuna
from optuna._hypervolume import compute_hypervolume
from samplers import SAMPLERS
from tasks import SUITES, table

FUNCTIONS = ["zdt/1", "zdt/2", "zdt/3", "dtlz/1", "dtlz/2"]


def zdt(kind: int, trial: optuna.Trial) -> list[float]:
    x = np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(8)])
    g = 1 + 9 * np.abs(x[1:] - 0.35).mean()  # moved, so that the front is not on the box's edge
    share = x[0] / g
    wave = share * np.sin(10 * np.pi * x[0]) if kind == 3 else 0
    return [x[0], g * (1 - (share**2 if kind == 2 else share**0.5) - wave)]


def dtlz(kind: int, trial: optuna.Trial) -> list[float]:
    x = np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(7)])
    (a, b), rest = x[:2], x[2:] - 0.35
    if kind == 1:
        g = 100 * (len(rest) + (rest**2 - np.cos(20 * np.pi * rest)).sum())
        return [(1 + g) / 2 * y for y in (a * b, a * (1 - b), 1 - a)]
    a, b, radius = a * np.pi / 2, b * np.pi / 2, 1 + (rest**2).sum()
    return [radius * y for y in (np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a))]


def play(sampler: str, task: str, seed: int) -> list[Any]:
    source, name = task.split("/")
    functions = {"zdt": zdt, "dtlz": dtlz}
    if source in functions:
        objective = partial(functions[source], int(name))
    else:
        objective = table(source, name, "train_time")
    directions = ["minimize"] * (3 if source == "dtlz" else 2)
    study = optuna.create_study(directions=directions, sampler=SAMPLERS[sampler](seed=seed))
    study.optimize(objective, n_trials=200)
    return [trial.values for trial in study.best_trials]


def volumes(fronts: list[Any], joint: bool) -> list[float]:
    every = np.concatenate(fronts)
    if joint:
        every = every[[not ((every <= y).all(1) & (every < y).any(1)).any() for y in every]]
    low, span = every.min(axis=0), np.ptp(every, axis=0)
    scaled = [(np.array(front) - low) / span for front in fronts]
    inside = [front[(front < 1.1).all(axis=1)] for front in scaled]
    return [compute_hypervolume(y, np.full(len(low), 1.1)) if len(y) else 0.0 for y in inside]


def main() -> None:
    cli = parser(__doc__)
    cli.add_argument("--seeds", type=int, default=3)
    args, names = cli.parse_args(), ["mras", "tpe", "nsga2"]
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    header("Task", *names)
    for task in [*FUNCTIONS, *SUITES["tabular"][0]]:
        fronts = []
        for name in names:
            key, run = f"{task.replace('/', '-')}.{name}", partial(play, name, task)
            fronts += cached(args.results / "fronts", key, range(args.seeds), run, name != "mras")
        found = np.reshape(volumes(fronts, task in SUITES["tabular"][0]), (len(names), -1))
        row(task, *(with_error(one.tolist(), ".3f") for one in found))


if __name__ == "__main__":
    main()
