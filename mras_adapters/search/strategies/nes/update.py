"""The update of the Gaussian under noise, along the natural gradient of the expected loss."""

import math
from typing import NamedTuple

import numpy as np

from ...._common import Array
from ....models.gaussian import Gaussian
from . import constants

# A point that the model did not draw counts as lying at most this many deviations away.
_FARTHEST = 5.0
# No deviation falls below this share of the first model's, so that a model never becomes singular.
_LEAST_DEVIATION = 1e-12


class Parts(NamedTuple):
    """A generation's losses, each split into two parts. Both parts are positive for a good loss.

    Attributes:
        odd: How far each loss lies below the mean of its mirrored pair. This shows the slope.
        even: How far that mean lies below the usual loss. This shows the curvature.
    """

    odd: Array
    even: Array


def parts_of(losses: Array, pairs: Array) -> Parts:
    """Split finite losses into their parts. Two losses with the same label in `pairs` are a pair.

    A loss without a partner shows slope and curvature alike, and so counts in both parts.
    """
    _, groups, sizes = np.unique(pairs, return_inverse=True, return_counts=True, equal_nan=False)
    means = (np.bincount(groups, losses) / sizes)[groups]
    usual = np.median(means)
    odd = _clipped(np.where(sizes[groups] > 1, means, usual) - losses)
    even = _clipped(usual - means)
    unit = max(np.abs(odd).max(), np.abs(even).max()) or 1.0
    return Parts((odd - odd.mean()) / unit, (even - even.mean()) / unit)


def _clipped(values: Array) -> Array:
    limit = constants.CLIPPING * np.percentile(np.abs(values), 75)
    return values.clip(-limit, limit) if limit else values


class NaturalGradient:
    """Holds the running averages of one search, and updates that search's Gaussian."""

    def __init__(self, dimension: int) -> None:
        self._path = np.zeros(dimension)
        self._curvature_errors = 0.0  # This is the common curvature, in its standard errors.

    def updated(self, model: Gaussian, rows: Array, parts: Parts, is_stale: bool) -> Gaussian:
        """Return the model after a generation that has these rows.

        The generation `is_stale` if most of its points were drawn before the last update.
        """
        size, d = rows.shape
        variance = parts.odd.var() + parts.even.var()
        if not variance:
            return model
        normals = model.whiten(rows - model.mean).clip(-_FARTHEST, _FARTHEST)
        slope = parts.odd @ normals / (size * (parts.odd.std() or 1))
        share = min(1, math.sqrt(size / (2 * d))) * (constants.STALE_STEP if is_stale else 1)
        mean = _moved_mean(model, share * slope)
        curvature = model.scatter(normals, parts.even / (size * math.sqrt(variance)))
        common = float(curvature.trace() if model.full else curvature.sum()) / d
        growth = constants.SIZE_RATE * common * math.sqrt(d) / 2
        # Noise alone gives a short slope, which must not move the size much.
        clarity = min(1, float(np.linalg.norm(slope)))
        agreement = clarity * self._agreement(model.whiten(mean - model.mean))
        # This is the standard error that the common curvature would have under pure noise.
        error = 2 * math.sqrt(parts.even.var() / variance / (d * size))
        # Stale moves agree merely because they come from the same old model.
        trust = self._flatness(common, error) * (constants.STALE_STEP**2 if is_stale else 1)
        growth += constants.PATH_GAIN * min(agreement, trust * agreement)
        covariance = _reshaped(model, curvature - model.diagonal(np.full(d, common)), size)
        covariance *= math.exp(2 * min(growth, 1))
        return model.at(mean, covariance).at_least(np.full(d, _LEAST_DEVIATION))

    def _agreement(self, move: Array) -> float:
        """Add the mean's move to the path, and return how well it agreed with the earlier moves."""
        direction = move / (np.linalg.norm(move) or 1)
        agreement = float(self._path @ direction)
        rate = constants.MEMORY_RATE
        self._path = (1 - rate) * self._path + math.sqrt(rate * (2 - rate)) * direction
        return agreement

    def _flatness(self, curvature: float, error: float) -> float:
        """Return 1 if the model's width costs nothing so far, falling to 0 as that cost is clear.

        A wide model sees a smoothed function, whose minimum may recede as the model widens. Moves
        that agree must then not widen the model any further.
        """
        errors = curvature / (error or 1)
        self._curvature_errors += constants.MEMORY_RATE * (errors - self._curvature_errors)
        return min(max(1 + self._curvature_errors / constants.CLEAR_CURVATURE, 0), 1)


def _moved_mean(model: Gaussian, slope: Array) -> Array:
    step = constants.STEP * model.colour(slope)
    limits = (constants.TOWARD_BOUND * (end - model.mean) for end in (model.low, model.high))
    return np.asarray(model.mean + step.clip(*limits))


def _reshaped(model: Gaussian, gradient: Array, size: int) -> Array:
    """Return the covariance after a step along `gradient`, which has whitened coordinates."""
    rate = min(constants.MOST_SHAPE_RATE, constants.SHAPE_RATE * math.sqrt(size))
    if not model.full:
        return np.asarray(model.covariance * np.exp(rate * gradient))
    # A full covariance has more entries to learn, so its rate is lower.
    values, axes = np.linalg.eigh(gradient * rate * math.sqrt(2 / (len(gradient) + 1)))
    factor = model.colour((axes * np.exp(values / 2)).T)
    return np.asarray(factor.T @ factor)
