"""The bounds, scales and grids of the columns, and the conversion between points and rows.

A *row* is the form that models see. It is the same as a point, except that each number is replaced
by its logarithm if the dimension has `log`, and is then divided by the standard deviation of the
first model, the distribution that the search begins with.
"""

import itertools
import math
from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from .._common import Array
from .columns import Columns
from .dimensions import Dimension, Permutation, Real
from .polytope.system import Ranges

_LARGEST, _EPSILON = float(np.finfo(np.float64).max), float(np.finfo(np.float64).eps)
# In standard deviations of the first model. A start that is nearer than this to a bound at zero
# shows that the range is no guide to the parameter's scale.
_SMALL_START = 0.01
# A range that is this many times wider than the size of its start, or than 1, says nothing about
# the parameter's scale. Such bounds usually stand for infinity.
_HUGE_RANGE = 1e6
# In standard deviations of the first model. A search that goes farther than this has diverged.
FARTHEST = 1e60


class Coordinates(Columns):
    """Columns with their bounds, scales and grids.

    Attributes:
        unit: The first model's deviation in each column, which is one unit of a row.
    """

    def __init__(self, dimensions: Mapping[str, Dimension]) -> None:
        super().__init__(dimensions)

        def column(fill: float) -> Array:
            return np.full(self.width, fill, dtype=np.float64)

        self._least, self._most, self.unit = column(-_LARGEST), column(_LARGEST), column(1)
        self._origin, self.steps, self._tens = column(0), column(0), column(0)
        self.low, self.high, self.centre = column(-np.inf), column(np.inf), column(0)
        self.start = column(np.nan)  # in the units of a point, not of a row
        # Whether each column is a number with a range that shows its scale, and no `spread`.
        self.flat = np.zeros(self.width, dtype=bool)
        # Whether each column is a number whose scale is unknown. Such a number has no `spread` or
        # `log`, and either has no range that shows its scale, or starts far nearer to a bound at
        # zero than its range would suggest.
        self.unscaled = np.zeros(self.width, dtype=bool)
        self._log = np.zeros(self.width, dtype=bool)
        for d, cells in self._parts:
            if isinstance(d, Real):
                j = cells.start
                self._least[j], self._most[j] = max(d.low, -_LARGEST), min(d.high, _LARGEST)
                low, high, centre, unit = _coordinates(d)
                self.low[j], self.high[j], self.centre[j] = low / unit, high / unit, centre / unit
                self.unit[j], self._log[j] = unit, d.log
                self.flat[j] = d.spread is None and _has_telling_range(d)
                small = 0 in (d.low, d.high) and 0 < abs(d.start or 0) < _SMALL_START * unit
                self.unscaled[j] = d.spread is None and not d.log and (small or not self.flat[j])
                self.start[j] = np.nan if d.start is None else d.start
                if d.step:
                    self._origin[j], self.steps[j], self._tens[j] = d.origin, d.step, _tens(d)
            elif d.count == 1:
                self._least[cells] = self._most[cells] = _every_cell(d)[0]
            elif isinstance(d, Permutation) and d.start is not None:
                self.start[cells] = d.start
        self._logs, self.stepped = np.flatnonzero(self._log), np.flatnonzero(self.steps)
        self.continuous = np.setdiff1d(self.numeric, self.stepped)
        starts = np.abs(self.to_rows(self.start))
        # The finest scale to expect in each column, in row units: the magnitude of an unscaled
        # number's start if that is between 0 and 1, and otherwise 1.
        self.fine_scales = np.where(self.unscaled & (starts > 0), np.minimum(starts, 1), 1.0)
        # For each side: a comparison, the edge beyond which a value differs from the bound only by
        # rounding error, and the bound that replaces such a value.
        self._edges = [
            (np.less_equal, self._least + self._rounding(self._least), self._least),
            (np.greater_equal, self._most - self._rounding(self._most), self._most),
        ] * bool((np.isfinite(self.low) | np.isfinite(self.high)).any())

    def _rounding(self, values: Array) -> Array:
        """Return the most rounding error that each value gets from conversion to a row and back."""
        sizes = np.abs(values)
        ulps = 2 + 2 * self._log * np.abs(np.log(np.maximum(sizes, 1e-300)))
        return np.minimum(ulps * _EPSILON * sizes, self._most / 8 - self._least / 8)

    def _ranges(self) -> Ranges:
        low = np.where(self._least > -_LARGEST, self._least, -np.inf)
        high = np.where(self._most < _LARGEST, self._most, np.inf)
        with np.errstate(all="ignore"):
            centre = self.to_points(self.centre)
        is_conditional = np.isin(np.arange(self.width), self.conditions.children)
        kinds = self._log, self.flat, is_conditional
        return Ranges(low, high, self.steps, self._origin, centre, self.unit, *kinds)

    def to_rows(self, points: Array) -> Array:
        if self._logs.size:
            points = points.copy()
            points[..., self._logs] = np.log(points[..., self._logs])
        return points / self.unit

    def to_values(self, rows: Array) -> Array:
        """Convert rows to the parameters' own units, without regard to grids or bounds."""
        points = rows * self.unit
        if self._logs.size:
            points[..., self._logs] = np.exp(points[..., self._logs])
        return points

    def to_points(self, rows: Array) -> Array:
        """Convert rows to the nearest valid points.

        Clipping comes last, since rounding can cross a bound: exp(log(0.1)) exceeds 0.1.
        """
        points = self.to_values(rows)
        for beyond, edge, bound in self._edges:
            np.copyto(points, bound, where=beyond(points, edge))
        return points if self._edges and not self.stepped.size else self.snap(points)

    def snap(self, points: Array) -> Array:
        """Put points on their grids and in their bounds, in place."""
        if self.stepped.size:
            j = self.stepped if len(self.stepped) < self.width else slice(None)
            origin, step, tens = self._origin[j], self.steps[j], self._tens[j]
            values = np.rint((points[..., j] - origin) / step) * step + origin
            if tens.any():  # 0.3 rather than 0.30000000000000004
                values = np.where(tens > 0, np.rint(values * tens) / np.maximum(tens, 1), values)
            points[..., j] = values + 0.0  # no -0.0
        np.maximum(points, self._least, out=points)
        return np.minimum(points, self._most, out=points)

    def outside(self, points: Array) -> Array:
        """Return, for each point, whether any of its values is beyond its bounds."""
        return np.asarray(((points < self._least) | (points > self._most)).any(axis=1))

    def cell_widths(self, row: Array) -> Array:
        """Return each column's grid spacing at `row`, in row units, or zero if it has no grid."""
        slope = np.where(self._log, 1 / np.abs(self.to_points(row)), 1)
        return self.steps * slope / self.unit

    def every_point(self) -> Array:
        """Return all points of the space, which must be finite."""
        parts = itertools.product(*(_every_cell(d) for d, _ in self._parts))
        return self.snap(np.array([sum(part, ()) for part in parts], dtype=np.float64))


def _has_telling_range(d: Real) -> bool:
    """Return whether a number has two bounds, whose distance is a guide to the number's scale."""
    if not (math.isfinite(d.low) and math.isfinite(d.high)):
        return False
    if d.log or d.start is None or d.start in (d.low, d.high):
        return True
    return bool(d.high - d.low < _HUGE_RANGE * max(1, abs(d.start)))


def _coordinates(d: Real) -> tuple[float, float, float, float]:
    """Return a number's low and high edges, and its first model's centre and deviation.

    All four are on the logarithmic scale if the dimension has `log`.
    """
    warp = math.log if d.log else float
    # Half a step beyond each bound, so that as wide an interval rounds to an end value as to any
    # other.
    margin = (d.step or 0) / 2
    low = warp(max(d.low - margin, d.low / 2) if d.log else d.low - margin)
    high = warp(d.high + margin)
    start = None if d.start is None else warp(d.start)
    if _has_telling_range(d):
        centre, unit = low / 2 + high / 2, d.spread or high / 3 - low / 3 or 1.0
    else:
        anchor = next(x for x in (start, low, high, 0.0) if x is not None and math.isfinite(x))
        unit = d.spread or (2.0 if d.log else max(1.0, abs(anchor), 6 * margin))
        centre = anchor + unit * (math.isfinite(low) - math.isfinite(high))
    return low, high, centre if start is None else start, unit


def _tens(d: Real) -> float:
    """Return the power of ten that makes every grid value whole, for rounding to its decimals.

    Return zero if the values are whole already, or if floats cannot do that rounding exactly.
    """
    digits = max(-int(Decimal(str(x)).normalize().as_tuple().exponent) for x in (d.origin, d.step))
    exact = 0 < digits < 16 and max(abs(d.low), abs(d.high)) * 10**digits < 2**52
    return 10.0**digits if exact else 0.0


def _every_cell(d: Dimension) -> list[tuple[float, ...]]:
    """Return the cells of each value of a finite dimension."""
    if isinstance(d, Permutation):
        head = (0,) * d.cyclic
        return [head + tail for tail in itertools.permutations(range(d.cyclic, d.size))]
    if isinstance(d, Real):
        return [(d.low + i * (d.step or 0),) for i in range(int(d.count))]
    return [(i,) for i in range(int(d.count))]
