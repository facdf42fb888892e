"""Results as the numbers that a Gaussian process is fitted to, unmoved by scale and offset."""

from typing import NamedTuple

import numpy as np

from ..._common import Array
from ...results import ranking
from ...results.log import Results

# A result's own noise, as a share of the signal: more lets its neighbours outvote it.
_FAILURE_NOISE = 0.3  # a failure may be bad luck; a region of them is not
_FORECAST_NOISE = 0.3  # for the final loss that a pruned evaluation's curve foretells
_GENTLE_KNEE = 0.9  # the quantile of the losses from which a fixed warp draws them in


class Targets(NamedTuple):
    values: Array  # one column for each quantity to predict
    noise: Array  # each row's own
    constrained: bool = False  # whether the last column holds the violation
    has_knee: bool = False  # whether the first holds gaps above the best, still to be warped

    def warped(self, knee: float) -> Array:
        if not self.has_knee:
            return self.values
        values = self.values.copy()
        values[:, 0] = np.log1p(values[:, 0] / knee)
        return values


def targets(results: Results, scores: Array, noisy: bool) -> Targets:
    """A pruned result's loss is its forecast, or NaN. `scores` order the results without a loss."""
    tier = ranking.tiers(results)
    if not (tier == ranking.FEASIBLE).any():
        return Targets(_gaps(scores)[:, None], np.zeros(len(scores)), has_knee=True)
    valued: Array = np.asarray(np.isfinite(results.losses).all(axis=1))
    noise = np.where(valued, _FORECAST_NOISE * (tier == ranking.CUT_SHORT), _FAILURE_NOISE)
    has_knee = results.losses.shape[1] == 1 and not noisy
    columns = np.empty(results.losses.shape)
    for column, losses in zip(columns.T, results.losses.T, strict=True):
        column[valued] = _gaps(losses[valued]) if has_knee else _gently_warped(losses[valued])
    if not valued.all():  # these follow the worst value, in their own order
        ranks = np.unique(scores[~valued], return_inverse=True)[1][:, None]
        worst, beyond = columns[valued].max(axis=0), 0.1 + 0.9 * ranks / (ranks.max() + 1)
        columns[~valued] = worst + beyond * (np.maximum(worst, 1) if has_knee else 1)
    constrained = bool((tier == ranking.INFEASIBLE).any())
    if constrained:
        sizes = results.violations.clip(-1e100, 1e100)
        signed = np.arcsinh(np.where(sizes == 0, -1, sizes / np.median(sizes[sizes > 0])))
        columns = np.column_stack([columns, signed.clip(-50, 50)])
    return Targets(columns, noise, constrained, has_knee)


def _gaps(values: Array, quantile: float = 0.5) -> Array:
    """How far each value is above the least, in units of a quantile of that."""
    finite = np.isfinite(values)
    if not finite.any():
        return np.zeros(len(values))
    gaps = np.minimum(values, values[finite].max()) / 2 - values[finite].min() / 2
    ordered = np.sort(gaps)
    gaps = np.minimum(gaps / (ordered[int(quantile * len(gaps))] or ordered[-1] or 1.0), 1e100)
    return np.where(finite, gaps, 2 * gaps.max() + 1)


def _gently_warped(values: Array) -> Array:
    warped = np.log1p(_gaps(values, _GENTLE_KNEE))
    return (warped - warped.mean()) / (warped.std() or 1.0)
