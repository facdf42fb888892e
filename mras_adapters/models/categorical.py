"""Independent categorical distributions, one for each column."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from .._common import Array, Rng
from .base import Blend, Model

# The largest fraction of the way that `adapt` moves toward a generation's fit. A larger value
# learns faster, and a smaller one keeps the draws more varied.
_MOST_STEP = 0.5
# Sets the floor under each probability: the first model's probability times this value, divided by
# the number of columns. At 0.3, about one point in four still has an unusual choice. A larger value
# explores more, and a smaller one repeats the learned choices more often.
_STRAYS = 0.3


class Categories(Model):
    """A categorical distribution for each column, with first probabilities in the ratio `odds`.

    The probabilities of all columns are concatenated in one vector, so that sampling and updates
    need no loop over the columns.
    """

    def __init__(self, odds: Sequence[Array]) -> None:
        self.sizes = np.array([len(column) for column in odds])
        self._offsets = np.cumsum(self.sizes) - self.sizes
        self.first = self.probabilities = np.concatenate([column / column.sum() for column in odds])

    def _with(self, probabilities: Array) -> Self:
        moved = copy.copy(self)
        moved.probabilities = probabilities
        return moved

    def sample(self, rng: Rng, count: int) -> Array:
        draws = rng.random((count, len(self.sizes))) + np.arange(len(self.sizes))
        places = np.cumsum(self.probabilities).searchsorted(draws, side="right")
        return (places - self._offsets).clip(0, self.sizes - 1).astype(np.float64)

    def log_density(self, rows: Array) -> Array:
        chances = self.probabilities[rows.astype(int) + self._offsets]
        return np.log(np.maximum(chances, 1e-300)).sum(axis=1)

    def blend(self, rows: Array, weights: Array, step: float, how: Blend = "moments") -> Self:
        places = (rows.astype(int) + self._offsets).ravel()
        fitted = np.bincount(places, weights.repeat(len(self.sizes)), len(self.first))
        return self._with(step * fitted + (1 - step) * self.probabilities)

    def adapt(self, rows: Array, weights: Array) -> Self:
        effective = 1 / float(weights @ weights)
        step = min(_MOST_STEP, effective / (effective + 4 + 2 * np.sqrt(self.sizes.sum())))
        chances = self.blend(rows, weights, step).probabilities
        chances = np.maximum(chances, self.first * _STRAYS / len(self.sizes))
        return self._with(chances / np.add.reduceat(chances, self._offsets).repeat(self.sizes))

    def typical(self) -> Array:
        columns = np.split(self.probabilities, self._offsets[1:])
        return np.array([column.argmax() for column in columns], dtype=np.float64)

    def population(self) -> int:
        return 4 + int(3 * np.log(self.sizes.sum()))
