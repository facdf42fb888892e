"""What the opening's surrogate predicts, and how much a candidate promises by it."""

import numpy as np
from scipy.special import log_ndtr, ndtr

from .._common import Array
from . import ranking
from .log import Results
from .process import Process, Targets


def targets(results: Results, noisy: bool) -> Targets:
    tier = ranking.tiers(results)
    valued: Array = np.asarray(np.isfinite(results.losses).all(axis=1))
    # A result without a value may be bad luck. Alone it is outvoted; a region of them is not.
    doubts = 0.3 * ~valued
    if not (tier == ranking.FEASIBLE).any():
        return Targets(_warped(ranking.scores(results), noisy)[:, None], 0 * doubts)
    if (tier == ranking.CUT_SHORT).any() and results.losses.shape[1] == 1:
        # Early values share no scale with final ones, so only their order is used.
        ranks = np.unique(ranking.scores(results), return_inverse=True)[1]
        return Targets(_warped(ranks.astype(float), True)[:, None], doubts)
    columns = np.empty(results.losses.shape)
    for column, losses in zip(columns.T, results.losses.T, strict=True):
        column[valued] = _warped(losses[valued], noisy or results.losses.shape[1] > 1)
    if not valued.all():  # these follow the worst value, in their own order
        ranks = np.unique(ranking.scores(results[~valued]), return_inverse=True)[1][:, None]
        columns[~valued] = columns[valued].max(axis=0) + 0.1 + 0.9 * ranks / (ranks.max() + 1)
    if not (tier == ranking.INFEASIBLE).any():
        return Targets(columns, doubts)
    sizes = results.violations.clip(-1e100, 1e100)
    signed = np.arcsinh(np.where(sizes == 0, -1, sizes / np.median(sizes[sizes > 0])))
    return Targets(np.column_stack([columns, signed.clip(-50, 50)]), doubts, True)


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


class Promise:
    """Log expected improvement on what is `attained`, times the chance of being feasible.

    With several objectives the improvement is the margin by which a hopeful prediction escapes
    the front, which is greatest in the front's gaps and beyond its ends.
    """

    def __init__(self, process: Process, attained: Array, constrained: bool) -> None:
        self._process, self._constrained = process, constrained
        self._objectives = attained.shape[1] - constrained
        self._attained = attained[:, : self._objectives]

    def __call__(self, x: Array) -> Array:
        means, deviations = self._process.predict(x)
        if self._objectives == 1:
            margin, doubt = self._attained.min() - means[:, 0], 0.8 * deviations[:, 0]
        else:
            hopes = (means - 0.5 * deviations)[:, : self._objectives]
            gains = [a - h[:, None] for a, h in zip(self._attained.T, hopes.T, strict=True)]
            margin = np.maximum.reduce(gains).min(axis=1)
            doubt = 0.3 * deviations[:, : self._objectives].mean(axis=1)
        promise = np.log(doubt) + _log_gain(margin / doubt)
        if self._constrained:
            promise += log_ndtr(-means[:, -1] / deviations[:, -1])
        return promise

    def expect(self, x: Array) -> None:
        """Account for a point that is being evaluated."""
        predicted = self._process.expect(x)
        if not self._constrained or predicted[-1] <= 0:
            self._attained = np.vstack([self._attained, predicted[: self._objectives]])


def _log_gain(z: Array) -> Array:
    """log E max(z + N(0, 1), 0); far in the tail, its leading term."""
    near = np.maximum(z, -6)
    exact = np.log(near * ndtr(near) + np.exp(-(near**2) / 2) / np.sqrt(2 * np.pi))
    return exact - (np.minimum(z, -6) ** 2 - 36) / 2
