"""Results as the numbers that a Gaussian process is fitted to, unmoved by scale and offset."""

from typing import NamedTuple

import numpy as np

from ..._common import Array
from ...results import ranking
from ...results.log import Results
from . import constants


class Targets(NamedTuple):
    """Columns for the objectives, and then one for the violation if any result is infeasible."""

    gaps: Array  # of a single objective, above its best and in medians; they are yet to be warped
    others: Array
    noise: Array  # each row's own
    objectives: int = 1

    def only(self, rows: Array) -> "Targets":
        return Targets(self.gaps[rows], self.others[rows], self.noise[rows], self.objectives)

    def warped(self, offset: float) -> Array:
        """Gaps beyond `offset` count by their logarithm (Snelson and others, NeurIPS 2003)."""
        return np.hstack([np.log1p(self.gaps / offset), self.others])


def targets(results: Results, scores: Array) -> Targets:
    """A pruned result's loss is its forecast, or NaN. `scores` order the results without a loss."""
    tiers = ranking.tiers(results)
    nothing = np.empty((len(results), 0))
    if not (tiers == ranking.FEASIBLE).any():
        return Targets(_gaps(scores, 0.5)[:, None], nothing, np.zeros(len(scores)))
    valued: Array = np.asarray(np.isfinite(results.losses).all(axis=1))
    objectives = results.losses.shape[1]
    quantile = 0.5 if objectives == 1 else constants.FRONT_QUANTILE
    gaps: Array = np.empty(results.losses.shape)
    gaps[valued] = np.transpose([_gaps(losses, quantile) for losses in results.losses[valued].T])
    if not valued.all():  # these follow the worst value, in their own order
        ranks = 1 + np.unique(scores[~valued], return_inverse=True)[1][:, None]
        worst = gaps[valued].max(axis=0)
        gaps[~valued] = worst + np.maximum(worst, 1) * ranks / (ranks.max() + 1)
    others = nothing
    if objectives > 1:  # a front spans much of each objective's range, and their units must compare
        others = np.log1p(gaps)
        others /= others.std(axis=0) + 1e-300
        gaps = nothing
    if (tiers == ranking.INFEASIBLE).any():
        sizes = results.violations.clip(-1e100, 1e100)
        sizes = np.where(sizes == 0, -1, sizes / np.median(sizes[sizes > 0]))
        others = np.column_stack([others, np.arcsinh(sizes).clip(-50, 50)])
    is_guess = ~valued | (tiers == ranking.CUT_SHORT)
    return Targets(gaps, others, constants.GUESS_NOISE * is_guess, objectives)


def _gaps(values: Array, quantile: float) -> Array:
    """How far each value is above the least, in units of a quantile of that."""
    finite = np.isfinite(values)
    if not finite.any():
        return np.zeros(len(values))
    gaps = np.minimum(values, values[finite].max()) / 2 - values[finite].min() / 2
    ordered = np.sort(gaps)
    gaps = np.minimum(gaps / (ordered[int(quantile * len(gaps))] or ordered[-1] or 1.0), 1e100)
    return np.where(finite, gaps, 2 * gaps.max() + 1)
