"""A Gaussian process with a length scale for each parameter, and an unknown constant mean.

Its kernel mixes Matérn 5/2 with a share of Matérn 1/2, the `roughness`, which lets the function
have kinks and steps. Both are e^-r times a polynomial, so the mixture costs what one does. See
Rasmussen and Williams, "Gaussian Processes for Machine Learning" (2006), chapters 2 and 4.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._common import Array
from .targets import Targets

_FAR = 60.0  # a distance at which nothing is left of the kernel
_JITTER = 1e-6  # the least noise, which keeps the kernel's matrix positive


class Hyperparameters(NamedTuple):
    lengthscales: Array  # of each feature
    noise: float  # as a share of the signal's variance
    roughness: float
    offset: float  # of the output warping

    def scaled(self, x: Array) -> Array:
        """Features in which the kernel's r is the plain distance."""
        return x * (math.sqrt(5) / self.lengthscales)


def distances(a: Array, b: Array) -> Array:
    """Large arrays are reused, here and below: they cost most."""
    squares = a @ (-2 * b.T)
    squares += np.einsum("ij,ij->i", a, a)[:, None]
    squares += np.einsum("ij,ij->i", b, b)
    if a is b:
        np.fill_diagonal(squares, 0)
    return np.sqrt(squares.clip(0, _FAR**2, out=squares), out=squares)


def _kernel(r: Array, roughness: float) -> Array:
    """(1 + (1 - roughness) (r + r² / 3)) e^-r. It overwrites `r`."""
    kernel = r * ((1 - roughness) / 3)
    kernel += 1 - roughness
    kernel *= r
    kernel += 1
    kernel *= np.exp(np.negative(r, out=r), out=r)
    return kernel


def inverse_root(kernel: Array, noise: Array) -> Array:
    """The inverse Cholesky factor; of the diagonal alone, if rounding has spoilt the rest."""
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
        # What the results would have been without their noise.
        self.smoothed = self.values - noises[:, None] * (self._root.T @ self._whitened)

    def _whitened_covariances(self, scaled: Array) -> Array:
        return _kernel(distances(scaled, self._x), self._fitted.roughness) @ self._root.T

    def predict(self, x: Array) -> tuple[Array, Array]:
        """Means and standard deviations, with a column for each target."""
        v = self._whitened_covariances(self._fitted.scaled(x - self._centre))
        variances = np.maximum(1 - np.einsum("ij,ij->i", v, v), 1e-12)
        return self._mean + v @ self._whitened, np.sqrt(variances)[:, None] * self.signals

    def believe(self, x: Array) -> Array:
        """Take the prediction at a pending point as its result, and return it.

        The kriging believer (Ginsbourger and others, 2010, doi:10.1007/978-3-642-10701-6_6).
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
