"""Noisy objectives: the true error of each optimizer's recommendation, at equal numbers of calls.

Prints medians over the seeds, with the quartiles. Each function's optimum is moved at random.
"""

import warnings
from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from typing import Any

import cma
import nevergrad as ng
import numpy as np

from mras_adapters import MRAS, mras_minimize

from ..common import cached, header, row

PROBLEMS = ["sphere-2", "sphere-10", "ellipsoid-5", "rosenbrock-4", "inventory"]
Function = Callable[[Any], float]


def inventory(x: Any, rng: np.random.Generator, periods: int = 50, runs: int = 1) -> float:
    """Mean cost a period of ordering up to S whenever the stock is below s, with backlogs."""
    s, order_size = 100 * (x[0] + 5), 100 * (x[1] + 5)
    stock, cost = np.full(runs, s + order_size), 0.0
    for demand in rng.exponential(200, (periods, runs)):
        ordered = np.where(stock < s, s + order_size - stock, 0)
        stock = stock + ordered - demand
        cost += (100 * (ordered > 0) + ordered + np.maximum(stock, -10 * stock)).mean()
    return cost / periods


def problem(name: str, seed: int) -> tuple[Function, Function, int]:
    """The noisy objective, the true value, and the dimension; the box is -5 to 5."""
    rng = np.random.default_rng(seed)
    if name == "inventory":

        def true_cost(x: Any) -> float:
            return inventory(x, np.random.default_rng(0), runs=4000)

        return partial(inventory, rng=rng), true_cost, 2
    kind, size = name.split("-")
    shift = rng.uniform(-2, 2, int(size))

    def truth(x: Any) -> float:
        z = np.asarray(x) - shift
        if kind == "rosenbrock":
            return float((10 * (z[1:] - z[:-1] ** 2 - 2 * z[:-1]) ** 2 + z[:-1] ** 2).sum())
        return float(z**2 @ np.logspace(0, 2 * (kind == "ellipsoid"), len(z)))

    return lambda x: truth(x) + rng.normal(), truth, int(size)


def ours(method: Any, fun: Function, size: int, calls: int, seed: int) -> Any:
    options = {"bounds": [(-5, 5)], "maxfev": calls, "noisy": True, "rng": seed}
    return mras_minimize(fun, np.zeros(size), method=method, **options).x


def tbpsa(fun: Function, size: int, calls: int, seed: int) -> Any:
    parameter = ng.p.Array(shape=(size,), lower=-5, upper=5)
    parameter.random_state.seed(seed)
    return ng.optimizers.TBPSA(parameter, budget=calls).minimize(fun).value


def pycma(fun: Function, size: int, calls: int, seed: int) -> Any:
    options = {"bounds": [-5, 5], "maxfevals": calls, "seed": seed + 1, "verbose": -9}
    handler = cma.NoiseHandler(size, maxevals=[1, 1, 30])
    return cma.fmin2(fun, np.zeros(size), 2, options, noise_handler=handler)[1].result.xfavorite


SOLVERS = {
    "MRAS()": partial(ours, MRAS()),
    "MRAS.published": partial(ours, MRAS.published(sample_size=30, quantile=0.3, growth=1.05)),
    "TBPSA": tbpsa,
    "pycma": pycma,
}


def play(solver: str, name: str, calls: int, seed: int) -> float:
    fun, truth, size = problem(name, seed)
    return truth(SOLVERS[solver](fun, size, calls, seed))


def main(cli: ArgumentParser) -> None:
    cli.add_argument("--seeds", type=int, default=7)
    cli.add_argument("--calls", type=int, nargs="+", default=[200, 3000])
    args = cli.parse_args()
    warnings.simplefilter("ignore")
    header("Problem", "Calls", *SOLVERS)
    for name in PROBLEMS:
        for calls in args.calls:
            cells = []
            for solver in SOLVERS:
                run, key = partial(play, solver, name, calls), f"{name}.{calls}.{solver}"
                found = cached(
                    args.results / "noise", key, range(args.seeds), run, "MRAS" not in solver
                )
                form = ".1f" if name == "inventory" else ".2g"
                low, middle, high = (format(q, form) for q in np.percentile(found, [25, 50, 75]))
                cells.append(f"{middle} ({low} to {high})")
            row(name, calls, *cells)
