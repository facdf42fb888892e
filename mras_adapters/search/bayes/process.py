"""The opening's surrogate: a Gaussian process with a length scale for each parameter.

Its kernel mixes Matérn 5/2 with a share of Matérn 1/2, the `roughness`, which lets the function
have kinks and steps. Both are e^-r times a polynomial, so the mixture costs what one does.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._common import Array
from .features import Features, squared_distances
from .targets import Targets

_FAR = 60.0  # a distance at which nothing is left of the kernel


class Hyperparameters(NamedTuple):
    lengthscales: Array  # of each feature
    bends: Array  # of each number, from -1 to 1: its length scale changes along its range
    noise: float  # as a share of the signal's variance
    roughness: float
    knee: float  # the gap above the best loss from which losses count by their logarithm

    def scaled(self, x: Array, bows: Array) -> Array:
        """Features in which the kernel's r is the plain distance."""
        x = x.copy()
        x[:, : len(self.bends)] += self.bends * bows
        x *= math.sqrt(5) / self.lengthscales
        return x


def distances(a: Array, b: Array) -> Array:
    """Large arrays are reused, here and below: they cost most."""
    squares = squared_distances(a, b)
    return np.sqrt(squares.clip(0, _FAR**2, out=squares), out=squares)


def _kernel(r: Array, roughness: float) -> Array:
    """Overwrites `r`."""
    kernel = r * ((1 - roughness) / 3)
    kernel += 1 - roughness
    kernel *= r
    kernel += 1
    kernel *= np.exp(np.negative(r, out=r), out=r)
    return kernel


class GaussianProcess:
    """Predicts every column of the targets with one kernel.

    Without real noise, the noise term is detail too fine to model. A new point draws its own share
    of it, which may be the share that beats the best.
    """

    def __init__(
        self,
        x: Array,
        targets: Targets,
        features: Features,
        fitted: Hyperparameters,
        noisy: bool,
    ) -> None:
        self._features, self._fitted = features, fitted
        self._prior_variance = 1 if noisy else 1 + fitted.noise
        self.values = targets.warped(fitted.knee)
        scaled = fitted.scaled(x, features.bows(x))
        self._centre = scaled.mean(axis=0)
        self._x = scaled - self._centre
        r = distances(self._x, self._x)
        np.fill_diagonal(r, 0)
        noises = fitted.noise + targets.noise
        self._root = inverse_root(_kernel(r, fitted.roughness), noises)
        ones, whitened = self._root.sum(axis=1), self._root @ self.values
        self._mean = ones @ whitened / (ones @ ones)
        self._whitened = whitened - ones[:, None] * self._mean
        self._signals = np.sqrt((self._whitened**2).mean(axis=0)) + 1e-9
        # What the results would have been without their noise.
        self.smoothed = self.values - noises[:, None] * (self._root.T @ self._whitened)

    def _scaled(self, x: Array) -> Array:
        return self._fitted.scaled(x, self._features.bows(x)) - self._centre

    def _links(self, scaled: Array) -> Array:
        return _kernel(distances(scaled, self._x), self._fitted.roughness) @ self._root.T

    def predict(self, x: Array) -> tuple[Array, Array]:
        """Means and standard deviations, one column a target."""
        links = self._links(self._scaled(x))
        variances = np.maximum(self._prior_variance - np.einsum("ij,ij->i", links, links), 1e-12)
        return self._mean + links @ self._whitened, np.sqrt(variances)[:, None] * self._signals

    def expect(self, x: Array) -> Array:
        """Take the prediction at one pending point as its result, and return it."""
        scaled = self._scaled(x[None])
        link = self._links(scaled)[0]
        pivot = math.sqrt(max(1 - link @ link, 0) + self._fitted.noise)
        predicted, n = self._mean + link @ self._whitened, len(link)
        root = np.zeros((n + 1, n + 1))
        root[:n, :n], root[n, :n], root[n, n] = self._root, -link @ self._root / pivot, 1 / pivot
        self._root, self._x = root, np.vstack([self._x, scaled])
        self._whitened = np.vstack([self._whitened, 0 * predicted])
        return predicted


def inverse_root(kernel: Array, noise: Array) -> Array:
    """The inverse Cholesky factor; of the diagonal alone, if rounding has spoilt the rest."""
    kernel.flat[:: len(kernel) + 1] += noise
    factor, failed = lapack.dpotrf(kernel, lower=1)
    if failed:
        return np.diag(kernel.diagonal() ** -0.5)
    return lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
