"""Arithmetic on log weights."""

import math

import numpy as np

from .._common import Array


def normalise(log_weights: Array) -> Array:
    """Return the weights that have these logarithms, scaled to sum to one.

    If the largest logarithm is not finite, the points that cannot be ranked below it get equal
    weights.
    """
    top = log_weights.max()
    weights = np.exp(log_weights - top) if np.isfinite(top) else 1.0 * ~(log_weights < top)
    return weights / weights.sum()


def effective_size(weights: Array) -> float:
    """Return the effective sample size (Σw)² / Σw² of weights that sum to one."""
    return 1 / float(weights @ weights)


def floored(log_weights: Array, share: float) -> Array:
    """Return weights, flattened until their effective sample size is `share` of the points.

    The weights are raised to the largest power, at most 1, that leaves the effective sample size at
    least that large. They sum to one.
    """
    least, weights = share * len(log_weights), normalise(log_weights)
    if effective_size(weights) >= least:
        return weights
    from scipy.optimize import brentq  # slow to import

    gaps = np.fmax(log_weights - log_weights.max(), -1e100)

    def surplus(log_power: float) -> float:
        flattened = np.exp(math.exp(log_power) * gaps)
        return math.log(flattened.sum() ** 2 / (flattened @ flattened) / least)

    # The lower end of the search for the power. At this power no two weights differ by more than a
    # factor of 1 / share, which guarantees the effective sample size.
    low = math.log(math.log(min(share, 1 - 1e-12)) / gaps.min())
    if surplus(low) > 0 > surplus(0):
        low = brentq(surplus, low, 0, xtol=1e-6)
    return normalise(math.exp(low) * gaps)


def per_density(log_densities: Array, spread: float) -> Array:
    """Return log(1 / density), centred, and scaled down to a deviation of at most `spread`.

    The scaling raises 1 / density to a power of at most 1. It does in closed form what `floored`
    does by search: weights whose logarithms have a standard deviation s have an effective sample
    size of about exp(-s²) times the number of points.
    """
    gaps = np.minimum(log_densities.max() - log_densities, 1e100)
    gaps -= gaps.sum() / len(gaps)
    return gaps * min(1.0, spread / (np.sqrt(gaps @ gaps / len(gaps)) + 1e-300))
