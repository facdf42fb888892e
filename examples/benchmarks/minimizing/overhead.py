"""What a whole run costs when the objective is cheap, as a ratio to the usual tool's CPU time.

    python -m examples.benchmarks overhead

Each row also gives both sides' median results, since speed must not be bought with a worse answer.
The two sides take turns, so that they meet the same load on the machine.
"""

import time
from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from mras_adapters import mras_minimize

from ..common import header, row

BUDGET = 20_000
DIMENSION = 10


def _rastrigin(x: Any) -> Any:
    return ((x - 1.3) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.3))).sum(axis=0)


def _schwefel(x: Any) -> Any:
    return (418.98288728 - x * np.sin(np.sqrt(np.abs(x)))).sum(axis=0)


def _rosenbrock(x: Any) -> Any:
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum(axis=0)


# Each function takes one point, or a column for each of many points.
FUNCTIONS = {
    "Rastrigin": (_rastrigin, (-5.12, 5.12)),
    "Schwefel": (_schwefel, (-500, 500)),
    "Rosenbrock": (_rosenbrock, (-5, 10)),
}


def _ours(task: str, vectorized: bool, seed: int) -> float:
    fun, box = FUNCTIONS[task]
    options = {"maxfev": BUDGET, "vectorized": vectorized, "rng": seed}
    return mras_minimize(fun, bounds=[box] * DIMENSION, **options).fun


def _by_scipy(task: str, vectorized: bool, seed: int) -> float:
    fun, box = FUNCTIONS[task]
    options = {"maxiter": BUDGET // (15 * DIMENSION) - 1, "tol": 0, "polish": False, "rng": seed}
    options.update(vectorized=vectorized, updating="deferred" if vectorized else "immediate")
    return differential_evolution(fun, [box] * DIMENSION, **options).fun


def compare(
    label: str, own: Callable[[int], float], peer: Callable[[int], float], runs: int
) -> None:
    own(runs), peer(runs)  # These runs pay for the imports.
    seconds, values = np.zeros((2, 2, runs))
    for seed in range(runs):
        for side, solve in enumerate((own, peer)):
            started = time.process_time()
            values[side, seed] = solve(seed)
            seconds[side, seed] = time.process_time() - started
    ratio = seconds[0].sum() / seconds[1].sum()
    row(label, f"{ratio:.1f}", *(f"{median:.3g}" for median in np.median(values, axis=1)))


def main(cli: ArgumentParser) -> None:
    cli.add_argument("--seeds", type=int, default=9)
    seeds = cli.parse_args().seeds
    header("Task", "Ratio of CPU time", "Our median", "The peer's median")
    for vectorized in (False, True):
        for task in FUNCTIONS:
            sides = (partial(solve, task, vectorized) for solve in (_ours, _by_scipy))
            compare(task + ", vectorised" * vectorized, *sides, seeds)
