"""How much a candidate promises, by a Gaussian process."""

import numpy as np
from scipy.special import log_ndtr, ndtr

from ..._common import Array
from .process import GaussianProcess

# With several objectives, in predicted deviations: more of either favours novelty over gain.
_FRONT_OPTIMISM, _FRONT_DEVIATION = 0.5, 0.3


class LogEI:
    """Log expected improvement on what is `attained`, times the chance of being feasible.

    With several objectives the improvement is the margin by which a hopeful prediction escapes
    the front, which is greatest in the front's gaps and beyond its ends.
    """

    def __init__(self, process: GaussianProcess, attained: Array, constrained: bool) -> None:
        self._process, self._constrained = process, constrained
        self._objectives = attained.shape[1] - constrained
        self._attained = attained[:, : self._objectives]

    def __call__(self, x: Array, exploration: float) -> Array:
        """With one objective, `exploration` multiplies the predicted deviation."""
        means, deviations = self._process.predict(x)
        if self._objectives == 1:
            margin, deviation = (
                self._attained.min() - means[:, 0],
                exploration * deviations[:, 0],
            )
        else:
            hopes = (means - _FRONT_OPTIMISM * deviations)[:, : self._objectives]
            gains = [a - h[:, None] for a, h in zip(self._attained.T, hopes.T, strict=True)]
            margin = np.maximum.reduce(gains).min(axis=1)
            deviation = _FRONT_DEVIATION * deviations[:, : self._objectives].mean(axis=1)
        log_ei = np.log(deviation) + _log_gain(margin / deviation)
        if self._constrained:
            log_ei += log_ndtr(-means[:, -1] / deviations[:, -1])
        return log_ei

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
