"""The long run's surrogate: a quadratic fitted in the model's own coordinates."""

from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from ..._common import Array
from ...models.gaussian import Gaussian

_FULL_UP_TO = 24  # dimensions; beyond, cross terms cost too much
MOST_DIMENSIONS = 128
_RESULTS_A_TERM = 2.5  # in a window: a steady fit against a local one
_KEPT = 0.85  # the best share of a window; the worst would weigh next to nothing
_RANK_POWER = 2.5  # of the weights: accuracy among the good points against a steady fit
_DAMPINGS = np.append(1e-9, 1.5 ** np.arange(-30.0, 8))


@lru_cache(maxsize=16)
def _terms(dimension: int, full: bool) -> tuple[Array, Array]:
    return np.triu_indices(dimension) if full else (np.arange(dimension),) * 2


def window(dimension: int) -> int:
    """How many of the latest results a fit should see."""
    terms = 1 + dimension + len(_terms(dimension, dimension <= _FULL_UP_TO)[0])
    return int(_RESULTS_A_TERM * terms) + 6


class Quadratic:
    def __init__(self, frame: Gaussian, rows: Array, losses: Array) -> None:
        self._frame = frame
        d = rows.shape[1]
        order = losses.argsort()[: int(_KEPT * len(rows)) + 1]
        weights = (1 - 0.98 * np.arange(len(order)) / len(rows)) ** _RANK_POWER
        z = np.ascontiguousarray(frame.whiten(rows[order] - frame.mean).T)
        losses = losses[order]
        i, j = _terms(d, d <= _FULL_UP_TO and len(order) > 1.1 * (d + 1) * (d + 2) / 2)
        weighted = z * weights
        features = np.concatenate([weights[None], weighted, weighted[i] * z[j]])
        gaps = np.minimum(losses / 2 - losses.min() / 2, 1e300)
        gram = features @ features.T
        gram.flat[:: len(gram) + 1] *= 1 + 1e-11
        _, solution, failed = lapack.dposv(gram, features @ (weights * gaps / (gaps.max() or 1)))
        if failed or not np.isfinite(solution).all():
            solution = np.zeros(len(gram))
        self._slope, self._curvature = solution[1 : d + 1], np.zeros((d, d))
        self._curvature[i, j] = solution[d + 1 :]
        self._curvature += self._curvature.T

    def __call__(self, rows: Array) -> Array:
        z = self._frame.whiten(rows - self._frame.mean)
        return np.einsum("ij,ij->i", z, self._slope + z @ self._curvature / 2)

    def minimum(self, radius: float) -> Array:
        """About the lowest point within `radius` standard deviations of the frame's mean."""
        curvatures, axes = np.linalg.eigh(self._curvature)
        slopes = self._slope @ axes
        # Ever more damped Newton steps trace the path of the constrained minima.
        dampings = (np.linalg.norm(slopes) + 1e-300) * _DAMPINGS
        steps = -slopes / (np.abs(curvatures) + dampings[:, None])
        inside = np.einsum("ij,ij->i", steps, steps) <= radius**2
        return self._frame.mean + self._frame.colour(axes @ steps[inside.argmax()])
