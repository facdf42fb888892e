"""The published tables of continuous problems, and our runs of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from mras_adapters import CE, MRAS, mras_minimize

from ..common import cached, header, row
from ..peers.annealing import anneal, neighbour
from ..problems import functions as f

EPSILON = 1e-5  # A run is a success if it comes this near the minimum.
PRINTED = {"elite_floor": False, "smooth_moments": False, "weight_floor": 0.0}


@dataclass(frozen=True)
class Problem:
    function: Callable[[f.Array], f.Array]
    dimension: int
    minimum: float = 0.0

    @property
    def name(self) -> str:
        return f"{self.function.__name__}-{self.dimension}"


def solve(problem: Problem, paper: int, shifted: bool, seed: int, **options: Any) -> list[float]:
    """Run once from the paper's first model, and return the error and the evaluations used."""
    rng, d = np.random.default_rng(seed), problem.dimension
    x0, variance = (np.full(d, 10.0), 200) if paper == 2005 else (rng.uniform(-50, 50, d), 500)
    shift = rng.uniform(-10, 10, (d, 1)) * shifted
    result = mras_minimize(
        lambda x: problem.function(x - shift) - problem.minimum,
        x0,
        spread=variance**0.5,
        vectorized=True,
        rng=seed,
        **options,
    )
    return [result.fun, result.nfev]


def successes(runs: list[list[float]], budget: float = np.inf) -> str:
    return f"{sum(error <= EPSILON and used <= budget for error, used in runs)}/{len(runs)}"


def default_cells(folder: Path, problem: Problem, paper: int, budget: int, runs: int) -> list[str]:
    """Return the default method's two cells: for the problem itself, and with a random shift."""
    cells = []
    for shifted in (False, True):
        run = partial(solve, problem, paper, shifted, maxfev=budget, target=EPSILON)
        name = f"{paper}.{problem.name}.{budget}.default{'-shifted' * shifted}"
        found = cached(folder, name, range(min(runs, 10) if shifted else runs), run)
        cells.append(f"{successes(found)}, {fmean(used for _, used in found):,.0f}")
    return cells


H = {
    1: Problem(f.quadratic, 3),
    2: Problem(f.rosenbrock, 2),
    3: Problem(f.foxholes, 2, f.FOXHOLES_MINIMUM),
    4: Problem(f.corana, 4),
    5: Problem(f.goldstein_price, 2, 3.0),
    6: Problem(f.trigonometric, 10),
    7: Problem(f.rosenbrock, 10),
}
# Each row gives the table's number, the function's number, N₀ and ρ₀, and then the paper's
# evaluations, mean error and successes in 50 runs.
ROWS_2005 = [
    (1, 1, 100, 0.2, 4_400, 9.9e-9, 50),
    (1, 2, 100, 0.2, 12_000, 2.3e-9, 50),
    (1, 3, 100, 0.2, 22_000, 1.4, 37),
    (1, 4, 100, 0.2, 7_400, 0.0, 50),
    (1, 5, 100, 0.2, 5_800, 0.0, 50),
    (2, 3, 200, 0.2, 23_000, 0.14, 45),
    (2, 3, 200, 0.1, 22_000, 0.08, 47),
    (2, 3, 500, 0.2, 30_000, 0.0, 50),
    (2, 3, 500, 0.1, 28_000, 0.0, 50),
    (2, 3, 1000, 0.2, 56_000, 0.0, 50),
    (2, 3, 1000, 0.1, 43_000, 0.0, 50),
    (3, 6, 200, 0.1, 56_000, 1.05, 20),
    (3, 6, 200, 0.2, 47_000, 1.02, 16),
    (3, 6, 500, 0.1, 78_000, 0.29, 28),
    (3, 6, 500, 0.2, 62_000, 0.64, 23),
    (4, 6, 200, 0.1, 580_000, 3.3e-7, 50),
    (4, 6, 200, 0.2, 420_000, 3.6e-7, 50),
    (4, 6, 500, 0.1, 600_000, 2.9e-7, 50),
    (4, 6, 500, 0.2, 540_000, 2.6e-7, 50),
    (5, 7, 200, 0.1, 270_000, 2.4e-8, 50),
    (5, 7, 200, 0.2, 260_000, 2.3e-8, 50),
    (5, 7, 500, 0.1, 330_000, 1.8e-8, 50),
    (5, 7, 500, 0.2, 360_000, 2.9e-8, 50),
]


def tables_2005(folder: Path, runs: int, forms: list[str]) -> None:
    """Print Tables 1 to 5 of the 2005 paper beside our runs.

    The published forms stop by their own rules. The default method's budget is the fewest
    evaluations that the paper reports for the same function in the same table.
    """
    header("Table", "Function", "N₀, ρ₀", "Paper", "As printed", "Repaired", "Default", "Shifted")
    for table, number, size, quantile, used, error, solved in ROWS_2005:
        slow = {"rate": 0.01, "smoothing": 0.2} if table >= 4 else {}
        cells = [f"{solved}/50, {error:.2g}, {used:,}"]
        for form, options in (("printed", {**PRINTED, "min_elites": 0}), ("repaired", {})):
            method = MRAS.published(sample_size=size, quantile=quantile, **slow, **options)
            run = partial(solve, H[number], 2005, False, method=method, maxfev=10**7)
            name = f"2005.{table}.H{number}.{size}.{quantile}.{form}"
            if form not in forms:
                cells.append("")
                continue
            found = cached(folder, name, range(runs), run)
            errors, counts = np.mean(found, axis=0)
            cells.append(f"{successes(found)}, {errors:.2g}, {counts:,.0f}")
        budget = min(other[4] for other in ROWS_2005 if other[:2] == (table, number))
        if "default" in forms:
            cells += default_cells(folder, H[number], 2005, budget, runs)
        row(table, f"H{number}", f"{size}, {quantile}", *cells)


# Each row gives a problem and its budget, and then the paper's successes in 50 runs and mean error
# for MRAS, for CE at υ = 0.7 and 0.2, and for annealing.
ROWS_2006 = [
    (H[3], 50_000, [(50, 0), (31, 1.26), (50, 0), (8, 6.43)]),
    (Problem(f.shekel, 4, f.SHEKEL_MINIMUM), 50_000, [(50, 0), (34, 2.13), (0, 0.21), (2, 2.9)]),
    (Problem(f.rosenbrock, 20), 400_000, [(0, 11.8), (0, 27.9), (0, 15.9), (0, 204)]),
    (Problem(f.powell, 20), 400_000, [(50, 2.8e-10), (3, 1e4), (50, 2.9e-6), (0, 65.9)]),
    (Problem(f.trigonometric, 20), 400_000, [(24, 0.59), (50, 0), (50, 0), (0, 64.2)]),
    (Problem(f.griewank, 20), 400_000, [(28, 4e-3), (49, 1.5e-4), (50, 2.2e-12), (0, 0.15)]),
    (Problem(f.pinter, 20), 400_000, [(50, 3.5e-9), (0, 2.26), (0, 6.2e-4), (0, 1.7e3)]),
]


def survey_mras(problem: Problem, **options: Any) -> Any:
    return MRAS.published(
        sample_size=1000,
        quantile=0.1,
        mixing=0.01,
        growth=1.1,
        rate=1e-4,
        min_elites=5 * problem.dimension,
        stall_iterations=None,
        max_sample_size=400_000,
        **{"smoothing": 0.8, **options},  # Fig. 4 gives υ = 0.2 to the old model
    )


def _annealed(problem: Problem, budget: int, runs: int, seed: int) -> list[list[float]]:
    """Run the survey's simulated annealing, and return each run's error and evaluations.

    The survey does not say how often the temperature falls. Here it falls 100 times, at even
    intervals.
    """
    rng = np.random.default_rng(seed)
    x = rng.uniform(-50, 50, (problem.dimension, runs))

    def temperature(k: int, best: f.Array) -> float:
        return 50_000 * 0.85 ** (100 * k // budget)

    best = anneal(problem.function, x, neighbour(), temperature, [budget], rng)
    return [[value - problem.minimum, budget] for value in best[:, 0]]


def table_2006(folder: Path, runs: int, forms: list[str]) -> None:
    """Print the table of the 2006 survey beside our runs.

    Every run has the survey's budget. A published form of MRAS or CE ends early once it is within
    1e-7 of the minimum.
    """

    def cell(problem: Problem, budget: int, name: str, method: Any) -> str:
        run = partial(solve, problem, 2006, False, method=method, maxfev=budget, target=1e-7)
        return summary(cached(folder, f"2006.{problem.name}.{name}", range(runs), run))

    def summary(found: list[list[float]]) -> str:
        return f"{successes(found)}, {fmean(error for error, _ in found):.2g}"

    header("Function", "Paper", "As printed", "Repaired", "Default", "Shifted")
    for problem, budget, ((solved, error), *_) in ROWS_2006:
        cells = [
            cell(problem, budget, form, survey_mras(problem, **options)) if form in forms else ""
            for form, options in (("printed", PRINTED), ("repaired", {}))
        ]
        if "default" in forms:
            cells += default_cells(folder, problem, 2006, budget, runs)
        row(problem.name, f"{solved}/50, {error:.2g}", *cells)
    if "baselines" not in forms:
        return
    header("Function", "CE 0.7: paper", "Ours", "CE 0.2: paper", "Ours", "Annealing: paper", "Ours")
    for problem, budget, (_, *papers) in ROWS_2006:
        ours = []
        for v in (0.7, 0.2):
            method = CE.published(smoothing=v, smooth="variance", stall_iterations=None)
            ours.append(cell(problem, budget, f"ce-{v}", method))
        name = f"2006.{problem.name}.annealing-{runs}"
        ours.append(
            summary(
                cached(folder, name, [0], partial(_annealed, problem, budget, runs), peer=True)[0]
            )
        )
        pairs = zip((f"{solved}/50, {error:.2g}" for solved, error in papers), ours, strict=True)
        row(problem.name, *(text for pair in pairs for text in pair))
