"""The update of the Gaussian after one generation of CMA-ES.

Equation numbers are from Hansen, "The CMA Evolution Strategy: A Tutorial" (2016, arXiv:1604.00772),
in whose terms the Gaussian's covariance is σ²C.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._common import Array
from ....methods.weights import effective_size
from ....models.gaussian import Gaussian
from . import constants

# The rank-one and rank-μ updates together replace at most this share of the covariance.
_MOST_RATE = 0.9
# A negative weight is scaled as if its step's squared length were at least this share of the usual
# squared length, because a point at the mean shows no direction.
_LEAST_SQUARE = 0.01
# One update changes the logarithm of a deviation by at most this much through diagonal decoding.
_MOST_LOG_CHANGE = 0.5


class _Rates(NamedTuple):
    """The learning rates of an evolution path, of a rank-one update and of a rank-μ update."""

    c_c: float
    c_1: float
    c_mu: float


class _Generation(NamedTuple):
    """One generation, best first.

    Attributes:
        steps: Each point's step from the model's mean.
        squares: Each step's squared length, in the model's deviations.
        weights: The weights of the elites.
        shift: The move of the mean.
        scaled_shift: That move, scaled to the length of a draw if the ranking were random.
        freedom: The number of directions in which the steps can differ.
    """

    steps: Array
    squares: Array
    weights: Array
    shift: Array
    scaled_shift: Array
    freedom: int


class Adaptation:
    """Holds the evolution paths of one run, and updates the run's Gaussian.

    Args:
        equalities: The number of equalities that every point meets, across which no step moves.

    Attributes:
        is_mirrored: Whether the update expects the draws to come in mirrored pairs.
    """

    def __init__(self, dimension: int, equalities: int = 0) -> None:
        self._dimension = dimension
        self._freedom = max(dimension - equalities, 1)
        self.is_mirrored = dimension >= constants.MIRRORED_FROM
        self._scale_path = np.zeros(dimension)
        self._shape_path = np.zeros(dimension)
        self._diagonal_path = np.zeros(dimension)
        # The scale path is compared with a path of this variance. The quick adaptation for mirrored
        # draws must allow for the path's start at zero, or it would shrink the model at once.
        self._path_variance = 0.0 if self.is_mirrored else 1.0

    def updated(self, model: Gaussian, ranked: Array, weights: Array) -> Gaussian:
        """Return the model after a generation whose rows are `ranked`, best first.

        `weights` belong to the elites, which are the first rows.
        """
        generation = self._generation(model, ranked, weights)
        growth, h_sigma = self._step_size_change(model, generation)
        move = generation.scaled_shift * h_sigma
        covariance = self._shaped(model, generation, move) if model.full else model.covariance
        scales = np.full(self._dimension, growth)
        if not model.full:
            scales *= self._diagonal_change(model, generation, move)
        self._shape_path *= scales
        self._diagonal_path *= scales
        return model.at(model.mean + generation.shift, covariance * model.outer(scales))  # (42)

    def _generation(self, model: Gaussian, ranked: Array, weights: Array) -> _Generation:
        steps = ranked - model.mean
        lengths = np.linalg.norm(model.whiten(steps), axis=1)
        # A point that the model did not draw may lie anywhere, so its step is cut to the model's
        # reach (Hansen, 2011, arXiv:1110.4181).
        cuts = np.maximum(1, lengths / model.reach())
        steps /= cuts[:, None]
        shift = weights @ steps[: len(weights)]  # (41)
        factor = math.sqrt(effective_size(weights))
        if self.is_mirrored:
            # The mean also moves away from the worst points (Arnold, 2006,
            # doi:10.1016/j.tcs.2006.04.003), so a pair counts by the difference of its ranks. The
            # move's length then says little, and only its direction enters the paths.
            shift = (shift - weights @ steps[::-1][: len(weights)]) / 2
            shift = (model.mean + shift).clip(model.low, model.high) - model.mean
            length = float(np.linalg.norm(model.whiten(shift)))
            factor = math.sqrt(self._freedom) / (length or 1)
        squares = (lengths / cuts) ** 2
        return _Generation(steps, squares, weights, shift, factor * shift, self._freedom)

    def _step_size_change(self, model: Gaussian, generation: _Generation) -> tuple[float, bool]:
        """Return the factor by which the step size grows, and the tutorial's h_σ."""
        d = self._freedom
        mu_eff = effective_size(generation.weights)
        if self.is_mirrored:
            # The tutorial's rates need about d evaluations to notice a wrong step size.
            c_sigma = math.sqrt(mu_eff) / (math.sqrt(mu_eff) + math.sqrt(d))
            d_sigma = (1 + c_sigma) * constants.MIRRORED_DAMPING / math.sqrt(d)
            expected = 1.0
        else:
            c_sigma = (mu_eff + 2) / (d + mu_eff + 3)  # (55), with 3 in place of 5 to adapt faster
            d_sigma = 1 + c_sigma + 2 * max(0, math.sqrt(max(mu_eff - 1, 0) / (d + 1)) - 1)  # (55)
            expected = 1 - 1 / (4 * d) + 1 / (21 * d * d)  # E‖N(0, I)‖ / √d
        move = model.whiten(generation.scaled_shift)
        self._scale_path = _followed(self._scale_path, c_sigma, move)  # (43)
        self._path_variance += c_sigma * (2 - c_sigma) * (1 - self._path_variance)
        length = math.sqrt(self._scale_path @ self._scale_path / d) / expected
        excess = length - math.sqrt(self._path_variance)
        growth = math.exp(min(1, c_sigma / d_sigma * excess))  # (44)
        return growth, length < 1.4 + 2 / (d + 1)

    def _shaped(self, model: Gaussian, generation: _Generation, move: Array) -> Array:
        """Return the full covariance after the rank-one and the rank-μ update."""
        d = self._freedom
        mu_eff = effective_size(generation.weights)
        c_c = (4 + mu_eff / d) / (d + 4 + 2 * mu_eff / d)  # (56)
        c_1 = 2 / ((d + 1.3) ** 2 + mu_eff)  # (57)
        c_mu = 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((d + 2) ** 2 + mu_eff)  # (58)
        c_mu = min(_MOST_RATE - c_1, c_mu)
        self._shape_path = _followed(self._shape_path, c_c, move)  # (45)
        weights, total = _active_weights(generation, _Rates(c_c, c_1, c_mu), d)
        covariance = (1 - c_1 - c_mu * total) * model.covariance  # (47)
        covariance += c_1 * model.outer(self._shape_path)
        covariance += c_mu * model.scatter(generation.steps, weights)
        return covariance

    def _diagonal_change(self, model: Gaussian, generation: _Generation, move: Array) -> Array:
        """Return the factor by which each deviation of a diagonal covariance changes.

        This is the diagonal decoding of Akimoto and Hansen (2020, arXiv:1905.05885).
        """
        d = self._dimension
        mu_eff = effective_size(generation.weights)
        size = len(generation.steps)
        c_1 = 1 / (4 * (d + 1) ** 0.75 + mu_eff / 2)
        c_mu = min(_MOST_RATE - c_1, (mu_eff + 1 / mu_eff - 2 + size / (2 * size + 10)) * c_1)
        c_c = math.sqrt(mu_eff * c_1) / 2
        self._diagonal_path = _followed(self._diagonal_path, c_c, move)
        weights, total = _active_weights(generation, _Rates(c_c, c_1, c_mu), 1)
        steps = np.vstack([self._diagonal_path, generation.steps])
        products = steps * (steps * (1 / model.covariance))
        # This is the gradient of the weighted log-likelihood by the deviations' logarithms.
        gradient = np.append(c_1, c_mu * weights) @ products - (c_1 + c_mu * total)
        changes = gradient / 2
        return np.asarray(np.exp(changes.clip(-_MOST_LOG_CHANGE, _MOST_LOG_CHANGE)))


def _active_weights(generation: _Generation, rates: _Rates, safety: int) -> tuple[Array, float]:
    """Return a weight for every step, and the sum of the weights before (46) has rescaled them.

    The worse half of the generation gets negative weights, which narrow the model along poor
    directions. With a `safety` equal to the dimension, a full covariance stays positive definite.
    """
    size = len(generation.steps)
    d = generation.freedom
    weights = np.zeros(size)
    weights[: len(generation.weights)] = generation.weights
    negative = np.log(np.arange(1, size + 1) / (size / 2 + 0.5)).clip(0)  # (49)
    if not negative.any():
        return weights, 1.0
    mass = 1 + rates.c_1 / rates.c_mu  # (50)
    mass = min(mass, (1 - rates.c_1 - rates.c_mu) / (safety * rates.c_mu))  # (52)
    negative *= mass / negative.sum()
    weights -= negative * d / np.maximum(generation.squares, _LEAST_SQUARE * d)  # (46)
    return weights, 1 - mass


def _followed(path: Array, rate: float, move: Array) -> Array:
    """Return an evolution path after one more move."""
    return (1 - rate) * path + math.sqrt(rate * (2 - rate)) * move
