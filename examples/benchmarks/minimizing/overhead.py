"""What a whole run costs when the objective is cheap, as a ratio to the usual tool's CPU time.

    python -m examples.benchmarks overhead

The usual tool is SciPy's `differential_evolution`. For one step of a planner by published CE, it is
a loop in NumPy that clips its draws to the bounds, and then the same loop with truncated draws.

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
from scipy.special import ndtr, ndtri

from mras_adapters import CE, mras_minimize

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


def _driving(plans: Any) -> Any:
    """Return the cost of 30 steps of a car that must pass an obstacle. Each column is a plan."""
    x, y, heading, speed, cost = np.zeros((5, plans.shape[1]))
    for throttle, steering in plans.reshape(30, 2, -1):
        x, y = x + 0.1 * speed * np.cos(heading), y + 0.1 * speed * np.sin(heading)
        heading, speed = heading + 0.2 * steering, speed + 0.2 * throttle
        intrusion = (1 - np.hypot(x - 2, y - 2)).clip(0)
        cost = cost + np.hypot(x - 4, y - 4) + 20 * intrusion + 0.05 * (throttle**2 + steering**2)
    return cost


def _our_plan(seed: int) -> float:
    method = CE.published(sample_size=500, quantile=0.1, smoothing=1)
    options = {"bounds": [(-1, 1)] * 60, "spread": 0.5, "vectorized": True, "rng": seed}
    return mras_minimize(_driving, np.zeros(60), method=method, maxfev=2501, **options).fun


def _plan_by_numpy(is_truncated: bool, seed: int) -> float:
    rng = np.random.default_rng(seed)
    mean, deviation, least = np.zeros(60), np.full(60, 0.5), np.inf
    for _ in range(5):
        if is_truncated:
            shares = ndtr((-1 - mean) / deviation), ndtr((1 - mean) / deviation)
            normals = ndtri(rng.uniform(*shares, (500, 60)))
        else:
            normals = rng.standard_normal((500, 60))
        plans = (mean + deviation * normals).clip(-1, 1)
        costs = _driving(plans.T)
        elites = plans[costs.argsort()[:50]]
        mean, deviation, least = elites.mean(axis=0), elites.std(axis=0), min(least, costs.min())
    return least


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
    for draws in ("clipped", "truncated"):
        peer = partial(_plan_by_numpy, draws == "truncated")
        compare(f"A planner's step, against {draws} draws", _our_plan, peer, 20 * seeds)
