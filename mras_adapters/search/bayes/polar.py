"""Polar coordinates for several losses: a radius, and a direction along the Pareto front.

The radius is the distance from the ideal point, and so says how good a result is. A Gaussian
process for each objective would predict that objective's average wherever it has few results, and
such a prediction lies far behind the front. A Gaussian process for the radius learns from every
result what brings a point nearer to the front.
"""

import numpy as np

from ..._common import Array
from ...results.hypervolume import REFERENCE_MARGIN
from . import constants

_LEAST = 1e-3  # This is the least value of a scaled loss, and of a direction's component.


class Polar:
    """Polar coordinates whose origin lies just beyond the ideal point of `front`.

    The ideal point has the front's best loss in every objective. `losses` are the losses of all
    feasible results, whose ranges help to scale the objectives.
    """

    def __init__(self, front: Array, losses: Array) -> None:
        self._ideal = front.min(axis=0) / 4  # so that differences stay finite
        self._extent = _extent(front / 4, losses / 4)
        self.front = self.scaled(front)

    def scaled(self, losses: Array) -> Array:
        """Return the losses as offsets from the origin, in units of the front's extent."""
        return ((losses / 4 - self._ideal) / self._extent + REFERENCE_MARGIN).clip(_LEAST, 1e50)

    def radii(self, scaled: Array) -> Array:
        return np.asarray(np.linalg.norm(scaled, axis=1))

    def directions(self, scaled: Array) -> Array:
        return scaled / self.radii(scaled)[:, None]

    def joined(self, radii: Array, directions: Array) -> Array:
        """Return the scaled losses that have these radii and directions."""
        directions = np.maximum(directions, _LEAST)
        return directions * (radii / self.radii(directions))[:, None]


def _extent(front: Array, losses: Array) -> Array:
    """Return the extent of the front in each objective, with a floor under the small extents.

    A front may by chance be narrow in one objective, and that must not confine the search. So each
    extent is taken as a share of its objective's range, and is kept near the greatest such share.
    The rule is this library's own.
    """
    spreads = np.abs(losses - front.min(axis=0)).max(axis=0) + 1e-300
    shares = np.ptp(front, axis=0) / spreads
    return np.asarray(spreads * np.maximum(shares, constants.LEAST_EXTENT * shares.max() or 1))
