"""A Gaussian process with a length scale for each parameter, and an unknown constant mean.

The kernel mixes Matérn 5/2 with a share of Matérn 1/2, the `roughness`, which lets the function
have kinks and steps. Both kernels are e^-r times a polynomial, so the mixture costs no more than a
single kernel. See Rasmussen and Williams, "Gaussian Processes for Machine Learning" (2006),
chapters 2 and 4.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._common import Array
from .targets import Targets

# Distances are capped at this value, at which the kernel is practically zero.
_FAR = 60.0
# This much noise is always added, to keep the kernel matrix positive definite.
_JITTER = 1e-6


class Hyperparameters(NamedTuple):
    """The fitted settings of the kernel and of the output warping.

    Attributes:
        lengthscales: The length scale of each feature.
        noise: The noise's variance, as a share of the signal's variance.
        roughness: The share of the Matérn 1/2 kernel in the mixture.
        offset: The gap above the best loss beyond which the output warping is logarithmic.
    """

    lengthscales: Array
    noise: float
    roughness: float
    offset: float

    def scaled(self, x: Array) -> Array:
        """Return the features `x`, scaled so that the kernel's r is the Euclidean distance."""
        return x * (math.sqrt(5) / self.lengthscales)


def distances(a: Array, b: Array) -> Array:
    """Return the Euclidean distance between each row of `a` and each row of `b`.

    This function and `_kernel` work in place, since allocating large arrays is their main cost.
    """
    squares = a @ (-2 * b.T)
    squares += np.einsum("ij,ij->i", a, a)[:, None]
    squares += np.einsum("ij,ij->i", b, b)
    if a is b:
        np.fill_diagonal(squares, 0)
    return np.sqrt(squares.clip(0, _FAR**2, out=squares), out=squares)


def _kernel(r: Array, roughness: float) -> Array:
    """Return the kernel (1 + (1 - roughness) (r + r² / 3)) e^-r. The array `r` is overwritten."""
    kernel = r * ((1 - roughness) / 3)
    kernel += 1 - roughness
    kernel *= r
    kernel += 1
    kernel *= np.exp(np.negative(r, out=r), out=r)
    return kernel


def inverse_root(kernel: Array, noise: Array) -> Array:
    """Add `noise` to the diagonal of `kernel` in place, and return the inverse Cholesky factor.

    If rounding makes the factorization fail, only the matrix's diagonal is used.
    """
    kernel.flat[:: len(kernel) + 1] += noise + _JITTER
    factor, failed = lapack.dpotrf(kernel, lower=1)
    if failed:
        return np.diag(kernel.diagonal() ** -0.5)
    return lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]


class GaussianProcess:
    """Predicts every column of the warped targets with one kernel."""

    def __init__(self, x: Array, targets: Targets, fitted: Hyperparameters) -> None:
        self._fitted = fitted
        self._centre = x.mean(axis=0)
        self._x = fitted.scaled(x - self._centre)
        self.values = targets.warped(fitted.offset)
        noises = fitted.noise + targets.noise
        self._root = inverse_root(_kernel(distances(self._x, self._x), fitted.roughness), noises)
        ones = self._root.sum(axis=1)
        self._mean = ones @ (self._root @ self.values) / (ones @ ones)
        self._whitened = self._root @ (self.values - self._mean)
        self.signals = np.sqrt((self._whitened**2).mean(axis=0)) + 1e-9
        # These are the estimates of the warped targets without their noise.
        self.smoothed = self.values - noises[:, None] * (self._root.T @ self._whitened)

    def _whitened_covariances(self, scaled: Array) -> Array:
        return _kernel(distances(scaled, self._x), self._fitted.roughness) @ self._root.T

    def predict(self, x: Array) -> tuple[Array, Array]:
        """Return the means and the standard deviations at `x`, with a column for each target."""
        v = self._whitened_covariances(self._fitted.scaled(x - self._centre))
        variances = np.maximum(1 - np.einsum("ij,ij->i", v, v), 1e-12)
        return self._mean + v @ self._whitened, np.sqrt(variances)[:, None] * self.signals

    def believe(self, x: Array) -> Array:
        """Take the prediction at a pending point as its result, and return it.

        This is the kriging believer (Ginsbourger and others, 2010,
        doi:10.1007/978-3-642-10701-6_6).
        """
        scaled = self._fitted.scaled(x[None] - self._centre)
        v = self._whitened_covariances(scaled)[0]
        pivot = math.sqrt(max(1 - v @ v, 0) + self._fitted.noise + _JITTER)
        predicted = self._mean + v @ self._whitened
        root = np.zeros((len(v) + 1, len(v) + 1))
        root[:-1, :-1] = self._root
        root[-1] = np.append(-v @ self._root, 1) / pivot
        self._root = root
        self._x = np.vstack([self._x, scaled])
        self._whitened = np.vstack([self._whitened, np.zeros_like(predicted)])
        return predicted
