"""The `Model` that wraps a user's `Family`."""

from typing import Self

import numpy as np

from .._common import Array, Rng
from .._common.checks import numbers
from ..space.dimensions import Family
from .base import Blend, Model

# The fewest points in a generation. This many are enough to fit a family of a few parameters.
_POPULATION = 12


class Plugged(Model):
    """The distribution that a user's `family` has at `parameters`. It models a single column."""

    def __init__(self, family: Family, parameters: Array) -> None:
        self.family, self.parameters = family, parameters

    def sample(self, rng: Rng, count: int) -> Array:
        return numbers("family.sample()", self.family.sample(self.parameters, rng, count))[:, None]

    def log_density(self, rows: Array) -> Array:
        densities = self.family.log_density(self.parameters, rows[:, 0])
        return np.fmax(numbers("family.log_density()", densities), -1e300)

    def blend(self, rows: Array, weights: Array, step: float, how: Blend = "moments") -> Self:
        fitted = numbers("family.fit()", self.family.fit(rows[:, 0], weights))
        return type(self)(self.family, step * fitted + (1 - step) * self.parameters)

    def typical(self) -> Array:
        """Return the median of a fixed sample, since a `Family` has no method for its centre."""
        return np.sort(self.sample(np.random.default_rng(0), 1001), axis=0)[500]

    def population(self) -> int:
        return _POPULATION
