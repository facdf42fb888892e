"""The opening's surrogate: a Gaussian process with a length scale for each parameter."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._common import Array
from ..space.space import Space


class Features:
    """Rows as vectors: numbers as they are, choices one-hot, an inactive parameter neutral."""

    def __init__(self, space: Space) -> None:
        self._numeric, self._centre = space.numeric, space.centre[space.numeric]
        sizes = list(space.choices.values())
        self._sources = np.repeat(np.array(list(space.choices), dtype=int), sizes)
        self._codes = np.concatenate([np.arange(0), *map(np.arange, sizes)])
        self.numbers = len(self._numeric)
        # The parameter that each feature belongs to.
        self.owners = np.repeat(np.arange(self.numbers + len(sizes)), [1] * self.numbers + sizes)

    def __call__(self, rows: Array) -> Array:
        numbers = (rows[:, self._numeric] - self._centre).clip(-1e100, 1e100)
        numbers[np.isnan(numbers)] = 0
        if not self._codes.size:
            return numbers
        return np.hstack([numbers, rows[:, self._sources] == self._codes])


def _distances(a: Array, b: Array) -> Array:
    """Times √5, as the Matérn 5/2 kernel wants them. Large arrays are reused: they cost most."""
    squares = a @ (-10 * b.T)
    squares += 5 * np.einsum("ij,ij->i", a, a)[:, None]
    squares += 5 * np.einsum("ij,ij->i", b, b)
    return np.sqrt(squares.clip(0, 3600, out=squares), out=squares)


def _kernel(a: Array, b: Array) -> Array:
    distances = _distances(a, b)
    kernel = distances / 3
    kernel += 1
    kernel *= distances
    kernel += 1
    kernel *= np.exp(np.negative(distances, out=distances), out=distances)
    return kernel


def _inverse_root(kernel: Array, noise: Array) -> Array:
    """The inverse Cholesky factor; of the diagonal alone, if rounding has spoilt the rest."""
    kernel.flat[:: len(kernel) + 1] += noise
    factor, failed = lapack.dpotrf(kernel, lower=1)
    return np.diag(kernel.diagonal() ** -0.5) if failed else lapack.dtrtri(factor, lower=1)[0]


def _prior(x: Array, features: Features, noisy: bool) -> tuple[Array, Array]:
    """Mean and precision of the log length scales, and last of the log noise."""
    count = features.owners[-1] + 1
    usual = np.ones(count)
    if (spreads := x[:, : features.numbers].std(axis=0)).size:
        usual[: features.numbers] = np.maximum(spreads, 0.3 * spreads.mean() + 1e-12)
    mean = np.append(np.log(0.8 * math.sqrt(count) * usual), -1.0 if noisy else -6.0)
    own = np.append(np.full(count, 0.7), 2.0 if noisy else 4.0)
    shared = np.append(np.full(count, 0.7), 0)  # a rough function is rough along every axis
    return mean, np.linalg.inv(np.diag(own**2) + np.outer(shared, shared))


class Targets(NamedTuple):
    values: Array  # one column for each quantity to predict
    noise: Array  # each row's own noise, as a share of the signal
    constrained: bool = False  # whether the last column holds the violation


def fit_lengthscales(
    x: Array, targets: Targets, features: Features, noisy: bool
) -> tuple[Array, float]:
    """The most probable length scale of each feature, and the noise as a share of the signal."""
    from scipy.optimize import minimize  # slow to import

    (n, outputs), owners = targets.values.shape, features.owners
    x, y = x - x.mean(axis=0), targets.values - targets.values.mean(axis=0)
    mean, precision = _prior(x, features, noisy)

    def cost(logs: Array) -> tuple[float, Array]:
        scaled, noise = x * np.exp(-logs[owners]), math.exp(logs[-1])
        distances = _distances(scaled, scaled)
        decay = np.exp(-distances)
        slope = decay * (1 + distances)
        # The constant 1 stands for the unknown mean.
        root = _inverse_root(slope + decay * distances**2 / 3 + 1, noise + targets.noise)
        inverse = root.T @ root
        alphas = inverse @ y
        signals = np.einsum("ij,ij->j", alphas, y) / n + 1e-12
        value = n / 2 * np.log(signals).sum() - outputs * np.log(root.diagonal()).sum()
        misfit = outputs * inverse - (alphas / signals) @ alphas.T
        pull = misfit * slope
        each = np.einsum("ij,ij->j", scaled, pull.sum(axis=1)[:, None] * scaled - pull @ scaled)
        gradient = np.append(5 / 3 * np.bincount(owners, each), noise * misfit.trace() / 2)
        penalty = precision @ (logs - mean)
        return value + (logs - mean) @ penalty / 2, gradient + penalty

    # The noise starts high: when it is low, its gradient is too flat to lead anywhere.
    start = np.append(mean[:-1], max(mean[-1], -3.5))
    limits = [(log - 4, log + 4) for log in mean[:-1]] + [(-14, 3)]
    options = {"maxfun": 15, "ftol": 1e-3}
    logs = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=limits, options=options).x
    logs = logs if np.isfinite(logs).all() else start
    return np.exp(logs[owners]), math.exp(logs[-1])


class GaussianProcess:
    """Predicts every column of the targets with one kernel.

    Without real noise, the noise term is roughness too fine to model. A new point draws its own
    share of it, which may be the share that beats the best.
    """

    def __init__(
        self, x: Array, targets: Targets, lengthscales: Array, noise: float, noisy: bool
    ) -> None:
        self._centre, self._lengthscales, self._noise = x.mean(axis=0), lengthscales, noise
        self._prior_variance = 1 if noisy else 1 + noise
        self._x = (x - self._centre) / lengthscales
        self._root = _inverse_root(_kernel(self._x, self._x), noise + targets.noise)
        ones, whitened = self._root.sum(axis=1), self._root @ targets.values
        self._mean = ones @ whitened / (ones @ ones)
        self._whitened = whitened - ones[:, None] * self._mean
        self._signals = np.sqrt((self._whitened**2).mean(axis=0)) + 1e-9

    def predict(self, x: Array) -> tuple[Array, Array]:
        """Means and standard deviations, one column a target."""
        links = _kernel((x - self._centre) / self._lengthscales, self._x) @ self._root.T
        variances = np.maximum(self._prior_variance - np.einsum("ij,ij->i", links, links), 1e-12)
        return self._mean + links @ self._whitened, np.sqrt(variances)[:, None] * self._signals

    def expect(self, x: Array) -> Array:
        """Take the prediction at one pending point as its result, and return it."""
        scaled = (x[None] - self._centre) / self._lengthscales
        link = self._root @ _kernel(scaled, self._x)[0]
        pivot = math.sqrt(max(1 - link @ link, 0) + self._noise)
        predicted, n = self._mean + link @ self._whitened, len(link)
        root = np.zeros((n + 1, n + 1))
        root[:n, :n], root[n, :n], root[n, n] = self._root, -link @ self._root / pivot, 1 / pivot
        self._root, self._x = root, np.vstack([self._x, scaled])
        self._whitened = np.vstack([self._whitened, 0 * predicted])
        return predicted
