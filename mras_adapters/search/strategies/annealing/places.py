"""The columns of a space that the annealing moves."""

import numpy as np

from ...._common import Array
from ....space.dimensions import Categorical, Permutation, Real
from ....space.space import Space
from . import constants


class Places:
    """A space's orders, its choices, and its other parameters.

    Attributes:
        orders: Each permutation's columns, and whether it is cyclic.
        choices: The columns of the categorical parameters, and of the grids with few values.
        sizes: The number of values in each of those columns.
        others: The columns of the remaining parameters that can vary.
        count: The number of items and choices.
    """

    def __init__(self, space: Space) -> None:
        self.orders: list[tuple[slice, bool]] = []
        choices = []
        others = []
        for dimension, cells in space.free:
            if isinstance(dimension, Permutation):
                self.orders.append((cells, dimension.cyclic))
            elif isinstance(dimension, Categorical):
                choices.append((cells.start, dimension.count, 0, 1))
            elif isinstance(dimension, Real) and dimension.count <= constants.FEW_VALUES:
                choices.append((cells.start, dimension.count, dimension.low, dimension.step))
            else:
                others.append(cells.start)
        columns, sizes, self._lows, self._steps = np.reshape(choices, (-1, 4)).astype(float).T
        self.choices = columns.astype(int)
        self.sizes = sizes.astype(int)
        self.others = np.array(others, dtype=int)
        self.count = len(choices) + sum(cells.stop - cells.start for cells, _ in self.orders)

    def indices(self, points: Array) -> Array:
        """Return the index of the value that each point has in each column of `choices`."""
        indices = np.rint((points[..., self.choices] - self._lows) / self._steps)
        return np.asarray(indices.clip(0, self.sizes - 1).astype(int))

    def values(self, indices: Array) -> Array:
        """Return the values that these indices stand for."""
        return np.asarray(self._lows + indices * self._steps)


def is_combinatorial(space: Space) -> bool:
    """Return whether a space consists mostly of orders and choices, and is not a small one.

    An order with given `transitions` is left to the method's model, which can use those.
    """
    if any(getattr(dimension, "transitions", None) is not None for dimension, _ in space.free):
        return False
    places = Places(space)
    is_large = bool(places.orders) or places.count >= constants.LEAST_CHOICES
    return is_large and places.count >= 2 * len(places.others)
