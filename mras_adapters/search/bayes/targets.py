"""Results as the numbers that a Gaussian process is fitted to, unmoved by scale and offset."""

from typing import NamedTuple

import numpy as np

from ..._common import Array
from ...results import ranking
from ...results.log import Results
from . import constants


class Targets(NamedTuple):
    """A column for the loss, and then one for the violation if any result is infeasible."""

    gaps: Array  # above the best loss, in medians; they are yet to be warped
    others: Array  # columns that are not warped
    noise: Array  # each row's own

    def only(self, rows: Array) -> "Targets":
        return Targets(self.gaps[rows], self.others[rows], self.noise[rows])

    def warped(self, offset: float) -> Array:
        """Gaps beyond `offset` count by their logarithm (Snelson and others, NeurIPS 2003)."""
        return np.hstack([np.log1p(self.gaps / offset), self.others])


def targets(results: Results, scores: Array, log_radii: Array | None = None) -> Targets:
    """A pruned result's loss is its forecast, or NaN. `scores` order the results without a loss.

    The `log_radii` of the results with losses stand for several objectives.
    """
    tiers = ranking.tiers(results)
    nothing = np.empty((len(results), 0))
    is_unranked = log_radii is None and results.losses.shape[1] > 1
    if is_unranked or not (tiers == ranking.FEASIBLE).any():
        return Targets(_gaps(scores)[:, None], nothing, np.zeros(len(scores)))
    valued: Array = np.asarray(np.isfinite(results.losses).all(axis=1))
    values: Array = np.empty((len(results), 1))
    values[valued, 0] = _gaps(results.losses[valued, 0]) if log_radii is None else log_radii
    if not valued.all():  # these follow the worst value, in their own order
        ranks = 1 + np.unique(scores[~valued], return_inverse=True)[1][:, None]
        worst = values[valued].max()
        values[~valued] = worst + max(worst, 1) * ranks / (ranks.max() + 1)
    gaps, others = (values, nothing) if log_radii is None else (nothing, values)
    if (tiers == ranking.INFEASIBLE).any():
        sizes = results.violations.clip(-1e100, 1e100)
        sizes = np.where(sizes == 0, -1, sizes / np.median(sizes[sizes > 0]))
        others = np.column_stack([others, np.arcsinh(sizes).clip(-50, 50)])
    is_guess = ~valued | (tiers == ranking.CUT_SHORT)
    return Targets(gaps, others, constants.GUESS_NOISE * is_guess)


def _gaps(values: Array) -> Array:
    """How far each value is above the least, in units of the median of that."""
    finite = np.isfinite(values)
    if not finite.any():
        return np.zeros(len(values))
    gaps = np.minimum(values, values[finite].max()) / 2 - values[finite].min() / 2
    ordered = np.sort(gaps)
    gaps = np.minimum(gaps / (ordered[len(gaps) // 2] or ordered[-1] or 1.0), 1e100)
    return np.where(finite, gaps, 2 * gaps.max() + 1)
