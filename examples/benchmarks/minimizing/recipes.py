"""Win rates under known constraints: shares that sum to 1, and thresholds that must rise.

    python -m examples.benchmarks recipes --peers uniform ax

The peer "uniform" draws uniformly from the feasible set. The peer "ax" is Ax's default strategy,
which needs the package ax-platform. Ax is given all shares but the last, with a sum of at most 1.
It plays only mixtures, since its rejection sampling finds no point with ten rising thresholds.
A run stops with an error if one of our points breaks a constraint.
"""

import logging
import zlib
from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial

import numpy as np

from mras_adapters import Optimizer, Real

from ..common import cached, header, own_seed, quietly, row, win_rate, with_error

Loss = Callable[[np.ndarray], float]
MARKS = (60, 100)


def _blend(rng: np.random.Generator, size: int) -> Loss:
    """How far the six properties of a blend lie from those of a hidden recipe."""
    properties = rng.normal(size=(6, size))
    wanted = properties @ rng.dirichlet(np.full(size, 0.7))
    return lambda x: float(np.abs(properties @ x - wanted).sum())


def _scheffe(rng: np.random.Generator, size: int) -> Loss:
    """Scheffé's quadratic model of a mixture, which has minima on several faces."""
    pure, mixed = rng.normal(size=size), 4 * np.triu(rng.normal(size=(size, size)), 1)
    return lambda x: float(pure @ x + x @ mixed @ x)


def _peaks(rng: np.random.Generator, size: int) -> Loss:
    """Five recipes of different worth, each of which is good only nearby."""
    recipes, heights = rng.dirichlet(np.ones(size), 5), rng.uniform(0.5, 1, 5)
    return lambda x: -float((heights * np.exp(-10 * ((x - recipes) ** 2).sum(axis=1))).max())


def _levels(rng: np.random.Generator, size: int) -> Loss:
    """The squared error of rounding a skewed sample to the nearest of the thresholds."""
    sample = rng.beta(*rng.uniform(0.7, 5, 2), size=(500, 1))
    return lambda x: float(((sample - x) ** 2).min(axis=1).mean())


def _grades(rng: np.random.Generator, size: int) -> Loss:
    """The share of noisy scores that the thresholds put into the wrong grade."""
    scores = rng.random(2000)
    cuts = np.sort(rng.random(size)) ** rng.uniform(0.4, 2.5)
    grades = cuts.searchsorted(scores + rng.normal(0, 0.02, len(scores)))
    return lambda x: float(np.mean(x.searchsorted(scores) != grades))


_KINDS = {kind.__name__[1:]: kind for kind in (_blend, _scheffe, _peaks, _levels, _grades)}
SUITES = {
    "mixtures": [
        f"{kind}/{size}/0" for kind in ("blend", "scheffe", "peaks") for size in (5, 7, 10)
    ],
    "thresholds": [f"{kind}/10/{i}" for kind in ("levels", "grades") for i in range(3)],
}


def _ours(loss: Loss, size: int, is_mixture: bool, seed: int) -> list[float]:
    from mras_adapters import Linear  # `compare` also imports this file on older commits.

    rules = [Linear({"x": weights}, low=0) for weights in np.diff(np.eye(size), axis=0)]
    if is_mixture:
        rules = [Linear({"x": 1}, low=1, high=1)]
    optimizer = Optimizer({"x": Real(0, 1, size=size)}, constraints=rules, seed=seed)
    history = optimizer.run(loss, MARKS[-1]).history
    x = np.array([result.params["x"] for result in history])
    if (np.abs(x.sum(axis=1) - 1) > 1e-9 if is_mixture else np.diff(x) < 0).any():
        raise AssertionError("A point has broken a constraint.")
    return [result.value for result in history]


def _uniform(loss: Loss, size: int, is_mixture: bool, seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    if is_mixture:
        return [loss(x) for x in rng.dirichlet(np.ones(size), MARKS[-1])]
    return [loss(x) for x in np.sort(rng.random((MARKS[-1], size)))]


def _ax(loss: Loss, size: int, is_mixture: bool, seed: int) -> list[float]:
    from ax import Client, RangeParameterConfig

    logging.disable(logging.WARNING)
    names = [f"x{i}" for i in range(size - 1)]
    client = Client(random_seed=seed)
    client.configure_experiment(
        [RangeParameterConfig(name, (0, 1), "float") for name in names],
        [" + ".join(names) + " <= 1"],
    )
    client.configure_optimization("-loss")
    losses = []
    for _ in range(MARKS[0]):  # Ax takes seconds for each trial, so it stops at the first mark.
        ((number, params),) = client.get_next_trials(1).items()
        x = np.array([params[name] for name in names])
        losses.append(loss(np.append(x, 1 - x.sum())))
        client.complete_trial(number, {"loss": losses[-1]})
    return losses


_SOLVERS = {"mras": _ours, "uniform": _uniform, "ax": _ax}


def play(solver: str, task: str, seed: int) -> list[float]:
    """Return the best loss at each of the `MARKS` that the solver reaches."""
    kind, size, _ = task.split("/")
    loss = _KINDS[kind](np.random.default_rng(zlib.crc32(task.encode())), int(size))
    losses = _SOLVERS[solver](loss, int(size), task in SUITES["mixtures"], own_seed(task, seed))
    return [min(losses[:mark]) for mark in MARKS if mark <= len(losses)]


def main(cli: ArgumentParser) -> None:
    cli.add_argument("--peers", nargs="+", choices=["uniform", "ax"], default=["uniform"])
    cli.add_argument(
        "--seeds", type=int, default=8, help="Ax has one seed, on a third of the mixtures"
    )
    args = cli.parse_args()
    quietly()

    def runs(solver: str, task: str) -> np.ndarray:
        name = f"{task.replace('/', '-')}.{solver}"
        seeds = range(1 if solver == "ax" else args.seeds)
        run = partial(play, solver, task)
        return np.transpose(cached(args.results / "recipes", name, seeds, run, solver != "mras"))

    header("Suite", "Against", *(f"{mark} evaluations" for mark in MARKS))
    for suite, tasks in SUITES.items():
        for peer in args.peers:
            if peer == "ax" and suite != "mixtures":
                continue
            played = tasks[1::3] if peer == "ax" else tasks  # Ax takes minutes for each run.
            rates = [list(map(win_rate, runs("mras", task), runs(peer, task))) for task in played]
            row(suite, peer, *(with_error(column) for column in zip(*rates, strict=True)))
