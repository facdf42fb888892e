"""Rows as the vectors between which a Gaussian process measures distance."""

import numpy as np

from ..._common import Array
from ...space.space import Space


class Features:
    """Numbers as they are, then choices one-hot. An inactive parameter is neutral."""

    def __init__(self, space: Space) -> None:
        self._numeric = space.numeric
        low, high = space.low[space.numeric], space.high[space.numeric]
        bounded = np.isfinite(low) & np.isfinite(high)
        low, high = np.where(bounded, low, 0), np.where(bounded, high, 0)
        self._centre = np.where(bounded, low / 2 + high / 2, space.centre[space.numeric])
        # Half of each number's range; infinite for an open one.
        self.reaches = np.where(bounded & (high > low), high / 2 - low / 2, np.inf)
        sizes = list(space.choices.values())
        self._sources = np.repeat(np.array(list(space.choices), dtype=int), sizes)
        self._codes = np.concatenate([np.arange(0), *map(np.arange, sizes)])
        self.numbers, self.parameters = len(self._numeric), len(self._numeric) + len(sizes)
        # The parameter that each feature belongs to.
        self.owners = np.repeat(np.arange(self.parameters), [1] * self.numbers + sizes)

    def __call__(self, rows: Array) -> Array:
        numbers = (rows[:, self._numeric] - self._centre).clip(-1e100, 1e100)
        numbers[np.isnan(numbers)] = 0
        if not self._codes.size:
            return numbers
        return np.hstack([numbers, rows[:, self._sources] == self._codes])

    def bows(self, x: Array) -> Array:
        """What bending adds to each number: up to one times this keeps their order."""
        numbers = x[:, : self.numbers].clip(-self.reaches, self.reaches)
        return numbers**2 / (2 * self.reaches)


def squared_distances(a: Array, b: Array) -> Array:
    squares = a @ (-2 * b.T)
    squares += np.einsum("ij,ij->i", a, a)[:, None]
    squares += np.einsum("ij,ij->i", b, b)
    return squares
