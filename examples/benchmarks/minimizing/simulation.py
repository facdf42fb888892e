"""Win rates on stochastic simulations from SimOpt, at 1,000 replications a run.

    python -m examples.benchmarks simulation seeded noisy

The solver "seeded" is `mras_minimize(noisy="seeded")`, and "noisy" is the same with `noisy=True`.
The peers are SimOpt's ASTRO-DF, which uses common random numbers, and pycma without seeds and with
one seed for each generation. Every answer is scored by the mean of the same 400 fresh replications.
"""

import random
from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from statistics import fmean

import cma
import numpy as np
from simopt.directory import problem_directory, solver_directory
from simopt.experiment.run_solver import _run_mrep

from mras_adapters import mras_minimize

from ..common import cached, header, own_seed, quietly, row, win_rate, with_error

TASKS = ["SAN-1", "SSCONT-1", "DYNAMNEWS-1", "IRONORECONT-1", "PARAMESTI-1", "CNTNEWS-1"]
BUDGET = 1000
PEERS = ["ASTRODF", "cma", "cma-seeded"]


def _replication(task: str) -> Callable[..., float]:
    """Return a function that gives the loss of one replication, for a point and a seed."""
    problem = problem_directory[task]()

    def loss(x: np.ndarray, seed: int) -> float:
        point = tuple(map(float, x))
        problem.model.factors.update(problem.vector_to_factor_dict(point))
        streams = [random.Random(f"{seed} {i}") for i in range(problem.model.n_rngs)]
        problem.model.before_replicate(streams)
        problem.before_replicate(streams)
        return -problem.minmax[0] * float(problem.replicate(point).objectives[0].value())

    return loss


def _answer(solver: str, task: str, seed: int) -> np.ndarray:
    problem = problem_directory[task](fixed_factors={"budget": BUDGET})
    loss = _replication(task)
    low = np.array(problem.lower_bounds, float) + 1e-9  # Some models refuse their own bound.
    high = np.array(problem.upper_bounds, float)
    x0 = np.clip(problem.factors["initial_solution"], low, high)
    if solver in solver_directory:
        solutions = _run_mrep(solver_directory[solver](), problem, seed)[0]["solution"]
        return np.clip(solutions.iloc[-1], low, high)
    seed = own_seed(task, seed)
    rng = np.random.default_rng(seed)

    def unseeded(x: np.ndarray) -> float:
        return loss(x, rng.integers(2**40))

    if solver in ("seeded", "noisy"):
        fun, noisy = (loss, "seeded") if solver == "seeded" else (unseeded, True)
        bounds = np.column_stack([low, high])
        return mras_minimize(fun, x0, bounds=bounds, noisy=noisy, maxfev=BUDGET, rng=seed).x
    options = {"bounds": [list(low), list(high)], "CMA_stds": np.maximum(x0, 1), "seed": seed}
    options.update(verbose=-9, maxstd_boundrange=np.inf)
    search = cma.CMAEvolutionStrategy(x0, 0.3, options)
    for generation in range(BUDGET // search.popsize):
        fun = partial(loss, seed=seed + generation) if solver == "cma-seeded" else unseeded
        points = search.ask()
        search.tell(points, [fun(x) for x in points])
    return search.result.xfavorite


def play(solver: str, task: str, seed: int) -> float:
    """Return the mean loss of the point that a solver recommends."""
    x = _answer(solver, task, seed)
    loss = _replication(task)
    return fmean(loss(x, -1 - replication) for replication in range(400))


def main(cli: ArgumentParser) -> None:
    cli.add_argument("solvers", nargs="+", choices=["seeded", "noisy"])
    cli.add_argument("--seeds", type=int, default=6)
    args = cli.parse_args()
    quietly()

    def runs(solver: str, task: str) -> list[float]:
        run = partial(play, solver, task)
        folder = args.results / "simulation"
        return cached(folder, f"{task}.{solver}", range(args.seeds), run, solver in PEERS)

    header("Solver", "Against", "Win rate", "Tasks that the peer wins")
    for solver in args.solvers:
        for peer in PEERS:
            rates = {task: win_rate(runs(solver, task), runs(peer, task)) for task in TASKS}
            lost = ", ".join(task for task, rate in rates.items() if rate < 0.5)
            row(solver, peer, with_error(list(rates.values())), lost)
