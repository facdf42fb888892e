"""The translation of a study's parameters into a `Space`.

A trial's *cells* hold one number for each parameter name: the value, a choice's index, or NaN. The
engine's point is the same as the cells, unless several branches of the study use one name with
different ranges. The point then has a column for each range of that name.
"""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

from ..._common import Array
from ...space.columns import nearest_cells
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
    """Return one distribution for each name, which covers all the columns of that name."""
    found: Distributions = {}
    for name, distribution, *_ in columns:
        found[name] = union(found[name], distribution) if name in found else distribution
    return found


class StudySpace:
    """The `Space` for a study's `columns`, with conversions among params, cells and points."""

    def __init__(self, columns: list[Column]) -> None:
        self.columns, self.distributions = columns, distributions_of(columns)
        self.fingerprint = storage.fingerprint(self.distributions)
        self.space = Space({str(j): dimension(c.distribution) for j, c in enumerate(columns)})
        self._dimensions = {name: dimension(d) for name, d in self.distributions.items()}
        self.places = {name: place for place, name in enumerate(self.distributions)}
        self._sources = np.array([self.places[column.name] for column in columns])
        self._split = [(j, c) for j, c in enumerate(columns) if c.parent in self.places]

    def cells(self, params: Mapping[str, Any], proposed: Array | None = None) -> Array:
        """Return the cells for `params`, with NaN for the names that `params` lacks.

        Optuna stores equal choices, such as 1, 1.0 and True, as the same choice. The cells that
        were `proposed` to the trial tell which of them was meant.
        """
        cells = np.full(len(self.distributions), np.nan)
        for name in params.keys() & self.places.keys():
            place, distribution = self.places[name], self.distributions[name]
            if not isinstance(distribution, CategoricalDistribution):
                cells[place] = nearest_cells(self._dimensions[name], params[name])[0]
                continue
            cells[place] = _cell(distribution, params[name])
            if proposed is not None:
                ours = distribution.choices[int(proposed[place]) :][:1]
                if ours and _cell(distribution, ours[0]) == cells[place]:
                    cells[place] = proposed[place]
        return cells

    def point(self, cells: Array) -> Array:
        """Return the engine's point for `cells`.

        The value of a shared name goes to the column of the chosen branch. While no branch is
        chosen, it goes to all the columns of that name.
        """
        point = cells[self._sources]
        for j, column in self._split:
            choice = cells[self.places[column.parent]]  # type: ignore[index]
            if not math.isnan(choice) and choice not in column.choices:
                point[j] = np.nan
        return point

    def holds(self, name: str, value: Any) -> bool:
        """Return whether `value` is among the choices, or within the range, of `name`."""
        distribution: Any = self.distributions[name]
        cell = _cell(distribution, value)
        low, high = getattr(distribution, "low", 0), getattr(distribution, "high", math.inf)
        return bool(low <= cell <= high)

    def _used(self, point: Array) -> Array:
        """Return whether each column has a value and belongs to the point's branch."""
        cells = np.empty(len(self.distributions))
        cells[self._sources] = np.nan_to_num(point)
        return ~np.isnan(self.point(cells) + point)

    def proposed_cells(self, point: Array) -> Array:
        """Return the cells to record as a trial's proposal.

        Every name gets a number, even a name that the point's branch has not used so far.
        """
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
    """Return `value` as the engine's number, even if it is out of range, or NaN if it has none."""
    with contextlib.suppress(TypeError, ValueError):
        return float(distribution.to_internal_repr(value))
    return math.nan
