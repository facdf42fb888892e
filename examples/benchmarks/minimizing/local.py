"""Local minimisation of 18 problems of Moré and Wild, and of Moré, Garbow and Hillstrom.

Each problem has three forms. The smooth form sums the squared residuals, the kinked form sums their
absolute values, and the noisy form multiplies the smooth form by 1 + N(0, 1e-3²). A run has no
bounds, and may make 100 (n + 1) calls for n variables. A run has solved its problem to τ once the
true value at the point that looked best is within τ (f(x0) - least) of the least value. A false
claim is a report of convergence by a run that ends unsolved at τ = 1e-3.
"""

from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy import arange, cos, exp, r_, sin, sqrt
from scipy.optimize import minimize

from mras_adapters import mras_minimize

from ..common import cached, header, quietly, row

Array = np.ndarray
OURS = {"mras": None, "mras-tol": 1e-8}  # This gives the `tol` of each of our solvers.
SOLVERS = [*OURS, "COBYQA", "Nelder-Mead"]
FORMS = ["smooth", "kinked", "noisy"]
LEVELS = [(tau, calls) for tau in (1e-3, 1e-6) for calls in (25, 100)]
I10, I15, T20, T29 = arange(1, 11), arange(1, 16), arange(1, 21) / 5, arange(1, 30) / 29
BARD = r_[14, 18, 22, 25, 29, 32, 35, 39, 37, 58, 73, 96, 134, 210, 439] / 100


def helical(x: Array) -> Array:
    turn = (np.arctan2(x[1], x[0]) / (2 * np.pi) + 0.25) % 1 - 0.25
    return r_[10 * (x[2] - 10 * turn), 10 * (np.hypot(x[0], x[1]) - 1), x[2]]


def watson(x: Array) -> Array:
    value, slope = np.polyval(x[::-1], T29), np.polyval(np.polyder(x[::-1]), T29)
    return r_[slope - value**2 - 1, x[0], x[1] - x[0] ** 2 - 1]


def chebyquad(x: Array) -> Array:
    means = np.polynomial.chebyshev.chebvander(2 * x - 1, len(x)).mean(axis=0)[1:]
    return means + [0 if i % 2 else 1 / (i * i - 1) for i in range(1, len(x) + 1)]


def mancino(x: Array) -> Array:
    i = arange(1, len(x) + 1)
    v = sqrt(x[:, None] ** 2 + i[:, None] / i)
    return 1400 * x + (i - 50) ** 3 + (v * (sin(np.log(v)) ** 5 + cos(np.log(v)) ** 5)).sum(axis=1)


def heart(x: Array) -> Array:
    moments = [(x[:2] + 1j * x[2:4]) @ (x[4:6] + 1j * x[6:]) ** k for k in range(4)]
    return np.array(moments).view(float) - [-0.69, -0.044, -1.57, -1.31, -2.65, 2, -12.6, 9.48]


class Problem(NamedTuple):
    residuals: Callable[[Array], Array]
    start: Any
    # These are the known minima of the sum of squares and of the sum of absolute values.
    least: tuple[float, float] = (0, 0)


# fmt: off
PROBLEMS = {
    "linear": Problem(lambda x: r_[x, np.zeros(36)] - 2 * x.sum() / 45 - 1, [1] * 9, (36, 22.5)),
    "helical": Problem(helical, [-1, 0, 0]),
    "powell-singular": Problem(lambda x: r_[x[0] + 10 * x[1], sqrt(5) * (x[2] - x[3]),
        (x[1] - 2 * x[2]) ** 2, sqrt(10) * (x[0] - x[3]) ** 2], [3, -1, 0, 1]),
    "freudenstein": Problem(lambda x: x[0] + r_[((5 - x[1]) * x[1] - 2) * x[1] - 13,  # local minima
        ((1 + x[1]) * x[1] - 14) * x[1] - 29], [0.5, -2], (48.98425368, 9.89790419)),
    "bard": Problem(lambda x: BARD - x[0] - I15 / ((16 - I15) * x[1]
        + np.minimum(I15, 16 - I15) * x[2]), [1, 1, 1], (8.214877307e-3, 0.1243383157)),
    "watson": Problem(watson, [0.5] * 6, (2.287670054e-3, 0.1935791343)),
    "box": Problem(lambda x: exp(-I10 * x[0] / 10) - exp(-I10 * x[1] / 10)
        - x[2] * (exp(-I10 / 10) - exp(-I10)), [0, 10, 20]),
    "jennrich": Problem(lambda x: 2 + 2 * I10 - exp(I10 * x[0]) - exp(I10 * x[1]), [0.3, 0.4],
        (124.3621824, 32.09194106)),
    "brown-dennis": Problem(lambda x: (x[0] + T20 * x[1] - exp(T20)) ** 2
        + (x[2] + x[3] * sin(T20) - cos(T20)) ** 2, [25, 5, -5, -1], (85822.20163, 903.2343318)),
    "chebyquad": Problem(chebyquad, arange(1, 7) / 7),
    "almost-linear": Problem(lambda x: r_[x[:-1] + x.sum() - 11, x.prod() - 1], [0.5] * 10),
    "bdqrtic": Problem(lambda x: r_[3 - 4 * x[:4], np.correlate(x[:7] ** 2, [1, 2, 3, 4])
        + 5 * x[7] ** 2], [1] * 8, (10.23897342, 7.1625)),
    "cube": Problem(lambda x: r_[x[0] - 1, 10 * (x[1:] - x[:-1] ** 3)], [0.5] * 5),
    "mancino": Problem(mancino, -8.711e-4 * mancino(np.zeros(5))),
    "heart": Problem(heart, [-0.3, -0.39, 0.3, -0.344, -1.2, 2.69, 1.59, -1.5]),
    "beale": Problem(lambda x: r_[1.5, 2.25, 2.625] - x[0] * (1 - x[1] ** I10[:3]), [1, 1]),
    "wood": Problem(lambda x: r_[10 * (x[1] - x[0] ** 2), 1 - x[0], sqrt(90) * (x[3] - x[2] ** 2),
        1 - x[2], sqrt(10) * (x[1] + x[3] - 2), (x[1] - x[3]) / sqrt(10)], [-3, -1, -3, -1]),
    "brown-scaled": Problem(lambda x: r_[x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2], [1, 1]),
}
# fmt: on


def play(solver: str, form: str, name: str, seed: int) -> list[bool]:
    """Run a solver on one problem, and return a flag for each column of the table.

    The flags say whether the run solved the problem at each of the `LEVELS`, whether it claimed
    convergence, and whether that claim was false.
    """
    problem = PROBLEMS[name]
    x0 = np.array(problem.start, float)
    budget = 100 * (len(x0) + 1)
    power, least = (1, problem.least[1]) if form == "kinked" else (2, problem.least[0])
    noise = np.random.default_rng(seed)
    truths, values = [], []

    def truth(x: Array) -> float:
        with np.errstate(all="ignore"):
            return float((np.abs(problem.residuals(x)) ** power).sum())

    def fun(x: Array) -> float:
        truths.append(truth(x))
        values.append(truths[-1] * (1 + 1e-3 * noise.standard_normal() * (form == "noisy")))
        return values[-1]

    if solver in OURS:
        result = mras_minimize(fun, x0, maxfev=budget, tol=OURS[solver], rng=seed)
    else:
        result = minimize(fun, x0, method=solver, options={"maxfev": budget})
    solved = []
    for tau, calls in LEVELS:
        reached = truths[np.nanargmin(values[: calls * (len(x0) + 1)])]
        solved.append(bool(reached - least <= tau * (truth(x0) - least)))
    claimed = bool(result.success and result.status == 0)
    return [*solved, claimed, claimed and not solved[1]]


def main(cli: ArgumentParser) -> None:
    cli.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    cli.add_argument("--forms", nargs="+", choices=FORMS, default=FORMS)
    cli.add_argument("--seeds", type=int, default=3)
    args = cli.parse_args()
    quietly()
    levels = [f"{tau:g} by {calls} (n + 1)" for tau, calls in LEVELS]
    header("Form", "Solver", *levels, "Claims", "False claims")
    for form in args.forms:
        for solver in args.solvers:
            seeds = range(args.seeds if solver in OURS or form == "noisy" else 1)
            runs = []
            for name in PROBLEMS:
                run = partial(play, solver, form, name)
                key = f"{name}.{form}.{solver}"
                runs += cached(args.results / "local", key, seeds, run, solver not in OURS)
            row(form, solver, *(f"{share:.2f}" for share in np.mean(runs, axis=0)))
