"""What a candidate promises, in logarithms, times its chance of being feasible."""

import numpy as np
from scipy.special import log_ndtr, ndtr

from ..._common import Array, Rng
from ...results.hypervolume import Hypervolume
from . import constants
from .process import GaussianProcess

_NO_GAIN = -50.0  # the logarithm for a candidate that is predicted to add no volume


class Acquisition:
    """Log expected improvement (Ament and others, 2023, arXiv:2310.20708) on the best `attained`.

    With several objectives, some asks go to one of them alone, which extends the front's ends. For
    the others it is the hypervolume that a cautious prediction adds to the front.
    """

    def __init__(self, process: GaussianProcess, attained: Array, exploration: float) -> None:
        self._process = process
        self._exploration = exploration
        count = process.objectives
        self._bests = attained[:, :count].min(axis=0)
        self._volume = None
        if count > 1:
            self._volume = Hypervolume(attained[:, :count], process.values[:, :count])

    def __call__(self, x: Array, objective: int | None, rng: Rng) -> Array:
        means, deviations = self._process.predict(x)
        count = self._process.objectives
        log_feasible = log_ndtr(-means[:, count:] / deviations[:, count:]).sum(axis=1)
        if objective is None and self._volume is not None:
            doubt = constants.MOST_DOUBT * rng.random()
            gains = self._volume.gains((means + doubt * deviations)[:, :count])
            return np.where(gains > 0, np.log(np.abs(gains)), _NO_GAIN * (1 - gains)) + log_feasible
        j = objective or 0
        deviation = self._exploration * deviations[:, j]
        return np.log(deviation) + _log_h((self._bests[j] - means[:, j]) / deviation) + log_feasible

    def believe(self, x: Array) -> None:
        """Allow for points that are being evaluated."""
        for predicted in map(self._process.believe, x):
            losses, violations = np.split(predicted, [self._process.objectives])
            if (violations > 0).any():
                continue
            self._bests = np.minimum(self._bests, losses)
            if self._volume is not None:
                self._volume.add(losses[None])


def _log_h(z: Array) -> Array:
    """log E max(z + N(0, 1), 0); far in the tail, its leading term."""
    near = np.maximum(z, -6)
    exact = np.log(near * ndtr(near) + np.exp(-(near**2) / 2) / np.sqrt(2 * np.pi))
    return exact - (np.minimum(z, -6) ** 2 - 36) / 2
