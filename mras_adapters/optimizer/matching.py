"""Finds the experiment that a row or a dict without an identity stands for, by its numbers."""

from collections import deque
from collections.abc import Collection

import numpy as np

from .._common import Array
from ..engine import Engine
from ..results.record import Record
from ..space.space import Space

# Two numbers are the same if they differ by at most this share of their size. A spreadsheet keeps
# 15 digits, and may export as few as 10.
ROUNDING = 1e-9


def rounding_of(space: Space, point: Array) -> Array:
    """Return how far each of a point's values may be off, if it was stored with all its digits."""
    gaps = np.zeros(space.width)
    gaps[space.numeric] = ROUNDING * np.abs(np.nan_to_num(point[space.numeric]))
    return np.where(space.steps > 0, np.minimum(gaps, space.steps / 4), gaps)


def are_within(rows: Array, row: Array, tolerances: Array) -> Array:
    """Return whether each value is within its tolerance of that in `row`. NaN equals only NaN."""
    with np.errstate(all="ignore"):
        is_near = (rows == row) | (np.abs(rows - row) <= tolerances)
    return np.asarray(is_near | (np.isnan(rows) & np.isnan(row)))


class Matcher:
    """Rows of numbers, each of which can be taken once. A search takes about constant time.

    Equal rows are kept together, and distinct rows are sorted by a weighted sum of their values.
    Rows that are within a tolerance of each other have nearly equal sums.
    """

    def __init__(self, rows: Array) -> None:
        groups: dict[bytes, deque[int]] = {}
        for place, row in enumerate(np.where(np.isnan(rows), np.nan, rows + 0.0)):
            groups.setdefault(row.tobytes(), deque()).append(place)
        distinct = rows[[places[0] for places in groups.values()]]
        extents = np.ptp(_finite(distinct), axis=0) if len(rows) else np.ones(rows.shape[1])
        shares = np.random.default_rng(0).uniform(1, 2, len(extents))
        self._weights = np.divide(shares, extents, np.zeros(len(extents)), where=extents > 1e-200)
        sums = _finite(distinct) @ self._weights
        order = sums.argsort()
        self._sums = sums[order]
        self._rows = distinct[order]
        self._places = [*map(list(groups.values()).__getitem__, order)]

    def take(self, row: Array, tolerances: Array, fills_gaps: bool = False) -> int | None:
        """Return the position of the nearest row within the tolerances, and use that row up.

        Among equal rows the earliest comes first. With `fills_gaps`, NaN in `row` may stand for any
        value. Return None if no such row is left.
        """
        terms = _finite(row) * self._weights
        reach = _finite(tolerances) @ self._weights + 1e-13 * np.abs(terms).sum()
        first, last = self._sums.searchsorted(terms.sum() + np.array([-1, 1]) * (reach + 1e-13))
        found = first + np.flatnonzero(are_within(self._rows[first:last], row, tolerances).all(1))
        left = [i for i in found.tolist() if self._places[i]]
        if not left and fills_gaps and np.isnan(row).any():
            fits = (are_within(self._rows, row, tolerances) | np.isnan(row)).all(axis=1)
            left = [i for i in np.flatnonzero(fits).tolist() if self._places[i]]
        if not left:
            return None
        gaps = np.abs(_finite(self._rows[left]) - _finite(row)) @ self._weights
        return self._places[left[gaps.argmin()]].popleft()


def _finite(values: Array) -> Array:
    return np.asarray(np.nan_to_num(values).clip(-1e100, 1e100))


class PendingPoints:
    """Finds the pending asks that have given points, apart from those with the numbers `taken`."""

    def __init__(self, engine: Engine, taken: Collection[float]) -> None:
        self._space = engine.space
        self._asks = [ask for number, ask in engine.pending.items() if number not in taken]
        self._matcher = Matcher(np.reshape([a.point for a in self._asks], (-1, self._space.width)))

    def take(self, point: Array, tolerances: Array | None = None) -> Record | None:
        """Return the nearest ask that equals the point up to rounding, or None. It is used up."""
        tolerances = rounding_of(self._space, point) if tolerances is None else tolerances
        place = self._matcher.take(point, tolerances, fills_gaps=True)
        return None if place is None else self._asks[place]
