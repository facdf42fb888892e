"""The constrained problems of CEC 2006, as pymoo has them, from random starts.

Each run may call the objective 5,000 times and the constraints 100,000 times. A run solves its
problem when it evaluates a point that is within 1e-4 of feasible, and whose value is within 0.1%
(or 1e-3) of the best known value.
"""

from argparse import ArgumentParser
from contextlib import suppress
from functools import partial
from statistics import median
from typing import Any

import numpy as np
from pymoo.problems import get_problem
from scipy.optimize import NonlinearConstraint, differential_evolution, minimize

from mras_adapters import mras_minimize

from ..common import Finished, cached, header, quietly, row

TUNED_ON = (1, 3, 4, 6, 7, 9, 11, 13, 15, 18, 24)
# Problems 20 and 22 are left out, since they have no known feasible optimum.
UNSEEN = (2, 5, 8, 10, 12, 14, 16, 17, 19, 21, 23)
CALLS, CHECKS = 5000, 100_000
SOLVERS = ["mras", "SLSQP", "de"]


class Run:
    def __init__(self, number: int) -> None:
        self.problem = get_problem(f"g{number}")
        best = float(self.problem.pareto_front().min())
        self._goal = best + 1e-3 * max(1, abs(best))
        self._last: dict[str, Any] = {}
        self._calls = self._checks = 0
        self.solved_after: int | None = None

    def measured(self, name: str, x: Any) -> np.ndarray:
        """Return pymoo's output `name` at `x`.

        pymoo calls the objective F, the inequalities G and the equalities H.
        """
        key = np.asarray(x, float).tobytes()
        if self._last.get("x") != key:
            self._checks += 1
            if self._checks > CHECKS:
                raise Finished
            self._last.update(x=key, G=np.zeros(1), H=np.zeros(1))
            self.problem._evaluate(np.array(x, float)[None], self._last)
        return np.ravel(self._last[name])

    def objective(self, x: Any) -> float:
        value, self._calls = float(self.measured("F", x)[0]), self._calls + 1
        excess = max(self.measured("G", x).max(), abs(self.measured("H", x)).max())
        if excess <= 1e-4 and value <= self._goal:
            self.solved_after = self._calls
        if self.solved_after or self._calls >= CALLS:
            raise Finished
        return value


def play(solver: str, number: int, seed: int) -> int | None:
    run = Run(number)
    problem, limits = run.problem, []
    if problem.n_ieq_constr:
        limits.append(NonlinearConstraint(partial(run.measured, "G"), -np.inf, 0))
    if problem.n_eq_constr:
        limits.append(NonlinearConstraint(partial(run.measured, "H"), 0, 0))
    x0 = np.random.default_rng(seed).uniform(problem.xl, problem.xu)
    options = {"x0": x0, "bounds": np.column_stack([problem.xl, problem.xu]), "constraints": limits}
    with suppress(Finished):
        if solver == "mras":
            mras_minimize(run.objective, maxfev=CALLS, rng=seed, **options)
        elif solver == "de":
            differential_evolution(run.objective, rng=seed, **options)
        else:
            minimize(run.objective, method=solver, **options)
    return run.solved_after


def main(cli: ArgumentParser) -> None:
    cli.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    cli.add_argument("--seeds", type=int, default=2)
    args = cli.parse_args()
    quietly()
    header("Solver", "Solved", "Median calls", "Unseen: solved", "Median calls")
    for solver in args.solvers:
        cells = []
        for numbers in (TUNED_ON, UNSEEN):
            counts = []
            for n in numbers:
                name, run = f"g{n}.{solver}", partial(play, solver, n)
                counts += cached(
                    args.results / "constrained", name, range(args.seeds), run, solver != "mras"
                )
            solved = [count for count in counts if count]
            cells += f"{len(solved)} of {len(counts)}", f"{median(solved or [np.nan]):,.0f}"
        row(solver, *cells)
