"""Real problems that are rugged and cheap to evaluate, at 2,000 and 20,000 calls.

    python -m examples.benchmarks missions biteopt lshade de annealing [--unseen]

Five problems are trajectories of the European Space Agency's GTOP collection, and two are from the
CEC 2011 competition. With --unseen they are other trajectories of that collection. The trajectories
and BiteOpt come from the package fcmaes. Every solver is given only the bounds and the budget. The
command prints our win rate against each peer, and the CPU time of a call with the objective's time.
"""

import time
from argparse import ArgumentParser
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np
from fcmaes import astro, bitecpp
from scipy.optimize import Bounds, differential_evolution, dual_annealing
from scipy.spatial.distance import pdist

from mras_adapters import mras_minimize

from ..common import Finished, cached, header, own_seed, quietly, row, win_rate, with_error
from ..peers.lshade import lshade

TASKS = ["Cassini1", "Gtoc1", "Sagas", "Messenger", "Cassini2", "sound", "atoms"]
UNSEEN = ["Rosetta", "MessFull", "Tandem 2", "Tandem 5", "Tandem 13"]
BUDGETS = (2000, 20_000)
Function = Callable[[Any], float]

_ANGLES = np.arange(101) * 2 * np.pi / 100


def _wave(x: Any) -> Any:
    inner = x[2] * np.sin(x[3] * _ANGLES + x[4] * np.sin(x[5] * _ANGLES))
    return x[0] * np.sin(x[1] * _ANGLES + inner)


_TARGET = _wave([1, 5, -1.5, 4.8, 2, 4.9])


def _sound(x: Any) -> float:
    """Return how far a frequency-modulated wave lies from the target wave."""
    return float(((_wave(x) - _TARGET) ** 2).sum())


def _atoms(x: Any) -> float:
    """Return the Lennard-Jones energy of a cluster of atoms."""
    sixths = (pdist(x.reshape(-1, 3), "sqeuclidean") + 1e-9) ** -3
    return float(sixths @ (sixths - 2))


def problem(task: str) -> tuple[Function, Bounds]:
    if task == "sound":
        return _sound, Bounds(np.full(6, -6.4), np.full(6, 6.35))
    if task == "atoms":
        return _atoms, Bounds(np.full(27, -2.0), np.full(27, 2.0))
    name, *sequence = task.split()
    mission = getattr(astro, name)(*map(int, sequence))
    return mission.fun, Bounds(*np.array([mission.bounds.lb, mission.bounds.ub], dtype=float))


def ours(fun: Function, bounds: Bounds, budget: int, seed: int) -> None:
    mras_minimize(fun, bounds=bounds, maxfev=budget, rng=seed)


def biteopt(fun: Function, bounds: Bounds, budget: int, seed: int) -> None:
    bitecpp.minimize(fun, bounds, max_evaluations=budget, rg=np.random.default_rng(seed))


def de(fun: Function, bounds: Bounds, budget: int, seed: int) -> None:
    differential_evolution(fun, bounds, maxiter=budget, tol=0, polish=False, rng=seed)


def annealing(fun: Function, bounds: Bounds, budget: int, seed: int) -> None:
    dual_annealing(fun, bounds, maxfun=budget, maxiter=budget, rng=seed)


PEERS = {"biteopt": biteopt, "lshade": lshade, "de": de, "annealing": annealing}


def play(solver: str, task: str, budget: int, seed: int) -> list[float]:
    """Return the least value within the budget, to six digits, and the CPU seconds of a call."""
    function, bounds = problem(task)
    values = []

    def fun(x: Any) -> float:
        # An exception cannot pass through BiteOpt's compiled code, which keeps to its budget.
        if len(values) >= budget and solver != "biteopt":
            raise Finished
        values.append(function(np.asarray(x)))
        return values[-1]

    started = time.process_time()
    with suppress(Finished):
        PEERS.get(solver, ours)(fun, bounds, budget, own_seed(task, seed))
    return [float(f"{min(values[:budget]):.6g}"), (time.process_time() - started) / len(values)]


def main(cli: ArgumentParser) -> None:
    cli.add_argument("peers", nargs="+", choices=PEERS)
    cli.add_argument("--unseen", action="store_true")
    cli.add_argument("--seeds", type=int, default=10)
    args = cli.parse_args()
    quietly()

    def runs(solver: str, budget: int) -> Any:
        """Return the values and the costs, each by task and seed."""
        found = []
        for task in UNSEEN if args.unseen else TASKS:
            run, name = partial(play, solver, task, budget), f"{solver}.{task}.{budget}"
            seeds = range(args.seeds)
            found.append(cached(args.results / "missions", name, seeds, run, solver in PEERS))
        return np.moveaxis(found, 2, 0)

    header("Solver", *(f"Our win rate at {budget:,} calls" for budget in BUDGETS), "µs a call")
    for solver in ("mras", *args.peers):
        pairs = [(runs("mras", budget)[0], runs(solver, budget)[0]) for budget in BUDGETS]
        rates = [
            with_error(list(map(win_rate, *pair))) if solver in PEERS else "" for pair in pairs
        ]
        row(solver, *rates, round(1e6 * fmean(runs(solver, BUDGETS[-1])[1].flat)))
