"""Curve fits with certified answers, from both official starts and with no options.

Give a folder with nonlinear regression files from NIST's Statistical Reference Datasets. A fit is
solved when its sum of squares is within a relative 1e-4 of the certified minimum. A false success
is a result that reports `success` and is more than 1% above the certified minimum.
"""

import re
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean, median
from typing import Any

import cma
import numpy as np
from scipy.optimize import OptimizeResult, minimize

from mras_adapters import mras_minimize

from ..common import cached, header, quietly, row

TUNED_ON = [
    *("Bennett5", "BoxBOD", "Chwirut1", "DanWood", "ENSO", "Gauss1", "Hahn1", "Lanczos3"),
    *("MGH09", "MGH10", "Misra1a", "Misra1c", "Rat42", "Roszman1"),
]
Function = Callable[[Any], float]
_ARITHMETIC = re.compile(r"(?:[\d\s.+*/()xE-]|b\d|exp|cos|sin|arctan|pi)+")


def problems(path: Path) -> Iterator[tuple[Function, np.ndarray, float]]:
    """Yield the sum of squares, the start and the certified minimum, for each start in a file."""
    text = path.read_text()
    found = re.search(r"\by\s+=(.*?)\+\s+e\s", text[text.index("Model:") :], re.S)
    formula = " ".join(found[1].replace("[", "(").replace("]", ")").split()) if found else ""
    if not _ARITHMETIC.fullmatch(formula):
        print(f"{path.name} is left out: its model is not a plain formula in one x.")
        return
    model = compile(re.sub(r"b(\d)", r"b[\1 - 1]", formula), path.name, "eval")
    least = float(re.search(r"Residual Sum of Squares:\s+(\S+)", text)[1])
    y, x = np.loadtxt(text.splitlines()[60:]).T
    names = {name: getattr(np, name) for name in ("exp", "cos", "sin", "arctan", "pi")}

    def squares(b: Any) -> float:
        return float(np.sum((y - eval(model, names, {"b": np.asarray(b), "x": x})) ** 2))

    for start in np.array(re.findall(r"b\d =\s+(\S+)\s+(\S+)\s+\S+E", text), float).T:
        yield squares, start, least


def pycma(fun: Function, x0: np.ndarray, seed: int) -> OptimizeResult:
    """Run pycma as its manual advises, with a step size for each variable and with restarts."""
    options = {"CMA_stds": abs(x0), "seed": seed + 1, "verbose": -9, "tolfun": 0, "tolfunhist": 0}
    options |= {"tolfunrel": 1e-9, "maxfevals": 10_000 * len(x0)}
    x, _ = cma.fmin2(lambda b: np.nan_to_num(fun(b), nan=1e300), x0, 0.5, options, restarts=2)
    return OptimizeResult(fun=fun(x), success=False)


RANDOM = {
    "mras": lambda fun, x0, seed: mras_minimize(fun, x0, rng=seed),
    "mras-tol": lambda fun, x0, seed: mras_minimize(fun, x0, tol=1e-8, rng=seed),
    "pycma": pycma,
}
SOLVERS = [*RANDOM, "COBYQA", "Nelder-Mead", "BFGS", "Powell"]


def play(solver: str, folder: Path, seed: int) -> list[list[Any]]:
    """Run a solver on every fit, and return three measures for each fit.

    The measures are the evaluations until the fit was solved (None if it never was), the
    evaluations until the solver stopped, and whether the solver reported a false success.
    """
    found = []
    for squares, start, least in (
        p for path in sorted(folder.glob("*.dat")) for p in problems(path)
    ):
        seen: list[float] = []

        def fun(b: Any, squares: Function = squares, seen: list[float] = seen) -> float:
            seen.append(squares(b))
            return seen[-1]

        is_random = solver in RANDOM
        result = (
            RANDOM[solver](fun, start, seed) if is_random else minimize(fun, start, method=solver)
        )
        hits = np.flatnonzero(np.array(seen) <= least * (1 + 1e-4))
        false = bool(result.success and not result.fun <= 1.01 * least)
        found.append([int(hits[0]) + 1 if hits.size else None, len(seen), false])
    return found


def main(cli: ArgumentParser) -> None:
    cli.add_argument("folder", type=Path)
    cli.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    cli.add_argument("--seeds", type=int, default=3)
    args = cli.parse_args()
    quietly()
    header("Solver", "Solved", "False successes", "Median evaluations to solve", "To stop")
    for solver in args.solvers:
        seeds = range(args.seeds if solver in RANDOM else 1)
        runs = cached(
            args.results / "fits",
            solver,
            seeds,
            partial(play, solver, args.folder),
            not solver.startswith("mras"),
        )
        firsts, totals, false = zip(*(fit for run in runs for fit in run), strict=True)
        solved, size = [first for first in firsts if first], len(runs[0])
        counts = f"{len(solved) / len(runs):.3g} of {size}", f"{fmean(false) * size:.2g}"
        row(solver, *counts, f"{median(solved):,.0f}", f"{median(totals):,.0f}")
