"""Arithmetic on log weights."""

import math

import numpy as np

from .._common import Array


def normalise(log_weights: Array) -> Array:
    """Weights that sum to one; equal ones if the logarithms cannot tell them apart."""
    top = log_weights.max()
    weights = np.exp(log_weights - top) if np.isfinite(top) else 1.0 * ~(log_weights < top)
    return weights / weights.sum()


def effective_size(weights: Array) -> float:
    """(Σw)² / Σw², for weights that sum to one."""
    return 1 / float(weights @ weights)


def floored(log_weights: Array, share: float) -> Array:
    """Weights raised to the largest power up to 1 that leaves `share` of the points effective."""
    least, weights = share * len(log_weights), normalise(log_weights)
    if effective_size(weights) >= least:
        return weights
    from scipy.optimize import brentq  # slow to import

    gaps = np.fmax(log_weights - log_weights.max(), -1e100)

    def surplus(log_power: float) -> float:
        flattened = np.exp(math.exp(log_power) * gaps)
        return math.log(flattened.sum() ** 2 / (flattened @ flattened) / least)

    # At this power no two weights differ by more than a factor 1 / share, which is enough.
    low = math.log(math.log(min(share, 1 - 1e-12)) / gaps.min())
    if surplus(low) > 0 > surplus(0):
        low = brentq(surplus, low, 0, xtol=1e-6)
    return normalise(math.exp(low) * gaps)


def per_density(log_densities: Array, spread: float) -> Array:
    """The logarithm of 1 / density, raised to the power up to 1 that limits its `spread`.

    This is the weight floor in closed form: weights whose logarithms have a standard deviation s
    leave about exp(-s²) of the points effective.
    """
    gaps = np.minimum(log_densities.max() - log_densities, 1e100)
    gaps -= gaps.sum() / len(gaps)
    return gaps * min(1.0, spread / (np.sqrt(gaps @ gaps / len(gaps)) + 1e-300))
