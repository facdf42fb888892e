"""The surrogate: a quadratic fitted by weighted least squares, in the model's own coordinates."""

from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from ..._common import Array
from ...models.gaussian import Gaussian
from . import constants

MOST_DIMENSIONS = 128
_FULL_UP_TO = 24  # dimensions; beyond, cross terms cost too much
_DAMPINGS = np.append(1e-9, 1.5 ** np.arange(-30.0, 8))


@lru_cache(maxsize=16)
def _terms(dimension: int, full: bool) -> tuple[Array, Array]:
    return np.triu_indices(dimension) if full else (np.arange(dimension),) * 2


def window(dimension: int) -> int:
    """How many of the latest results a fit should see."""
    terms = 1 + dimension + len(_terms(dimension, dimension <= _FULL_UP_TO)[0])
    return int(constants.RESULTS_A_TERM * (terms + 2))


class Quadratic:
    def __init__(self, model: Gaussian, rows: Array, losses: Array) -> None:
        self._model = model
        d = rows.shape[1]
        order = losses.argsort()[: int(constants.FITTED_SHARE * len(rows)) + 1]
        weights = (1 - np.arange(len(order)) / len(rows)) ** constants.RANK_POWER
        z = np.ascontiguousarray(model.whiten(rows[order] - model.mean).T)
        # Cross terms need a tenth more results than terms, as in lq-CMA-ES.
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

    def minimum(self, radius: float) -> Array:
        """About the lowest point within `radius` standard deviations of the model's mean."""
        curvatures, axes = np.linalg.eigh(self._hessian)
        slopes = self._gradient @ axes
        # Ever more damped Newton steps trace the path of the constrained minima.
        dampings = (np.linalg.norm(slopes) + 1e-300) * _DAMPINGS
        steps = -slopes / (np.abs(curvatures) + dampings[:, None])
        inside = np.einsum("ij,ij->i", steps, steps) <= radius**2
        return self._model.mean + self._model.colour(axes @ steps[inside.argmax()])
