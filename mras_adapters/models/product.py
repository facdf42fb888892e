"""The model of a whole space: a product of independent models for its kinds of dimension."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from .._common import Array, Rng
from .._common.checks import numbers
from .._common.limits import MAX_FULL_COVARIANCE
from ..space.dimensions import Custom, Permutation
from ..space.space import Space
from .base import Blend, Model
from .categorical import Categories
from .custom import Plugged
from .gaussian import Gaussian
from .tour import Tours

# The most numeric dimensions for which `covariance=None` means a full covariance and not a
# diagonal. A full covariance learns correlations, but costs more CPU and more evaluations as it
# grows.
FULL_UP_TO = 100

Part = tuple[Array | slice, Model]


class Product(Model):
    """A product of independent models, its `parts`, each over its own columns of a row.

    A column that belongs to no part holds a constant parameter, and is left at zero.
    """

    def __init__(self, width: int, parts: Sequence[Part]) -> None:
        self.width, self.parts = width, parts
        first = parts[0][1] if parts else None
        self.gaussian = first if isinstance(first, Gaussian) else None

    def with_gaussian(self, gaussian: Gaussian) -> Self:
        return type(self)(self.width, [(self.parts[0][0], gaussian), *self.parts[1:]])

    def sample(self, rng: Rng, count: int, normals: Array | None = None) -> Array:
        """Draw rows. If standard `normals` are given, the Gaussian's draws are made from those."""
        samples = [
            part.drawn_from(normals, rng)
            if normals is not None and isinstance(part, Gaussian)
            else part.sample(rng, count)
            for _, part in self.parts
        ]
        if len(samples) == 1 and samples[0].shape[1] == self.width:
            return samples[0]
        rows = np.zeros((count, self.width))
        for (columns, _), sample in zip(self.parts, samples, strict=True):
            rows[:, columns] = sample
        return rows

    def log_density(self, rows: Array) -> Array:
        return sum((part.log_density(rows[:, j]) for j, part in self.parts), np.zeros(len(rows)))

    def blend(self, rows: Array, weights: Array, step: float, how: Blend = "moments") -> Self:
        parts = [(j, part.blend(rows[:, j], weights, step, how)) for j, part in self.parts]
        return type(self)(self.width, parts)

    def adapt(self, rows: Array, weights: Array) -> Self:
        """Adapt every part except the Gaussian, for which CMA-ES has an update of its own."""
        parts = [
            (j, part if part is self.gaussian else part.adapt(rows[:, j], weights))
            for j, part in self.parts
        ]
        return type(self)(self.width, parts)

    def typical(self) -> Array:
        row = np.zeros(self.width)
        for columns, part in self.parts:
            row[columns] = part.typical()
        return row

    def spread(self) -> float:
        """Return the root mean square of the Gaussian's deviations, or NaN with no Gaussian."""
        return math.nan if self.gaussian is None else self.gaussian.spread()

    def population(self) -> int:
        return max([6, *(part.population() for _, part in self.parts)])

    def elite_factor(self) -> float:
        return min([1.0, *(part.elite_factor() for _, part in self.parts)])


def first_model(space: Space, covariance: str | None) -> Product:
    """Return the model that a search of `space` begins with, which the papers call f(x, θ₀)."""
    parts: list[Part] = []
    d = len(space.numeric)
    if d:
        full = covariance == "full" or (covariance is None and d <= FULL_UP_TO)
        if full and d > MAX_FULL_COVARIANCE:
            raise ValueError(
                f"covariance='full' takes at most {MAX_FULL_COVARIANCE:,} dimensions, got {d:,}. "
                "Use covariance='diagonal'."
            )
        j = slice(None) if d == space.width else space.numeric
        variances = np.eye(d) if full else np.ones(d)
        parts.append((j, Gaussian(space.centre[j], variances, space.low[j], space.high[j])))
    if space.choices:
        parts.append((np.array(list(space.choices)), Categories(list(space.odds.values()))))
    for item, cells in space.free:
        if isinstance(item, Permutation):
            matrix = np.ones((item.size,) * 2) if item.transitions is None else item.transitions
            parts.append((cells, Tours(matrix, item.cyclic)))
        elif isinstance(item, Custom):
            initial = numbers("family.initial()", item.family.initial())
            parts.append((cells, Plugged(item.family, initial)))
    return Product(space.width, parts)
