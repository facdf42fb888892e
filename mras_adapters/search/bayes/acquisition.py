"""Acquisition functions, which give each candidate a merit. A greater merit is better."""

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

# A candidate that is predicted to add no hypervolume gets at most this logarithm of its gain.
_NO_GAIN = -50.0


class Acquisition(Protocol):
    def __call__(self, x: Array) -> Array: ...

    def believe(self, x: Array) -> None:
        """Treat the pending points with features `x` as results that equal their predictions."""


class ExpectedImprovement:
    """The logarithm of a candidate's expected improvement times its chance of being feasible.

    For the use of the logarithm, see Ament and others (2023, arXiv:2310.20708).
    """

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
    """The Gittins index of a candidate, negated so that a greater merit is better.

    The index is the loss over which the candidate's expected improvement would just equal its
    price. See Xie and others (2024, arXiv:2406.20062). Improvement per unit of cost would instead
    prefer any point that is cheap enough, however poor.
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
    """The logarithm of a candidate's predicted hypervolume gain times its chance of feasibility."""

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
        # Predictions are clipped at the ideal point, since a small error beyond that point would
        # look like a large gain in volume.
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
    """Return the logarithm of each candidate's chance of being feasible.

    The second column of the predictions is the violation. Without that column, the chance is 1.
    """
    return np.asarray(log_ndtr(-means[:, 1:] / deviations[:, 1:]).sum(axis=1))


def _log_h(z: Array) -> Array:
    """Return log h(z), where h(z) = E max(z + N(0, 1), 0) is the standard expected improvement.

    Below z = -6, the function is continued by its leading term, -z² / 2.
    """
    near = np.maximum(z, -6)
    exact = np.log(near * ndtr(near) + np.exp(-(near**2) / 2) / np.sqrt(2 * np.pi))
    return exact - (np.minimum(z, -6) ** 2 - 36) / 2


@cache
def _log_h_table() -> tuple[Array, Array]:
    z = np.linspace(-40, 6, 461)
    return z, _log_h(z)


def _inverse_log_h(values: Array) -> Array:
    """Return the z at which log h(z) equals each value, by interpolation in a table.

    Beyond the table's upper end, h(z) is taken to equal z.
    """
    z, table = _log_h_table()
    return np.where(values < table[-1], np.interp(values, table, z), np.exp(values.clip(0, 600)))
