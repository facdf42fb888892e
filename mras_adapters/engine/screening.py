"""Screening in the opening: how much a candidate promises, by a Gaussian process."""

import numpy as np
from scipy.special import log_ndtr, ndtr

from .._common import Array
from . import ranking
from .knobs import K
from .log import FINISHED, Results
from .process import Process


def targets(results: Results, noisy: bool) -> tuple[Array, float | None]:
    """What the surrogate predicts, one column a quantity, and the feasible limit of the last.

    The limit is None, and there is no column for it, unless some results are infeasible.
    """
    tier = ranking.tiers(results)
    if not (tier == ranking.FEASIBLE).any():
        return _warped(ranking.scores(results), noisy)[:, None], None
    valued = np.isfinite(results.losses).all(axis=1) & (results.progress == FINISHED)
    columns = []
    for losses in results.losses.T:
        column = np.empty(len(results))
        column[valued] = _warped(losses[valued], noisy or results.losses.shape[1] > 1)
        if not valued.all():  # these follow the worst value, in their own order
            ranks = np.unique(ranking.scores(results[~valued]), return_inverse=True)[1]
            column[~valued] = column[valued].max() + 0.1 + 0.9 * ranks / (ranks.max() + 1)
        columns.append(column)
    if not (tier == ranking.INFEASIBLE).any():
        return np.column_stack(columns), None
    sizes = results.violations.clip(-1e100, 1e100)
    unit = np.median(sizes[sizes > 0])
    signed = np.arcsinh(np.where(sizes == 0, -1, sizes / unit))
    return np.column_stack([*columns, signed]), 0.0


def _warped(values: Array, gently: bool) -> Array:
    """Values with their upper tail drawn in, standardised; unmoved by scale and offset."""
    finite = np.isfinite(values)
    if not finite.any():
        return np.zeros(len(values))
    gaps = np.minimum(values, values[finite].max()) / 2 - values[finite].min() / 2
    ordered = np.sort(gaps)
    unit = ordered[int(len(gaps) * (0.9 if gently else K.get("wq", 0.5)))] or ordered[-1] or 1.0
    warped = np.log1p(np.minimum(gaps / unit, 1e100) * (1 if gently else K.get("wc", 3)))
    if K.get("rankmix"):
        warped = warped / (warped.std() or 1) + K["rankmix"] * ordered.searchsorted(gaps) / len(gaps) * 3.5
    warped[~finite] += 1
    return (warped - warped.mean()) / (warped.std() or 1.0)


class Promise:
    """Log expected improvement, times the chance of being feasible.

    With several objectives it is the margin by which an optimistic prediction escapes the front,
    which is greatest in the front's gaps and beyond its ends.
    """

    def __init__(self, process: Process, attained: Array, limit: float | None) -> None:
        self.boldness = 1.0
        self._process, self._limit = process, limit
        self._objectives = attained.shape[1] - (limit is not None)
        self._attained = attained[:, : self._objectives]

    def __call__(self, x: Array) -> Array:
        means, deviations = self._process.predict(x)
        if self._objectives == 1:
            deviation = deviations[:, 0] * K.get("sd", 0.9) * self.boldness
            promise = np.log(deviation) + _log_gain((self._attained.min() - means[:, 0]) / deviation)
        else:
            hopes = (means - K.get("mosd", 0.5) * deviations).T[: self._objectives]
            margins = np.maximum.reduce([a - h[:, None] for a, h in zip(self._attained.T, hopes, strict=True)])
            deviation = 0.3 * deviations[:, : self._objectives].mean(axis=1)
            promise = np.log(deviation) + _log_gain(margins.min(axis=1) / deviation)
        if self._limit is not None:
            promise += log_ndtr((self._limit - means[:, -1]) / deviations[:, -1])
        return promise

    def expect(self, x: Array) -> None:
        """Account for a point that is being evaluated."""
        predicted = self._process.expect(x)
        if self._limit is None or predicted[-1] <= self._limit:
            self._attained = np.vstack([self._attained, predicted[: self._objectives]])


def _log_gain(z: Array) -> Array:
    """log E max(z + N(0, 1), 0); far in the tail, its leading term."""
    near = np.maximum(z, -6)
    exact = np.log(near * ndtr(near) + np.exp(-(near**2) / 2) / np.sqrt(2 * np.pi))
    return exact - (np.minimum(z, -6) ** 2 - 36) / 2
