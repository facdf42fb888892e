"""Several losses as a radius, which says how good they are, and a direction along the front.

A Gaussian process for each objective would predict its average wherever it knows little, which is
far behind the front. One for the radius learns from every result what brings a point nearer.
"""

import numpy as np

from ..._common import Array
from ...results.hypervolume import REFERENCE_MARGIN
from . import constants

_POWERS = (0.5, 1.0, 1.5, 2.0, 3.0)  # of the norms that a front may follow: convex to concave
_LEAST = 1e-3  # of a scaled loss or a weight


class Polar:
    """Around a point just beyond the `front`'s ideal, in a norm that is near 1 all along it.

    The norm is fitted to the front, after Panichella (2019, doi:10.1145/3321707.3321839).
    """

    def __init__(self, front: Array, losses: Array) -> None:
        self._ideal = front.min(axis=0) / 4  # so that differences stay finite
        self._extent = _extent(front / 4, losses / 4)
        self.front = self.scaled(front)
        self._power, self._weights = _fitted_norm(self.front)

    def scaled(self, losses: Array) -> Array:
        return ((losses / 4 - self._ideal) / self._extent + REFERENCE_MARGIN).clip(_LEAST, 1e50)

    def radii(self, scaled: Array) -> Array:
        return np.asarray((scaled**self._power @ self._weights) ** (1 / self._power))

    def directions(self, scaled: Array) -> Array:
        return np.asarray(scaled / np.linalg.norm(scaled, axis=1, keepdims=True))

    def joined(self, radii: Array, directions: Array) -> Array:
        """The scaled losses with these coordinates."""
        directions = np.maximum(directions, _LEAST)
        return directions * (radii / self.radii(directions))[:, None]


def _extent(front: Array, losses: Array) -> Array:
    """The front's, but an objective in which it has little by chance must not close the search in.

    So each is taken as a share of its objective's range, and kept near the greatest such share.
    """
    spreads = np.abs(losses - front.min(axis=0)).max(axis=0) + 1e-300
    shares = np.ptp(front, axis=0) / spreads
    return np.asarray(spreads * np.maximum(shares, constants.LEAST_EXTENT * shares.max() or 1))


def _fitted_norm(front: Array) -> tuple[float, Array]:
    """The power p and weights w for which Σ w·loss^p is most nearly 1."""
    from scipy.optimize import nnls  # slow to import

    count, objectives = front.shape
    if count <= objectives:
        return 1.0, np.ones(objectives)
    fits = {
        power: nnls(front**power, np.ones(count), maxiter=100 * objectives) for power in _POWERS
    }
    power = min(fits, key=lambda power: fits[power][1] / power)
    weights = fits[power][0]
    return power, np.maximum(weights, _LEAST * weights.max())
