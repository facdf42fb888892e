"""The points of a space that meet its linear constraints."""

import numpy as np

from ..._common import Array, Rng
from . import programs
from .projection import projected, rounded
from .sampling import Interior
from .scaling import normalized
from .system import Ranges, System

# Where the bounds do not say where to search, draws lie within this many of the first model's
# deviations from a feasible point near that model's centre.
_REACH = 2.0
# The reach is at least this share of that point's values, so that rounding cannot swallow it.
_LEAST_REACH = 1e-3


class Empty(ValueError):
    """No point meets the constraints. `rows` are the positions of some that conflict."""

    def __init__(self, rows: list[int]) -> None:
        super().__init__(rows)
        self.rows = rows


class Polytope:
    """The points with `low <= weights @ point <= high`, in which NaN counts as zero.

    Attributes:
        columns: The columns of a point that have a weight.
        equalities: The number of independent equalities.
        chains: Evenly spread values of those columns, or None. A logarithmic scale has no even
            spread on a plane, and conditions give each branch a set of its own.
    """

    def __init__(self, weights: Array, low: Array, high: Array, ranges: Ranges) -> None:
        self.columns = np.flatnonzero(weights.any(axis=0) if weights.any() else ranges.unit)
        weights = weights[:, self.columns]
        self._given = weights, low, high
        self._ranges = ranges = ranges.only(self.columns)
        system = System.of(weights, low, high)
        self._loose = ranges.with_zeros()
        anchor, is_empty = programs.nearest(system, self._loose, ranges.centre)
        if is_empty:
            raise Empty(_conflict(weights, low, high, self._loose))
        anchor = ranges.centre if anchor is None else anchor
        box = _bounded(self._loose, anchor)
        self._system, centre = programs.interior(system, box, anchor)
        self._interior = Interior(self._system, box, centre)
        self.equalities = int(self._system.is_equality.sum())
        is_even = not (ranges.is_log | ranges.is_conditional).any()
        self.chains = self._interior.chains() if is_even else None

    def _of(self, points: Array) -> Array:
        x = points[:, self.columns]
        return np.where(np.isnan(x), 0, x)

    def holds(self, points: Array) -> Array:
        return self._system.holds(self._of(points))

    def broken_rows(self, points: Array) -> list[int]:
        """Return the positions of the constraints that some of the points break."""
        weights, low, high = self._given
        x = self._of(points)
        singles = (System.of(weights[[i]], low[[i]], high[[i]]) for i in range(len(low)))
        return [row for row, system in enumerate(singles) if not system.holds(x).all()]

    def values(self, points: Array, slack: float) -> Array:
        """Return for each point a value for each side, which is at most zero if that side holds."""
        x = self._of(points)
        residuals = self._system.residuals(x)
        tolerances = np.maximum(self._system.tolerances(x), slack)
        if not self.equalities:
            return np.asarray(residuals - tolerances)
        lower_sides = (-residuals - tolerances)[:, self._system.is_equality]
        return np.hstack([residuals - tolerances, lower_sides])

    def equality_normals(self, point: Array) -> Array:
        """Return the normals of the equalities at `point`, in the first model's deviations."""
        normals = np.zeros((self.equalities, len(point)))
        scales = self._ranges.scales(point[self.columns])
        normals[:, self.columns] = self._system.normals[self._system.is_equality] * scales
        return normalized(normals)[0]

    def draws(self, rng: Rng, count: int) -> Array:
        """Return uniform draws of the `columns`, which may lie between the values of a grid."""
        assert self.chains is not None
        return self._interior.draws(self.chains, rng, count)

    def pulled(self, points: Array, is_held: Array) -> Array:
        """Return values of the `columns` near those of the points, nearly all of them feasible.

        The values that `is_held` marks stay as they are.
        """
        system, ranges = self._system, self._ranges
        is_held = is_held[:, self.columns]
        x = projected(system, ranges, self._of(points), is_held)
        is_left = ~system.holds(x)
        if is_left.any():
            is_left &= ~is_held.any(axis=1)
            x[is_left] = self._interior.drawn_in(x[is_left], self._loose)
        if not ranges.steps.any():
            return x
        x = rounded(system, ranges, x.clip(self._loose.low, self._loose.high), is_held)
        return projected(system, ranges, x, is_held | (ranges.steps > 0))

    def nearest(self, point: Array, is_held: Array) -> programs.Nearest:
        """Return the nearest feasible values of the `columns`, if a program finds any.

        This takes milliseconds or more, and serves the few points that `pulled` leaves outside.
        """
        x = self._of(point[None])[0]
        is_held = is_held[self.columns]
        ranges = self._ranges._replace(
            low=np.where(is_held, x, self._ranges.low),
            high=np.where(is_held, x, self._ranges.high),
            steps=self._ranges.steps * ~is_held,
        )
        return programs.nearest(self._system, ranges, x)


def _bounded(ranges: Ranges, anchor: Array) -> Ranges:
    """Return finite ranges that hold `anchor`, and that have room in every column."""
    reach = _REACH * ranges.scales(np.maximum(anchor, ranges.centre))
    reach = np.maximum(reach, _LEAST_REACH * np.abs(anchor))
    low = np.where(ranges.is_flat, ranges.low, np.maximum(ranges.low, anchor - reach))
    high = np.where(ranges.is_flat, ranges.high, np.minimum(ranges.high, anchor + reach))
    return ranges._replace(low=low, high=high)


def _conflict(weights: Array, low: Array, high: Array, ranges: Ranges) -> list[int]:
    """Return constraints that cannot hold together, of which none is needless for that.

    This is the deletion filter of Chinneck and Dravnieks (1991, doi:10.1287/ijoc.3.2.157).
    """
    kept = list(range(len(low)))
    for row in range(len(low)):
        rest = [other for other in kept if other != row]
        system = System.of(weights[rest], low[rest], high[rest])
        if rest and programs.nearest(system, ranges, ranges.centre).is_empty:
            kept = rest
    return kept
