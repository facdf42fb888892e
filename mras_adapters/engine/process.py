"""The opening's surrogate: a Gaussian process with a length scale for each parameter."""

import math

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from .._common import Array
from ..space.space import Space
from .knobs import K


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
    kernel = distances * (K.get("m52", 1) / 3)
    kernel += 1
    kernel *= distances
    kernel += 1
    kernel *= np.exp(np.negative(distances, out=distances), out=distances)
    return kernel


def _trend(x, unit):
    z = x / unit
    return np.hstack([z, z * z / 1.5]) * math.sqrt(K.get("trend", 0) / x.shape[1])


def fit_scales(x: Array, targets: Array, features: Features, noisy: bool) -> tuple[Array, float]:
    """The most probable length scale of each feature, and the noise as a share of the signal."""
    n, owners = len(x), features.owners
    x, y = x - x.mean(axis=0), targets - targets.mean(axis=0)
    count = owners[-1] + 1
    usual = np.ones(count) * K.get("catls", 1.0)
    spreads = x[:, : features.numbers].std(axis=0)
    usual[: features.numbers] = np.maximum(spreads, 0.3 * spreads.mean() + 1e-100) if spreads.size else 1
    centre = np.append(np.log(usual * K.get("ls", 1.4) * math.sqrt(count)), -1.0 if noisy else K.get("nz", -8.0))
    widths = np.append(np.full(count, K.get("lsw", 0.7)), 2.0)

    shared = np.append(np.full(count, K.get("lsc", 0.7)), 0)
    precision = np.linalg.inv(np.diag(widths**2) + np.outer(shared, shared))

    phi = _trend(x, x.std(axis=0) + 0.1 * x.std(axis=0).mean() + 1e-100)
    trend = phi @ phi.T

    def cost(z: Array) -> tuple[float, Array]:
        logs = centre + z
        scaled, noise = x * np.exp(-logs[owners]), math.exp(logs[-1])
        distances = _distances(scaled, scaled)
        decay = np.exp(-distances)
        slope = decay * (1 + distances) if K.get("m52", 1) else 3 * decay
        kernel = decay * (1 + distances + K.get("m52", 1) * distances**2 / 3) + 1  # the constant stands for an unknown mean
        kernel += trend
        kernel.flat[:: n + 1] += noise
        factor = lapack.dpotrf(kernel, lower=1)[0]
        root = lapack.dtrtri(factor, lower=1)[0]
        inverse = root.T @ root
        alphas = inverse @ y
        signals = np.einsum("ij,ij->j", alphas, y) / n + 1e-12
        value = n / 2 * np.log(signals).sum() + y.shape[1] * np.log(factor.diagonal()).sum()
        misfit = y.shape[1] * inverse - (alphas / signals) @ alphas.T
        pull = misfit * slope
        by_feature = np.einsum("ij,ij->j", scaled, pull.sum(axis=1)[:, None] * scaled - pull @ scaled)
        gradient = np.append(5 / 3 * np.bincount(owners, by_feature), noise * misfit.trace() / 2)
        return value + z @ precision @ z / 2, gradient + precision @ z

    limits = [(-4.0, 4.0)] * count + [(-8.0, 3.0 - centre[-1])]
    found = minimize(
        cost, 0 * centre, jac=True, method="L-BFGS-B", bounds=limits,
        options={"maxfun": K.get("maxfun", 15), "ftol": 1e-3},
    )  # fmt: skip
    logs = centre + np.nan_to_num(found.x)
    return np.exp(logs[owners]), math.exp(logs[-1])


class Process:
    """Predicts every column of `targets` with one kernel."""

    def __init__(self, x: Array, targets: Array, scales: Array, noise: float) -> None:
        self._centre, self._scales, self._noise = x.mean(axis=0), scales, noise
        self._x = (x - self._centre) / scales
        self._u = (x.std(axis=0) + 0.1 * x.std(axis=0).mean() + 1e-100) / scales
        self._phi = _trend(self._x, self._u)
        kernel = _kernel(self._x, self._x) + self._phi @ self._phi.T
        kernel.flat[:: len(x) + 1] += noise
        self._root = lapack.dtrtri(lapack.dpotrf(kernel, lower=1)[0], lower=1)[0]
        ones, whitened = self._root.sum(axis=1), self._root @ targets
        self._mean = targets.mean(axis=0) + K["pess"] if K.get("pess") else ones @ whitened / (ones @ ones)
        self._whitened = whitened - ones[:, None] * self._mean
        self._signals = np.sqrt((self._whitened**2).mean(axis=0)) + 1e-9

    def predict(self, x: Array) -> tuple[Array, Array]:
        """Means and standard deviations, one column a target."""
        z = (x - self._centre) / self._scales
        phi = _trend(z, self._u)
        links = (_kernel(z, self._x) + phi @ self._phi.T) @ self._root.T
        variances = np.maximum(1 + (phi**2).sum(axis=1) - np.einsum("ij,ij->i", links, links), 1e-12)
        return self._mean + links @ self._whitened, np.sqrt(variances)[:, None] * self._signals

    def expect(self, x: Array) -> Array:
        """Take the prediction at one pending point as its result, and return it."""
        scaled = (x[None] - self._centre) / self._scales
        link = self._root @ _kernel(scaled, self._x)[0]
        pivot = math.sqrt(max(1 - link @ link, 0) + self._noise)
        predicted, n = self._mean + link @ self._whitened, len(link)
        root = np.zeros((n + 1, n + 1))
        root[:n, :n], root[n, :n], root[n, n] = self._root, -link @ self._root / pivot, 1 / pivot
        self._root, self._x = root, np.vstack([self._x, scaled])
        self._phi = _trend(self._x, self._u)
        self._whitened = np.vstack([self._whitened, 0 * predicted])
        return predicted
