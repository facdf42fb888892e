"""Linear constraints as matrices, over only those columns of a space that have a weight."""

from typing import NamedTuple

import numpy as np

from ..._common import Array

# A sum may pass its limit by this share of the sizes of its terms, which allows for rounding.
_ROUNDING = 2e-14
# An equality is met within this share. The local search needs a band of some width to move in.
_EQUALITY_BAND = 1e-10


class Ranges(NamedTuple):
    """What the dimensions say of each column, in the parameters' own units.

    Attributes:
        steps, origin: The grid's spacing, which is zero without a grid, and a value on the grid.
        centre, unit: The centre and the deviation of the first model. With a logarithmic scale,
            the deviation is that of the logarithm.
        is_flat: Whether the user's bounds, and not a `spread`, say where to search.
        is_conditional: Whether some points do not use the parameter.
    """

    low: Array
    high: Array
    steps: Array
    origin: Array
    centre: Array
    unit: Array
    is_log: Array
    is_flat: Array
    is_conditional: Array

    def only(self, columns: Array) -> "Ranges":
        return Ranges(*(values[columns] for values in self))

    def scales(self, x: Array) -> Array:
        """Return how far each value of `x` moves in one deviation of the first model."""
        return np.where(self.is_log, x, 1) * self.unit

    def snapped(self, x: Array) -> Array:
        cells = np.rint((x - self.origin) / np.where(self.steps > 0, self.steps, 1))
        return np.where(self.steps > 0, self.origin + cells * self.steps, x)

    def with_zeros(self) -> "Ranges":
        """Return ranges that also hold the zero as which an unused parameter counts."""
        low = np.where(self.is_conditional, np.minimum(self.low, 0), self.low)
        high = np.where(self.is_conditional, np.maximum(self.high, 0), self.high)
        return self._replace(low=low, high=high, steps=self.steps * ~self.is_conditional)


class System(NamedTuple):
    """The constraints `normals @ x <= limits`, of which the rows `is_equality` hold with `==`."""

    normals: Array
    limits: Array
    is_equality: Array

    @classmethod
    def of(cls, weights: Array, low: Array, high: Array) -> "System":
        """Return the system for `low <= weights @ x <= high`, without its infinite sides."""
        is_equality = low == high
        both = cls(np.vstack([weights, -weights]), np.append(high, -low), np.tile(is_equality, 2))
        return both.only(np.append(np.isfinite(high), np.isfinite(low) & ~is_equality))

    def only(self, rows: Array) -> "System":
        return System(*(part[rows] for part in self))

    def joined(self, other: "System") -> "System":
        return System(*(np.concatenate(parts) for parts in zip(self, other, strict=True)))

    def residuals(self, x: Array) -> Array:
        return np.asarray(x @ self.normals.T - self.limits)

    def tolerances(self, x: Array) -> Array:
        sizes = np.abs(x) @ np.abs(self.normals).T + np.abs(self.limits)
        return np.asarray(sizes * np.where(self.is_equality, _EQUALITY_BAND, _ROUNDING))

    def breaches(self, residuals: Array) -> Array:
        """Return how far each row is broken, which is negative for an inequality with slack."""
        return np.where(self.is_equality, np.abs(residuals), residuals)

    def holds(self, x: Array) -> Array:
        return np.asarray((self.breaches(self.residuals(x)) <= self.tolerances(x)).all(axis=1))
