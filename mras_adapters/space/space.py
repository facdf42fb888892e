"""A named set of dimensions, and the two forms in which its values are held as arrays.

A *point* holds the values themselves: a number, a choice's index, a permutation's items, and NaN
for an inactive parameter. A *row* is the form that models see. It is the same as a point, except
that each number is replaced by its logarithm if the dimension has `log`, and is then divided by the
standard deviation of the first model, the distribution that the search begins with.
"""

import contextlib
import itertools
import math
from collections.abc import Collection, Mapping
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from .._common import MAX_DIMENSIONS, Array, numbers
from .conditions import declared
from .constraints import HostConstraints, checked_constraints, polytope_of
from .dimensions import Categorical, Dimension, Permutation, Real
from .polytope.polytope import Polytope
from .polytope.system import Ranges
from .region import Region

_LARGEST, _EPSILON = float(np.finfo(np.float64).max), float(np.finfo(np.float64).eps)
# In standard deviations of the first model. A start that is nearer than this to a bound at zero
# shows that the range is no guide to the parameter's scale.
_SMALL_START = 0.01
# A range that is this many times wider than the size of its start, or than 1, says nothing about
# the parameter's scale. Such bounds usually stand for infinity.
_HUGE_RANGE = 1e6
# In standard deviations of the first model. A search that goes farther than this has diverged.
FARTHEST = 1e60
# A space with at most this many points is listed in full to count its distinct, feasible points.
_COUNTABLE = 20_000


class Space:
    """Named dimensions, laid out as the columns of an array.

    Attributes:
        layout: Each parameter's name, dimension and columns.
        free: The dimensions that the search sees, with their columns, unless they are constant.
        unit: The first model's deviation in each column, which is one unit of a row.
        size: The number of points, before any conditions or constraints.
        conditions: The declared conditions.
        constraints: The `Linear` objects and the functions that the user has declared.
        polytope: The set that the linear constraints allow, or None if there are none.
        region: The known constraints, both the user's and the `host`'s, or None if there are none.
    """

    def __init__(
        self,
        dimensions: Mapping[str, Dimension],
        constraints: Any = None,
        host: HostConstraints | None = None,
    ) -> None:
        _check(dimensions)
        self.dimensions = dict(dimensions)
        ends = list(itertools.accumulate(d.width for d in dimensions.values()))
        self.width = ends[-1]
        if self.width > MAX_DIMENSIONS:
            raise ValueError(f"space has {self.width:,} columns; the limit is {MAX_DIMENSIONS:,}.")
        self.layout = [
            (name, d, slice(end - d.width, end))
            for (name, d), end in zip(dimensions.items(), ends, strict=True)
        ]
        self._parts = [
            (part, slice(cells.start + i, cells.start + i + part.width))
            for _, d, cells in self.layout
            for i, part in enumerate(d.parts)
        ]
        self.free = [(d, cells) for d, cells in self._parts if d.count > 1]
        self.size = math.prod(float(d.count) for d, _ in self.free)
        self.discrete = all(d.discrete for d, _ in self.free)
        self.numeric = np.array([c.start for d, c in self.free if isinstance(d, Real)], dtype=int)
        self.choices = {c.start: int(d.count) for d, c in self.free if isinstance(d, Categorical)}
        # By column, the relative probability of each choice in the first model.
        self.odds = {
            cells.start: np.array(d.prior or np.ones(len(d.choices)))
            for d, cells in self.free
            if isinstance(d, Categorical)
        }
        self._lay_out_numbers()
        self.conditions = declared(self.layout)
        self.constraints = checked_constraints(constraints)
        self.polytope: Polytope | None = None
        self.region: Region | None = None
        if self.constraints or host is not None:
            self._constrain(host or HostConstraints())

    def _constrain(self, host: HostConstraints) -> None:
        polytope = polytope_of([*self.constraints, *host.linear], self.layout, self._ranges())
        if polytope is not None and polytope.chains is not None:
            self._fit_first_model(polytope.columns, polytope.chains)
            polytope.rescale(self._ranges())
        self.polytope = polytope
        self.region = Region(self, host)

    def _ranges(self) -> Ranges:
        low = np.where(self._least > -_LARGEST, self._least, -np.inf)
        high = np.where(self._most < _LARGEST, self._most, np.inf)
        with np.errstate(all="ignore"):
            centre = self.to_points(self.centre)
        is_conditional = np.isin(np.arange(self.width), self.conditions.children)
        kinds = self._log, self.flat, is_conditional
        return Ranges(low, high, self.steps, self._origin, centre, self.unit.copy(), *kinds)

    def _fit_first_model(self, columns: Array, draws: Array) -> None:
        """Centre and scale the first model on uniform draws from the feasible set, as on a box.

        Ten shares that sum to 1 are each far narrower than their own range.
        """
        # A uniform distribution over a range has the deviation of that range divided by √12.
        units = np.maximum(draws.std(axis=0) * math.sqrt(12), self.steps[columns]) / 3
        is_fitted = self.flat[columns] & (units > 1e-9 * self.unit[columns])
        j = columns[is_fitted]
        for edges in (self.low, self.high, self.centre):
            edges[j] *= self.unit[j] / units[is_fitted]
        self.unit[j] = units[is_fitted]
        means = draws.mean(axis=0)[is_fitted] / self.unit[j]
        self.centre[j] = np.where(np.isnan(self.start[j]), means, self.centre[j])

    @cached_property
    def distinct(self) -> float:
        """The number of different points that meet the linear constraints, or else `size`."""
        if not (self.conditions or self.region) or self.size > _COUNTABLE:
            return self.size
        points = self.conditions.masked(self.every_point())
        if self.region is not None:
            points = points[self.region.is_in_polytope(points)]
        return len(np.unique(np.nan_to_num(points, nan=np.inf), axis=0))

    def _lay_out_numbers(self) -> None:
        """Build the arrays that give each column's bounds, scale, grid and start."""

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

    def pulled(self, points: Array, fixed: Array | None = None) -> Array:
        """Return the points with the values of `fixed` that are not NaN, near the polytope.

        Nearly all of the points then meet the linear constraints.
        """
        if fixed is not None:
            points = np.where(np.isnan(fixed), points, fixed)
        return points if self.region is None else self.region.pulled(points, fixed)

    def repaired(self, points: Array, fixed: Array | None = None) -> Array:
        """Return the points moved inside the linear constraints, wherever that can be done."""
        return points if self.region is None else self.region.repaired(points, fixed)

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
        return self.snap(points)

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

    def to_params(self, point: Array) -> dict[str, Any]:
        cells = point.tolist()
        return {
            name: d.to_value(cells[place])
            for name, d, place in self.layout
            if not math.isnan(cells[place.start])
        }

    def to_point(self, params: Mapping[str, Any], inactive: Collection[str] = ()) -> Array:
        self.check_names("params", params)
        point = np.full(self.width, np.nan)
        given = [entry for entry in self.layout if entry[0] in params and entry[0] not in inactive]
        for name, d, cells in given:
            point[cells] = d.to_cells(f"params[{name!r}]", params[name])
        # A missing parent must be reported, and not taken for a reason to leave its children out.
        used = self.conditions.masked(np.where(np.isnan(point), np.inf, point)[None])[0]
        for name, _, cells in self.layout:
            if np.isinf(used[cells.start]) and name not in inactive:
                raise ValueError(f"params lacks {name!r}. Give its value or list it in inactive.")
        return self.conditions.masked(point[None])[0]

    def nearest_point(self, params: Mapping[str, Any]) -> Array:
        """Return the point for `params` that come from another space, such as an earlier study's.

        A number may lie outside its range. A value that is missing, or that this space cannot
        represent, becomes NaN.
        """
        point = np.full(self.width, np.nan)
        for name, d, cells in self.layout:
            if name in params:
                with contextlib.suppress(TypeError, ValueError):
                    if not isinstance(d, Real):
                        point[cells] = d.to_cells(name, params[name])
                    else:
                        values = numbers(name, params[name]).reshape(d.width)
                        values[np.isinf(values)] = np.nan
                        point[cells] = np.where(d.log & (values <= 0), d.low, values)
        return point

    def without(self, point: Array, inactive: Collection[str]) -> Array:
        """Return a copy of `point` with NaN for the parameters named in `inactive`."""
        point = point.copy()
        for name, _, cells in self.layout:
            if name in inactive:
                point[cells] = np.nan
        return point

    def check_names(self, argument: str, names: Collection[str]) -> None:
        if unknown := [name for name in names if name not in self.dimensions]:
            raise ValueError(f"{argument} names {unknown}, which the space does not have.")

    def every_point(self) -> Array:
        """Return all points of the space, which must be finite."""
        parts = itertools.product(*(_every_cell(d) for d, _ in self._parts))
        return self.snap(np.array([sum(part, ()) for part in parts], dtype=np.float64))


def _check(dimensions: Any) -> None:
    example = "such as {'x': Real(0, 1)}"
    if not isinstance(dimensions, Mapping):
        raise TypeError(f"space must map names to dimensions, {example}, got {dimensions!r:.80}.")
    if not dimensions:
        raise ValueError(f"space is empty. Give at least one dimension, {example}.")
    for name, dimension in dimensions.items():
        if not isinstance(name, str) or not isinstance(dimension, Dimension):
            raise TypeError(
                f"space must map strings to dimensions, {example}, got {name!r}: {dimension!r:.80}."
            )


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
