"""Turns results into targets, the numbers that a Gaussian process is fitted to.

The targets stay the same if the losses are shifted, or scaled by a positive factor.
"""

from typing import NamedTuple

import numpy as np

from ..._common import Array
from ...results import ranking
from ...results.record import Results
from . import constants


class Targets(NamedTuple):
    """A column for the loss, and then a column for the violation if any result is infeasible.

    Attributes:
        gaps: Columns that are yet to be warped. A gap is a loss's distance above the best loss.
        others: Columns that are not warped.
        noise: The noise that each row has in addition to the fitted noise.
        origin, unit: A value v in the first column, before any warping, stands for the loss
            `origin + unit * v`. Both are NaN if that column stands for no loss.
    """

    gaps: Array
    others: Array
    noise: Array
    origin: float = np.nan
    unit: float = np.nan

    def only(self, rows: Array) -> "Targets":
        return self._replace(gaps=self.gaps[rows], others=self.others[rows], noise=self.noise[rows])

    def warped(self, offset: float) -> Array:
        """Return all columns of targets, with each gap warped to log(1 + gap / offset).

        Gaps beyond `offset` thus count by their logarithm (Snelson and others, NeurIPS 2003).
        """
        return np.hstack([np.log1p(self.gaps / offset), self.others])


def targets(results: Results, scores: Array, log_radii: Array | None = None) -> Targets:
    """Return the targets for `results`.

    Args:
        results: The results, in which a pruned result's loss is its forecast, or NaN.
        scores: The results' scores, which order the results that have no loss.
        log_radii: With several objectives, one number for each result that has losses. It is used
            as the target in place of those losses.
    """
    tiers = ranking.tiers(results)
    nothing = np.empty((len(results), 0))
    is_unranked = log_radii is None and results.losses.shape[1] > 1
    if is_unranked or not (tiers == ranking.FEASIBLE).any():
        return Targets(_gaps(scores)[0][:, None], nothing, np.zeros(len(scores)))
    valued: Array = np.asarray(np.isfinite(results.losses).all(axis=1))
    values: Array = np.empty((len(results), 1))
    origin = unit = np.nan
    if log_radii is None:
        values[valued, 0], origin, unit = _gaps(results.losses[valued, 0])
    else:
        values[valued, 0] = log_radii
    # Results without a loss are placed beyond the worst value, in the order of their scores.
    if not valued.all():
        ranks = 1 + np.unique(scores[~valued], return_inverse=True)[1][:, None]
        worst = values[valued].max()
        values[~valued] = worst + max(worst, 1) * ranks / (ranks.max() + 1)
    gaps, others = (values, nothing) if log_radii is None else (nothing, values)
    if (tiers == ranking.INFEASIBLE).any():
        sizes = results.violations.clip(-1e100, 1e100)
        sizes = np.where(sizes == 0, -1, sizes / np.median(sizes[sizes > 0]))
        others = np.column_stack([others, np.arcsinh(sizes).clip(-50, 50)])
    is_guess = ~valued | (tiers == ranking.CUT_SHORT)
    return Targets(gaps, others, constants.GUESS_NOISE * is_guess, origin, unit)


def unwarped_targets(losses: Array) -> Targets:
    """Return finite losses as one column of targets with a mean of 0 and a deviation of 1."""
    origin = float(losses.mean())
    unit = float(losses.std()) or 1.0
    column = (losses[:, None] - origin) / unit
    return Targets(column[:, :0], column, np.zeros(len(losses)), origin, unit)


def _gaps(values: Array) -> tuple[Array, float, float]:
    """Return each value's distance above the least value, that least value, and the gaps' unit.

    The unit is the median distance.
    """
    finite = np.isfinite(values)
    if not finite.any():
        return np.zeros(len(values)), np.nan, np.nan
    least = float(values[finite].min())
    # The distances are halved, since the difference of two huge values could overflow.
    halves = np.minimum(values, values[finite].max()) / 2 - least / 2
    ordered = np.sort(halves)
    half_unit = float(ordered[len(halves) // 2] or ordered[-1] or 1.0)
    gaps = np.minimum(halves / half_unit, 1e100)
    return np.where(finite, gaps, 2 * gaps.max() + 1), least, 2 * half_unit
