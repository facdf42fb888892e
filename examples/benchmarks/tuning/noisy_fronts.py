"""Two objectives under noise: how good a reported front truly is, and whether it flatters.

    python -m examples.benchmarks noisy-fronts

Each objective gets normal noise whose deviation is a tenth of the true front's extent. The command
prints the true hypervolume of `Optimizer.front` and of the best trials of Optuna's TPE, with the
reference point at 1.5 extents. It also prints how often a reported value is better than the truth,
which should be half of the time.
"""

from argparse import ArgumentParser
from functools import partial
from typing import Any

import moocore
import numpy as np
import optuna

from mras_adapters import Optimizer, Real

from ..common import cached, header, own_seed, quietly, row, with_error

_NOISE = 0.1


def _convex(x: Any) -> Any:
    return np.array([((x - 0.25) ** 2).sum(), ((x - 0.75) ** 2).sum()]) * 4 / len(x)


def _concave(x: Any) -> Any:
    angle = x[0] * np.pi / 2
    return (1 + 4 * ((x[1:] - 0.35) ** 2).sum()) * np.array([np.cos(angle), np.sin(angle)])


def _kinked(x: Any) -> Any:
    g = 1 + 3 * np.abs(x[1:] - 0.35).mean()
    return np.array([x[0], g * (1 - np.sqrt(x[0] / g))])


def _diverging(x: Any) -> Any:
    """The first loss explodes in a fifth of the space, as that of a training run may."""
    return _convex(x) + np.array([np.expm1(60 * max(x[1] - 0.8, 0)), 0])


TASKS = {
    "convex": (_convex, 2),
    "concave": (_concave, 4),
    "kinked": (_kinked, 6),
    "diverging": (_diverging, 3),
}


def play(solver: str, task: str, calls: int, seed: int) -> list[float]:
    """Return the front's true hypervolume, and the share of its values that flatter."""
    truth, size = TASKS[task]
    seed = own_seed(task, seed)
    rng = np.random.default_rng(seed)
    directions = ["minimize"] * 2

    def observed(x: Any) -> list[float]:
        return list(truth(np.array(x)) + _NOISE * rng.normal(size=2))

    if solver == "tpe":
        sampler = optuna.samplers.TPESampler(seed=seed)
        study = optuna.create_study(directions=directions, sampler=sampler)
        names = [f"x{i}" for i in range(size)]
        study.optimize(lambda trial: observed([trial.suggest_float(n, 0, 1) for n in names]), calls)
        front = [([*trial.params.values()], trial.values) for trial in study.best_trials]
    else:
        space = {"x": Real(0, 1, size=size)}
        optimizer = Optimizer(space, direction=directions, noisy=True, budget=calls, seed=seed)
        front = [(each.params["x"], each.value) for each in optimizer.run(observed, calls).front]
    true = np.array([truth(np.array(x)) for x, _ in front])
    return [moocore.hypervolume(true, ref=1.5), float(np.mean([v for _, v in front] < true))]


def main(cli: ArgumentParser) -> None:
    cli.add_argument("--calls", type=int, nargs="+", default=[60, 200])
    cli.add_argument("--seeds", type=int, default=20)
    args = cli.parse_args()
    quietly()
    header("Task", "Calls", "True hypervolume", "Flattering", "TPE's hypervolume", "Flattering")
    for task in TASKS:
        for calls in args.calls:
            cells = []
            for solver in ("mras", "tpe"):
                name, run = f"{solver}.{task}.{calls}", partial(play, solver, task, calls)
                seeds = range(args.seeds)
                runs = cached(args.results / "noisy_fronts", name, seeds, run, solver == "tpe")
                cells += map(with_error, np.transpose(runs).tolist())
            row(task, calls, *cells)
