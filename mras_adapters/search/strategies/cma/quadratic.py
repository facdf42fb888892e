"""The surrogate of CMA-ES: a quadratic that is fitted by weighted least squares.

The fit is made in the model's whitened coordinates, in which the model is a standard normal.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from ...._common import Array
from ....models.gaussian import Gaussian
from . import constants

MOST_DIMENSIONS = 128
# The quadratic has cross terms in up to this many dimensions. In more, they cost too much CPU.
_FULL_UP_TO = 24
# These are the dampings that `Quadratic.minima` tries, as multiples of the gradient's norm.
_DAMPINGS = np.append(1e-9, 1.5 ** np.arange(-30.0, 8))


@lru_cache(maxsize=16)
def _terms(dimension: int, full: bool) -> tuple[Array, Array]:
    """Return the index pairs (i, j) of the second-order terms. Only `full` has cross terms."""
    return np.triu_indices(dimension) if full else (np.arange(dimension),) * 2


def window(dimension: int) -> int:
    """Return how many of the latest results a fit should see."""
    terms = 1 + dimension + len(_terms(dimension, dimension <= _FULL_UP_TO)[0])
    return int(constants.RESULTS_A_TERM * (terms + 2))


class Quadratic:
    """A quadratic that predicts the losses of rows, up to a scale and an offset."""

    def __init__(self, model: Gaussian, rows: Array, losses: Array) -> None:
        self._model = model
        d = rows.shape[1]
        order = losses.argsort()[: int(constants.FITTED_SHARE * len(rows)) + 1]
        weights = (1 - np.arange(len(order)) / len(rows)) ** constants.RANK_POWER
        z = np.ascontiguousarray(model.whiten(rows[order] - model.mean).T)
        # Cross terms are fitted only if there are 10% more results than terms, as in lq-CMA-ES.
        i, j = _terms(d, d <= _FULL_UP_TO and len(order) > 1.1 * (d + 1) * (d + 2) / 2)
        weighted = z * weights
        features = np.concatenate([weights[None], weighted, weighted[i] * z[j]])
        gaps = np.minimum(losses[order] / 2 - losses.min() / 2, 1e300)
        gram = features @ features.T
        gram.flat[:: len(gram) + 1] *= 1 + 1e-11
        _, solution, failed = lapack.dposv(gram, features @ (weights * gaps / (gaps.max() or 1)))
        if failed or not np.isfinite(solution).all():
            solution = np.zeros(len(gram))
        self._gradient = solution[1 : d + 1]
        self._hessian = np.zeros((d, d))
        self._hessian[i, j] = solution[d + 1 :]
        self._hessian += self._hessian.T

    def __call__(self, rows: Array) -> Array:
        z = self._model.whiten(rows - self._model.mean)
        return np.einsum("ij,ij->i", z, self._gradient + z @ self._hessian / 2)

    def minima(self, radii: Sequence[float]) -> list[Array]:
        """Return the approximate minimum within each of the `radii` of the model's mean.

        The unit is the longest step that Hansen allows an injected point (2011, arXiv:1110.4181).
        Radii that lead to the same minimum give that minimum once.
        """
        d = len(self._gradient)
        unit = math.sqrt(d) + 2 * d / (d + 2)
        curvatures, axes = np.linalg.eigh(self._hessian)
        slopes = self._gradient @ axes
        # Newton steps with growing damping lead to the minima within ever smaller radii. The least
        # damped step that stays within a radius is taken.
        dampings = (np.linalg.norm(slopes) + 1e-300) * _DAMPINGS
        steps = -slopes / (np.abs(curvatures) + dampings[:, None])
        lengths = np.linalg.norm(steps, axis=1)
        chosen = dict.fromkeys(int((lengths <= radius * unit).argmax()) for radius in radii)
        return [self._model.mean + self._model.colour(axes @ steps[place]) for place in chosen]
