"""Log expected improvement (Ament and others, 2023, arXiv:2310.20708)."""

import numpy as np
from scipy.special import log_ndtr, ndtr

from ..._common import Array
from . import constants
from .process import GaussianProcess


class LogEI:
    """On the best that is `attained`, and times the chance of being feasible.

    With several objectives the improvement is the margin by which a hopeful prediction escapes
    the front, as in maximin improvement (doi:10.1016/j.csda.2015.08.011).
    """

    def __init__(self, process: GaussianProcess, attained: Array, exploration: float) -> None:
        self._process = process
        self._attained = attained[:, : process.objectives]
        self._exploration = exploration

    def __call__(self, x: Array) -> Array:
        means, deviations = self._process.predict(x)
        count = self._process.objectives
        if count == 1:
            margin = self._attained.min() - means[:, 0]
            deviation = self._exploration * deviations[:, 0]
        else:
            optimism = constants.FRONT_OPTIMISM * deviations[:, :count]
            gains = self._attained[:, None] - (means[:, :count] - optimism)
            margin = gains.max(axis=2).min(axis=0)
            deviation = optimism.mean(axis=1)
        log_feasible = log_ndtr(-means[:, count:] / deviations[:, count:]).sum(axis=1)
        return np.log(deviation) + _log_h(margin / deviation) + log_feasible

    def believe(self, x: Array) -> None:
        """Allow for points that are being evaluated."""
        for predicted in map(self._process.believe, x):
            losses, violations = np.split(predicted, [self._process.objectives])
            if (violations <= 0).all():
                self._attained = np.vstack([self._attained, losses])


def _log_h(z: Array) -> Array:
    """log E max(z + N(0, 1), 0); far in the tail, its leading term."""
    near = np.maximum(z, -6)
    exact = np.log(near * ndtr(near) + np.exp(-(near**2) / 2) / np.sqrt(2 * np.pi))
    return exact - (np.minimum(z, -6) ** 2 - 36) / 2
