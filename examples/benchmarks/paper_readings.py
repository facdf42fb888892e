"""Other readings of the papers' updates, for the rows that the plain reading misses.

The package offers neither, so each replaces the Gaussian's update while its rows run.
"""

from functools import partial
from pathlib import Path
from statistics import fmean
from unittest.mock import patch

from common import cached, header, row
from functions import Array
from paper_tables import ROWS_2005, ROWS_2006, H, solve, successes

from mras_adapters import CE, MRAS
from mras_adapters.models.gaussian import Gaussian


def about_old_mean(self: Gaussian, rows: Array, weights: Array, step: float, how: str) -> Gaussian:
    """The elites' scatter is taken about the model's mean, and not about their own."""
    covariance = step * self.scatter(rows - self.mean, weights) + (1 - step) * self.covariance
    return self.at(self.mean + step * (weights @ rows - self.mean), covariance)


def variance_alone(self: Gaussian, rows: Array, weights: Array, step: float, how: str) -> Gaussian:
    """The variance is smoothed, and the mean takes its fit whole."""
    mean = weights @ rows
    return self.at(mean, step * self.scatter(rows - mean, weights) + (1 - step) * self.covariance)


def summary(found: list[list[float]]) -> str:
    return f"{successes(found)}, {fmean(error for error, _ in found):.2g}"


def foxholes(folder: Path, runs: int) -> None:
    header("N₀, ρ₀", "Paper", "About the old mean", "The same, diagonal")
    for _, number, size, quantile, used, error, solved in ROWS_2005:
        if number != 3 or size > 500:
            continue
        cells = []
        for covariance in ("full", "diagonal"):
            method = MRAS.published(sample_size=size, quantile=quantile, covariance=covariance)
            run = partial(solve, H[3], 2005, False, method=method, maxfev=10**7)
            with patch.object(Gaussian, "blend", about_old_mean):
                found = cached(folder, f"old-mean.{size}.{quantile}.{covariance}", range(runs), run)
            cells.append(f"{summary(found)}, {fmean(count for _, count in found):,.0f}")
        row(f"{size}, {quantile}", f"{solved}/50, {error:.2g}, {used:,}", *cells)


def slow_ce(folder: Path, runs: int) -> None:
    header("Function", "Evaluations", "CE 0.2: paper", "Variance alone")
    method = CE.published(smoothing=0.2, stall_iterations=None)
    shekel, stated, papers = ROWS_2006[1]
    rows = [*ROWS_2006[:2], (shekel, 2 * stated, papers), *ROWS_2006[2:]]
    for problem, budget, (_, _, (solved, error), _) in rows:
        run = partial(solve, problem, 2006, False, method=method, maxfev=budget, target=1e-7)
        with patch.object(Gaussian, "blend", variance_alone):
            found = cached(folder, f"variance-alone.{problem.name}.{budget}", range(runs), run)
        row(problem.name, f"{budget:,}", f"{solved}/50, {error:.2g}", summary(found))
