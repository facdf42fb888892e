"""Gaussians with a full or a diagonal covariance, truncated to a box.

Coordinates are drawn in turn, each from its normal distribution given the earlier coordinates,
truncated to its bounds. This way of sampling needs no rejection, however many dimensions there are,
and it has an exact density. With a diagonal covariance it gives the usual truncated normal
distribution.
"""

import math
from typing import Self

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtr, ndtri

from .._common import Array, Rng
from .base import Blend, Model

# The distance, in standard deviations, beyond which the mass of a normal tail is lost in rounding.
# The density needs no correction for a bound that is farther away.
_NO_MASS = 8.3
# The least and the greatest variance allowed, which keep clear of underflow and overflow.
_VARIANCES = (1e-200, 1e200)


class Gaussian(Model):
    """A Gaussian truncated to the box from `low` to `high`.

    `covariance` is a matrix, or a vector of variances for the diagonal family.
    """

    def __init__(self, mean: Array, covariance: Array, low: Array, high: Array) -> None:
        self.low, self.high = low, high
        self.full = covariance.ndim == 2
        self._bounded = bool(np.isfinite(low).any() or np.isfinite(high).any())
        self._place(mean, covariance)

    def _place(self, mean: Array, covariance: Array) -> None:
        """Set the mean, clipped to the box, the covariance, and the factors derived from it."""
        self.mean = np.minimum(np.maximum(mean, self.low), self.high)
        if self.full:
            self.covariance, self._factor = _factorise(covariance)
            self._inverse = lapack.dtrtri(self._factor, lower=1)[0]
            self._pivots = self._factor.diagonal()
            self.deviations = np.sqrt(self.covariance.diagonal())
        else:
            self.covariance = covariance.clip(*_VARIANCES)
            self._factor = self._pivots = self.deviations = np.sqrt(self.covariance)

    def at(self, mean: Array, covariance: Array) -> Self:
        """Return a copy with this mean and covariance, and the same box."""
        moved = object.__new__(type(self))
        moved.__dict__.update(self.__dict__)  # `copy.copy` takes ten times as long.
        moved._place(mean, covariance)
        return moved

    def colour(self, normals: Array) -> Array:
        """Turn standard normal vectors into steps with this covariance."""
        return normals @ self._factor.T if self.full else normals * self._factor

    def whiten(self, steps: Array) -> Array:
        """Turn steps with this covariance into standard normal vectors: the inverse of `colour`."""
        return steps @ self._inverse.T if self.full else steps / self._factor

    def marginal_factor(self, columns: Array) -> Array:
        """Return the Cholesky factor of the covariance of the coordinates `columns`."""
        if not self.full:
            return np.diag(self._factor[columns])
        return _factorise(self.covariance[np.ix_(columns, columns)])[1]

    def sample(self, rng: Rng, count: int) -> Array:
        return self.drawn_from(rng.standard_normal((count, len(self.mean))), rng)

    def drawn_from(self, normals: Array, rng: Rng) -> Array:
        """Return the draws that these standard normal vectors stand for."""
        rows = self.colour(normals)
        rows += self.mean
        if self._bounded:
            self._redraw_outliers(rows, normals, rng)
        return rows

    def _redraw_outliers(self, rows: Array, normals: Array, rng: Rng) -> None:
        """Redraw, in place, each coordinate outside the box from its truncated distribution."""
        while (outside := (rows < self.low) | (rows > self.high)).any():
            if not self.full:
                i, j = np.divmod(np.flatnonzero(outside), rows.shape[1])
                rows[i, j] = self._redrawn(rows[i, j], normals[i, j], j, rng)[0]
                return
            # Later coordinates depend on earlier ones, so each row's first outlier goes first.
            i = np.flatnonzero(outside.any(axis=1))
            j = outside[i].argmax(axis=1)
            values, new_normals = self._redrawn(rows[i, j], normals[i, j], j, rng)
            rows[i] += (new_normals - normals[i, j])[:, None] * self._factor.T[j]
            rows[i, j] = values

    def _redrawn(self, values: Array, normals: Array, j: Array, rng: Rng) -> tuple[Array, Array]:
        """Return new values of the coordinates `j`, and the standard normal numbers behind them."""
        low, high, pivot = self.low[j], self.high[j], self._pivots[j]
        centre = values - pivot * normals
        redrawn = truncated((low - centre) / pivot, (high - centre) / pivot, rng.random(len(j)))
        return np.fmin(np.fmax(centre + pivot * redrawn, low), high), redrawn

    def log_density(self, rows: Array) -> Array:
        normals = self.whiten(rows - self.mean)
        constant = np.log(self._pivots).sum() + len(self.mean) * math.log(2 * math.pi) / 2
        density = -0.5 * np.einsum("ij,ij->i", normals, normals) - constant
        if self._bounded:
            below = (self.low - rows) / self._pivots + normals
            above = (self.high - rows) / self._pivots + normals
            if below.max() > -_NO_MASS or above.min() < _NO_MASS:
                mass = np.where(below > 0, ndtr(-below) - ndtr(-above), ndtr(above) - ndtr(below))
                density -= np.log(np.maximum(mass, 1e-300)).sum(axis=1)
        return density

    def scatter(self, steps: Array, weights: Array) -> Array:
        """Return the weighted second moment of `steps`, in the shape of the covariance."""
        return (steps.T * weights) @ steps if self.full else weights @ steps**2

    def outer(self, step: Array) -> Array:
        """Return the outer product of `step` with itself, in the shape of the covariance."""
        return step[:, None] * step if self.full else step**2

    def diagonal(self, variances: Array) -> Array:
        """Return the diagonal matrix of `variances`, in the shape of the covariance."""
        return np.diag(variances) if self.full else variances

    def blend(self, rows: Array, weights: Array, step: float, how: Blend = "moments") -> Self:
        fitted_mean = weights @ rows
        fitted = self.scatter(rows - fitted_mean, weights)
        shift = fitted_mean - self.mean
        if how == "deviation":  # equation (10) of Fu, Hu and Marcus's 2006 survey
            factor = step * self.at(fitted_mean, fitted)._factor + (1 - step) * self._factor
            covariance = factor @ factor.T if self.full else factor**2
        else:
            covariance = step * fitted + (1 - step) * self.covariance
        if how == "moments":  # equation (9) of the MARS paper (Hu and Hu, 2010)
            covariance += step * (1 - step) * self.outer(shift)
        if how == "about the old mean":
            covariance += step * self.outer(shift)
        mean = fitted_mean if how == "variance only" else self.mean + step * shift
        return self.at(mean, covariance)

    def spread(self) -> float:
        """Return the root mean square of the deviations."""
        return math.sqrt(self.deviations @ self.deviations / len(self.deviations))

    def log_size(self) -> float:
        """Return the logarithm of the geometric mean of the deviations along the principal axes."""
        return float(np.log(self._pivots).mean())

    def reach(self) -> float:
        """Return the length, in standard deviations, that a drawn step hardly ever exceeds."""
        return math.sqrt(len(self.mean)) + 2

    def at_least(self, deviations: Array) -> Self:
        """Return the model with each standard deviation raised to at least `deviations`."""
        lacking = np.maximum(deviations**2 - self.deviations**2, 0)
        if not lacking.any():
            return self
        return self.at(self.mean, self.covariance + self.diagonal(lacking))

    def typical(self) -> Array:
        return self.mean

    def population(self) -> int:
        return 4 + int(3 * math.log(len(self.mean)))


def truncated(below: Array, above: Array, shares: Array) -> Array:
    """Return the quantiles `shares` of the standard normal truncated to [`below`, `above`]."""
    # The distribution function is accurate only in the lower tail, so an interval above zero is
    # mirrored.
    side = np.where(below > 0, -1.0, 1.0)
    first, last = ndtr(side * below), ndtr(side * above)
    return np.fmin(np.fmax(side * ndtri(first + shares * (last - first)), below), above)


def _factorise(covariance: Array) -> tuple[Array, Array]:
    """Return the covariance and its Cholesky factor.

    A covariance that has no usable factor is first repaired, by as small a change as possible.
    """
    factor, failed = lapack.dpotrf(covariance, lower=1)
    pivots = factor.diagonal()
    if not failed and pivots.min() > 1e-100 and pivots.max() < 1e100:
        return covariance, factor
    variances = np.nan_to_num(covariance.diagonal(), nan=1).clip(*_VARIANCES)
    if np.isfinite(covariance).all() and covariance.max() < _VARIANCES[1]:
        for jitter in (1e-14, 1e-11, 1e-8):
            repaired = covariance + np.diag(jitter * variances)
            factor, failed = lapack.dpotrf(repaired, lower=1)
            if not failed:
                return repaired, factor
    return np.diag(variances), np.diag(np.sqrt(variances))
