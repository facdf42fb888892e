"""Named dimensions as the columns of an array, and parameters by name as points.

A *point* holds the values themselves: a number, a choice's index, a permutation's items, and NaN
for an inactive parameter.
"""

import contextlib
import itertools
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .._common import Array
from .._common.checks import numbers
from .._common.limits import MAX_DIMENSIONS
from .conditions import declared
from .dimensions import Categorical, Dimension, Real


class Columns:
    """Named dimensions, laid out as the columns of a point.

    Attributes:
        layout: Each parameter's name, dimension and columns.
        free: The dimensions that the search sees, with their columns, unless they are constant.
        size: The number of points, before any conditions or constraints.
        conditions: The declared conditions.
    """

    def __init__(self, dimensions: Mapping[str, Dimension]) -> None:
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
        self.conditions = declared(self.layout)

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
                point[cells] = nearest_cells(d, params[name])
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


def nearest_cells(dimension: Dimension, value: Any) -> Array:
    """Return the cells for a value from another space, or NaN if the dimension has none for it."""
    with contextlib.suppress(TypeError, ValueError):
        if not isinstance(dimension, Real):
            return np.array(dimension.to_cells("value", value), dtype=float)
        values = numbers("value", value)
        if len(dimension.shape) > 1 and values.shape != dimension.shape:
            return np.full(dimension.width, np.nan)
        values = values.reshape(dimension.width)
        values[np.isinf(values)] = np.nan
        return np.where(dimension.log & (values <= 0), dimension.low, values)
    return np.full(dimension.width, np.nan)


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
