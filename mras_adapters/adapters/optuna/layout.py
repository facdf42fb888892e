"""A study's parameters as a space.

A trial's *cells* are a number for each name: the value, a choice's index, or NaN. A point differs
from them only where branches share a name, which then has a column for each of its ranges.
"""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

from ..._common import Array
from ...space.dimensions import Categorical, Dimension, Integer, Real
from ...space.space import Space
from . import storage
from .ranges import Column, union

Distributions = dict[str, BaseDistribution]


def dimension(distribution: Any) -> Dimension:
    if isinstance(distribution, CategoricalDistribution):
        return Categorical(distribution.choices)
    kind = Integer if isinstance(distribution, IntDistribution) else Real
    return kind(distribution.low, distribution.high, log=distribution.log, step=distribution.step)


def distributions_of(columns: list[Column]) -> Distributions:
    found: Distributions = {}
    for name, distribution, *_ in columns:
        found[name] = union(found[name], distribution) if name in found else distribution
    return found


class Layout:
    def __init__(self, columns: list[Column]) -> None:
        self.columns, self.distributions = columns, distributions_of(columns)
        self.fingerprint = storage.fingerprint(self.distributions)
        self.space = Space({str(j): dimension(c.distribution) for j, c in enumerate(columns)})
        self.places = {name: place for place, name in enumerate(self.distributions)}
        self._sources = np.array([self.places[column.name] for column in columns])
        self._split = [(j, c) for j, c in enumerate(columns) if c.parent in self.places]

    def cells(self, params: Mapping[str, Any], proposed: Array | None = None) -> Array:
        """Optuna stores 1, 1.0 and True as the same choice. What was `proposed` says which."""
        cells = np.full(len(self.distributions), np.nan)
        for name in params.keys() & self.places.keys():
            place, distribution = self.places[name], self.distributions[name]
            cells[place] = _cell(distribution, params[name])
            if proposed is not None and isinstance(distribution, CategoricalDistribution):
                ours = distribution.choices[int(proposed[place]) :][:1]
                if ours and _cell(distribution, ours[0]) == cells[place]:
                    cells[place] = proposed[place]
        return cells

    def point(self, cells: Array) -> Array:
        """A shared name goes to its branch's column, or to them all while the branch is open."""
        point = cells[self._sources]
        for j, column in self._split:
            choice = cells[self.places[column.parent]]  # type: ignore[index]
            if not math.isnan(choice) and choice not in column.choices:
                point[j] = np.nan
        return point

    def advised_point(self, params: Mapping[str, Any]) -> Array:
        """Of parameters from elsewhere. What has no place here is NaN."""
        cells = self.cells(params)
        return self.point(np.where(np.isinf(cells), np.nan, cells))

    def holds(self, name: str, value: Any) -> bool:
        """Whether the value is one of the choices, or within the range."""
        distribution: Any = self.distributions[name]
        cell = _cell(distribution, value)
        low, high = getattr(distribution, "low", 0), getattr(distribution, "high", math.inf)
        return bool(low <= cell <= high)

    def _used(self, point: Array) -> Array:
        """Whether each column belongs to the point's branch."""
        cells = np.empty(len(self.distributions))
        cells[self._sources] = np.nan_to_num(point)
        return ~np.isnan(self.point(cells) + point)

    def proposed_cells(self, point: Array) -> Array:
        """A number for every name, even if the point's branch has not used it so far."""
        cells = np.empty(len(self.distributions))
        cells[self._sources] = point
        if self._split:
            used = self._used(point)
            cells[self._sources[used]] = point[used]
        return cells

    def params(self, point: Array) -> dict[str, Any]:
        if self._split:
            point = np.where(self._used(point), point, np.nan)
        values = self.space.to_params(point)
        return {self.columns[int(j)].name: value for j, value in values.items()}


def _cell(distribution: BaseDistribution, value: Any) -> float:
    """A value in the engine's form, even from outside the range; NaN if it has no such form."""
    with contextlib.suppress(TypeError, ValueError):
        return float(distribution.to_internal_repr(value))
    return math.nan
