"""Results as the numbers that a Gaussian process is fitted to."""

import numpy as np

from .._common import Array
from ..results import ranking
from ..results.log import Results
from .gaussian_process import Targets

_FAILURE_NOISE = 0.3  # a failure may be bad luck: alone it is outvoted, and a region of them is not


def targets(results: Results, noisy: bool) -> Targets:
    tier = ranking.tiers(results)
    valued: Array = np.asarray(np.isfinite(results.losses).all(axis=1))
    noise = _FAILURE_NOISE * ~valued
    if not (tier == ranking.FEASIBLE).any():
        return Targets(_warped(ranking.scores(results), noisy)[:, None], 0 * noise)
    if (tier == ranking.CUT_SHORT).any() and results.losses.shape[1] == 1:
        # Early values share no scale with final ones, so only their order is used.
        ranks = np.unique(ranking.scores(results), return_inverse=True)[1]
        return Targets(_warped(ranks.astype(float), True)[:, None], noise)
    columns = np.empty(results.losses.shape)
    for column, losses in zip(columns.T, results.losses.T, strict=True):
        column[valued] = _warped(losses[valued], noisy or results.losses.shape[1] > 1)
    if not valued.all():  # these follow the worst value, in their own order
        ranks = np.unique(ranking.scores(results[~valued]), return_inverse=True)[1][:, None]
        columns[~valued] = columns[valued].max(axis=0) + 0.1 + 0.9 * ranks / (ranks.max() + 1)
    if not (tier == ranking.INFEASIBLE).any():
        return Targets(columns, noise)
    sizes = results.violations.clip(-1e100, 1e100)
    signed = np.arcsinh(np.where(sizes == 0, -1, sizes / np.median(sizes[sizes > 0])))
    return Targets(np.column_stack([columns, signed.clip(-50, 50)]), noise, True)


def _warped(values: Array, gently: bool) -> Array:
    """Values with their upper tail drawn in, standardised; unmoved by scale and offset."""
    finite = np.isfinite(values)
    if not finite.any():
        return np.zeros(len(values))
    gaps = np.minimum(values, values[finite].max()) / 2 - values[finite].min() / 2
    ordered = np.sort(gaps)
    unit = ordered[int(0.9 * len(gaps))] if gently else ordered[len(gaps) // 2] / 3
    warped = np.log1p(np.minimum(gaps / (unit or ordered[-1] or 1.0), 1e100)) + ~finite
    return (warped - warped.mean()) / (warped.std() or 1.0)
