"""What a candidate promises: a merit, greater for the better one."""

from functools import cache
from typing import Protocol

import numpy as np
from scipy.special import log_ndtr, ndtr

from ..._common import Array
from ...results.hypervolume import REFERENCE_MARGIN, contributions
from ..surrogates.process import GaussianProcess
from . import constants
from .cost import Price
from .polar import Polar

_NO_GAIN = -50.0  # the logarithm for a candidate that is predicted to add no volume


class Acquisition(Protocol):
    def __call__(self, x: Array) -> Array: ...

    def believe(self, x: Array) -> None:
        """Allow for points that are being evaluated."""


class ExpectedImprovement:
    """Its logarithm (Ament and others, 2023, arXiv:2310.20708), times the chance of feasibility."""

    def __init__(self, process: GaussianProcess, best: float, exploration: float) -> None:
        self._process = process
        self._best = best
        self._exploration = exploration

    def __call__(self, x: Array) -> Array:
        means, deviations = self._process.predict(x)
        deviation = self._exploration * deviations[:, 0]
        log_gain = np.log(deviation) + _log_h((self._best - means[:, 0]) / deviation)
        return log_gain + _log_feasible(means, deviations)

    def believe(self, x: Array) -> None:
        for predicted in map(self._process.believe, x):
            if (predicted[1:] <= 0).all():
                self._best = min(self._best, predicted[0])


class GittinsIndex:
    """Minus the loss on which a candidate's expected improvement would just pay its price.

    See Xie and others (2024, arXiv:2406.20062). Improvement per cost would instead prefer any
    point that is cheap enough, however poor.
    """

    def __init__(self, process: GaussianProcess, price: Price, exploration: float) -> None:
        self._process = process
        self._price = price
        self._exploration = exploration

    def __call__(self, x: Array) -> Array:
        means, deviations = self._process.predict(x)
        deviation = self._exploration * deviations[:, 0]
        log_price = self._price.log(x) - _log_feasible(means, deviations)
        log_gain = log_price + np.log(self._process.signals[0] / deviation)
        return np.asarray(-means[:, 0] - deviation * _inverse_log_h(log_gain))

    def believe(self, x: Array) -> None:
        for point in x:
            self._process.believe(point)


class HypervolumeGain:
    """The logarithm of the volume that a prediction adds, times the chance of feasibility."""

    def __init__(
        self, log_radii: GaussianProcess, directions: GaussianProcess, polar: Polar
    ) -> None:
        self._log_radii = log_radii
        self._directions = directions
        self._polar = polar
        self._front = polar.front
        self._reference = 1 + REFERENCE_MARGIN + constants.REFERENCE_GAP * polar.front.shape[1]

    def _predicted(self, x: Array, means: Array) -> Array:
        radii = np.exp(means[:, 0].clip(-100, 100))
        losses = self._polar.joined(radii, self._directions.predict(x)[0])
        # A small error beyond the ideal point would pass for a large volume.
        return np.maximum(losses, self._polar.front.min(axis=0))

    def __call__(self, x: Array) -> Array:
        means, deviations = self._log_radii.predict(x)
        gains = contributions(self._predicted(x, means), self._front, self._reference)
        log_gains = np.where(gains > 0, np.log(np.abs(gains)), _NO_GAIN * (1 - gains))
        return log_gains + _log_feasible(means, deviations)

    def believe(self, x: Array) -> None:
        means = self._log_radii.predict(x)[0]
        feasible = (means[:, 1:] <= 0).all(axis=1)
        self._front = np.vstack([self._front, self._predicted(x, means)[feasible]])


def _log_feasible(means: Array, deviations: Array) -> Array:
    """From a process whose second column, if it has one, is the violation."""
    return np.asarray(log_ndtr(-means[:, 1:] / deviations[:, 1:]).sum(axis=1))


def _log_h(z: Array) -> Array:
    """log E max(z + N(0, 1), 0); far in the tail, its leading term."""
    near = np.maximum(z, -6)
    exact = np.log(near * ndtr(near) + np.exp(-(near**2) / 2) / np.sqrt(2 * np.pi))
    return exact - (np.minimum(z, -6) ** 2 - 36) / 2


@cache
def _log_h_table() -> tuple[Array, Array]:
    z = np.linspace(-40, 6, 461)
    return z, _log_h(z)


def _inverse_log_h(values: Array) -> Array:
    """From a table, beyond whose end h(z) is z."""
    z, table = _log_h_table()
    return np.where(values < table[-1], np.interp(values, table, z), np.exp(values.clip(0, 600)))
