"""Long runs on the 24 bbob functions in 5 and 10 dimensions, through a minimize-style call.

    python -m examples.benchmarks long-runs mras ipop lq de annealing [--far]

The command prints the share of COCO's 51 targets (1e2 down to 1e-8 above the optimum) that are
reached after 100 and 1000 evaluations per dimension, with its standard error over the instances. It
also prints the CPU time per evaluation, including the objective's time. With --far there are no
bounds, and the start is 100 away from the box in every coordinate.
"""

import time
from argparse import ArgumentParser
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import cma
import ioh
import numpy as np
from scipy.optimize import differential_evolution, dual_annealing

from mras_adapters import CE, MARS, MRAS, mras_minimize

from ..common import Finished, cached, header, row, with_error

TARGETS = np.logspace(2, -8, 51)
MARKS = [10, 20, 50, 100, 200, 500, 1000]  # These count evaluations per dimension.
Function = Callable[[Any], float]


def ours(method: Any, fun: Function, x0: Any, bounds: Any, budget: int, seed: int) -> None:
    mras_minimize(fun, x0, method=method, bounds=bounds, maxfev=budget, rng=seed)


def pycma(fmin: Any, fun: Function, x0: Any, bounds: Any, budget: int, seed: int) -> None:
    options = {"bounds": bounds and [-5, 5], "maxfevals": budget, "seed": seed + 1, "verbose": -9}
    fmin(fun, x0, 2 if bounds else 100, options, restarts=9)


def de(fun: Function, x0: Any, bounds: Any, budget: int, seed: int) -> None:
    differential_evolution(fun, bounds, tol=0, rng=seed, maxiter=budget)


def annealing(fun: Function, x0: Any, bounds: Any, budget: int, seed: int) -> None:
    dual_annealing(fun, bounds, maxfun=budget, rng=seed)


METHODS = {"mras": MRAS(), "ce": CE(), "mars": MARS(), "no-screening": MRAS(screening=False)}
SOLVERS = {
    **{name: partial(ours, method) for name, method in METHODS.items()},
    "ipop": partial(pycma, cma.fmin2),
    "lq": partial(pycma, cma.fmin_lq_surr2),
    "de": de,
    "annealing": annealing,
}


def errors(solver: str, function: int, dimension: int, instance: int, far: bool) -> list[float]:
    problem, budget, seen = ioh.get_problem(function, instance, dimension), 1000 * dimension, []
    optimum = problem.optimum.y

    def fun(x: Any) -> float:
        value = problem(list(x))
        seen.append(value - optimum)
        if len(seen) == budget or seen[-1] <= TARGETS[-1]:
            raise Finished
        return value

    x0, bounds = np.full(dimension, 105.0 * far), None if far else [(-5, 5)] * dimension
    with suppress(Finished):
        SOLVERS[solver](fun, x0, bounds, budget, instance)
    return seen


def score(solver: str, dimensions: list[int], far: bool, instance: int) -> dict[str, Any]:
    shares, evaluations, started = [], 0, time.process_time()
    for dimension in dimensions:
        for function in range(1, 25):
            seen = errors(solver, function, dimension, instance, far)
            shares.append([np.mean(np.nanmin(seen[: n * dimension]) <= TARGETS) for n in MARKS])
            evaluations += len(seen)
    return {"shares": shares, "evaluations": evaluations, "seconds": time.process_time() - started}


def main(cli: ArgumentParser) -> None:
    cli.add_argument("solvers", nargs="+", choices=SOLVERS)
    cli.add_argument("--dimensions", type=int, nargs="+", default=[5, 10])
    cli.add_argument("--instances", type=int, nargs="+", default=[1, 2])
    cli.add_argument("--far", action="store_true")
    args = cli.parse_args()
    header("Solver", "100 d", "1000 d", "µs an evaluation")
    for solver in args.solvers:
        name = "-".join([solver, *map(str, args.dimensions), *["far"] * args.far])
        run = partial(score, solver, args.dimensions, args.far)
        found = cached(args.results / "long_runs", name, args.instances, run, solver not in METHODS)
        shares = np.array([np.mean(one["shares"], axis=0) for one in found])
        cost = sum(one["seconds"] for one in found) / sum(one["evaluations"] for one in found)
        cells = [with_error(shares[:, MARKS.index(n)].tolist(), ".3f") for n in (100, 1000)]
        row(solver, *cells, round(cost * 1e6))
