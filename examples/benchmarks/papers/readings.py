"""Reruns the rows of the papers' tables that a literal reading of the papers does not reproduce.

Each row is run with the options that come closest to the published figures.
"""

from functools import partial
from pathlib import Path
from statistics import fmean, median

from mras_adapters import CE, MRAS

from ..common import cached, header, row, with_error
from .tables import ROWS_2005, ROWS_2006, H, solve, successes, survey_mras


def summary(found: list[list[float]]) -> str:
    return f"{successes(found)}, {fmean(error for error, _ in found):.2g}"


def foxholes(folder: Path, runs: int) -> None:
    header("N₀, ρ₀", "Paper", "About the old mean", "The same, diagonal")
    for _, number, size, quantile, used, error, solved in ROWS_2005:
        if number != 3 or size > 500:
            continue
        cells = []
        for covariance in ("full", "diagonal"):
            method = MRAS.published(
                sample_size=size, quantile=quantile, covariance=covariance, scatter_about="old mean"
            )
            run = partial(solve, H[3], 2005, False, method=method, maxfev=10**7)
            found = cached(folder, f"old-mean.{size}.{quantile}.{covariance}", range(runs), run)
            cells.append(f"{summary(found)}, {fmean(count for _, count in found):,.0f}")
        row(f"{size}, {quantile}", f"{solved}/50, {error:.2g}, {used:,}", *cells)


def ce_variance_only(folder: Path, runs: int) -> None:
    header("Function", "Evaluations", "CE 0.7: paper", "Ours", "CE 0.2: paper", "Ours")
    shekel, stated, papers = ROWS_2006[1]
    rows = [*ROWS_2006[:2], (shekel, 2 * stated, papers), *ROWS_2006[2:]]
    for problem, budget, (_, *papers, _) in rows:
        cells = []
        for v, (solved, error) in zip((0.7, 0.2), papers, strict=True):
            method = CE.published(smoothing=v, smooth="variance only", stall_iterations=None)
            run = partial(solve, problem, 2006, False, method=method, maxfev=budget, target=1e-7)
            found = cached(folder, f"variance-only.{v}.{problem.name}.{budget}", range(runs), run)
            cells += [f"{solved}/50, {error:.2g}", summary(found)]
        row(problem.name, f"{budget:,}", *cells)


def rosenbrock(folder: Path, runs: int) -> None:
    header("Scatter about", "New fit's weight", "Mean error", "Median")
    problem, budget, _ = ROWS_2006[2]
    for centre, v in [("new mean", 0.8), ("old mean", 0.8), ("old mean", 0.2)]:
        method = survey_mras(problem, scatter_about=centre, smoothing=v)
        run = partial(solve, problem, 2006, False, method=method, maxfev=budget)
        errors = [error for error, _ in cached(folder, f"survey.{centre}.{v}", range(runs), run)]
        row(centre, v, with_error(errors, ".3g"), f"{median(errors):.3g}")
