"""The papers' test functions, to be minimised. Each takes points as the columns of `x`."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

FOXHOLES_MINIMUM, SHEKEL_MINIMUM = 0.998003837794449, -10.153199679058229
_HOLES = np.array([(a, b) for b in range(-32, 33, 16) for a in range(-32, 33, 16)], dtype=float)
_WELLS = np.array([[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7]], float)


def _indices(x: Array) -> Array:
    return np.arange(1.0, len(x) + 1)[:, None]


def quadratic(x: Array) -> Array:
    return (x**2).sum(axis=0)


def rosenbrock(x: Array) -> Array:
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2).sum(axis=0)


def foxholes(x: Array) -> Array:
    squares = (x - _HOLES[:, :, None]) ** 2
    depths = np.arange(1, 26)[:, None] + (squares * squares * squares).sum(axis=1)
    return 1 / (0.002 + (1 / depths).sum(axis=0))


def corana(x: Array) -> Array:
    z = 0.2 * np.floor(np.abs(x) / 0.2 + 0.49999) * np.sign(x)
    terms = np.where(np.abs(x - z) < 0.05, 0.15 * (z - 0.05 * np.sign(z)) ** 2, x**2)
    return np.array([1, 1000, 10, 100]) @ terms


def goldstein_price(x: Array) -> Array:
    a, b = x
    first = 19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2
    second = 18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2
    return (1 + (a + b + 1) ** 2 * first) * (30 + (2 * a - 3 * b) ** 2 * second)


def trigonometric(x: Array) -> Array:
    squares = (x - 0.9) ** 2
    sines = np.sin(7 * squares) ** 2
    return (8 * sines + 24 * sines * (1 - sines) + squares).sum(axis=0)  # sin 2t = 2 sin t cos t


def shekel(x: Array) -> Array:
    distances = ((x - _WELLS[:, :, None]) ** 2).sum(axis=1)
    return -(1 / (distances + np.array([0.1, 0.2, 0.2, 0.4, 0.4])[:, None])).sum(axis=0)


def powell(x: Array, stride: int = 1) -> Array:
    """Return Powell's singular function, summed over windows of four coordinates.

    The survey starts a window at every coordinate, and the MARS paper uses a stride of two.
    """
    a, b, c, d = (x[i : len(x) - 3 + i : stride] for i in range(4))
    quartic = ((b - 2 * c) ** 2) ** 2 + 10 * ((a - d) ** 2) ** 2
    return ((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + quartic).sum(axis=0)


def griewank(x: Array) -> Array:
    return (x**2).sum(axis=0) / 4000 - np.cos(x / np.sqrt(_indices(x))).prod(axis=0) + 1


def pinter(x: Array) -> Array:
    i, before, after, sines = _indices(x), np.roll(x, 1, axis=0), np.roll(x, -1, axis=0), np.sin(x)
    waves = 20 * np.sin(before * sines - x + np.roll(sines, -1, axis=0)) ** 2
    logs = np.log10(1 + i * (before**2 - 2 * x + 3 * after - np.cos(x) + 1) ** 2)
    return (i * (x**2 + waves + logs)).sum(axis=0)
