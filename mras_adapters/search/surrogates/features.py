"""Points as the vectors between which a Gaussian process measures distance."""

import numpy as np

from ..._common import Array
from ...results.conditions import Conditions
from ...space.space import Space

_OUTSIDE = 3.0  # from the centre, in the first model's deviations: beyond any range


class Features:
    """Numbers as they are, then choices one-hot. An inactive parameter is neutral."""

    def __init__(self, space: Space) -> None:
        self._space = space
        sizes = list(space.choices.values())
        self._sources = np.repeat(np.array(list(space.choices), dtype=int), sizes)
        self._codes = np.concatenate([np.arange(0), *map(np.arange, sizes)])
        self.open = np.flatnonzero(~space.flat[space.numeric])  # numbers without a flat range
        self.parameters = len(space.numeric) + len(sizes)
        # The parameter that each feature belongs to.
        self.owners = np.repeat(np.arange(self.parameters), [1] * len(space.numeric) + sizes)

    def __call__(self, points: Array, conditions: Conditions) -> Array:
        rows = self._space.to_rows(points)
        # A dropped number now has a value that nobody told us, so it must pass for no old one.
        blanks = np.zeros(self._space.width)
        blanks[conditions.dropped] = _OUTSIDE
        numbers = np.where(np.isnan(rows), blanks, rows - self._space.centre)
        numbers = numbers[:, self._space.numeric].clip(-1e100, 1e100)
        return np.hstack([numbers, rows[:, self._sources] == self._codes])

    def of_proposals(self, points: Array, conditions: Conditions) -> Array:
        """Unlike results, they still have values for the parameters that they leave unused."""
        return self(conditions.masked(points), conditions)
