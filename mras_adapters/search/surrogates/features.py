"""Points as the vectors between which a Gaussian process measures distance."""

import numpy as np

from ..._common import Array
from ...space.conditions import Conditions
from ...space.space import Space

# A dropped parameter is placed this many deviations of the first model from the centre, which is
# outside any bounded range.
_OUTSIDE = 3.0
# A Gaussian process is fitted to at most this many features.
MOST_FEATURES = 2000


class Features:
    """Turns points into feature vectors: first the numeric parameters, then the choices one-hot.

    An inactive number lies at the centre of its range, and an inactive choice is all zeros.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        sizes = list(space.choices.values())
        self._sources = np.repeat(np.array(list(space.choices), dtype=int), sizes)
        self._codes = np.concatenate([np.arange(0), *map(np.arange, sizes)])
        # These are the features of numbers that lack a bound, or that have a `spread` from the
        # user.
        self.open = np.flatnonzero(~space.flat[space.numeric])
        self.parameters = len(space.numeric) + len(sizes)
        # The parameter that each feature belongs to.
        self.owners = np.repeat(np.arange(self.parameters), [1] * len(space.numeric) + sizes)

    def __call__(self, points: Array, conditions: Conditions) -> Array:
        rows = self._space.to_rows(points)
        # A number that was dropped from the study now has some unknown value, so its feature must
        # not match any value in the earlier results.
        blanks = np.zeros(self._space.width)
        blanks[conditions.dropped] = _OUTSIDE
        numbers = np.where(np.isnan(rows), blanks, rows - self._space.centre)
        numbers = numbers[:, self._space.numeric].clip(-1e100, 1e100)
        return np.hstack([numbers, rows[:, self._sources] == self._codes])

    def of_proposals(self, points: Array, conditions: Conditions) -> Array:
        """Return the features of proposed points, leaving out the parameters they will not use.

        Unlike a result, a proposal still has values for its unused parameters.
        """
        return self(conditions.masked(points), conditions)
