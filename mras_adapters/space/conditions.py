"""Which parameters a point uses. The rules are declared with `when`, or learned from results."""

import graphlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._common import Array
from .dimensions import Categorical, Dimension, Integer


@dataclass(frozen=True)
class Condition:
    """A condition, by which the value of the column `parent` switches `children` off.

    The children are inactive where the parent is inactive, is one of `values`, or lies from `low`
    to `high`. If the rule `lists_active`, they are instead inactive at any value not in `values`.
    """

    children: Array
    parent: int
    values: Array
    low: float = np.inf
    high: float = -np.inf
    lists_active: bool = False

    def silences(self, parent: Array) -> Array:
        """Return, for each of these values of the parent, whether the children are inactive."""
        listed = (parent[:, None] == self.values).any(axis=1) != self.lists_active
        return listed | np.isnan(parent) | ((self.low <= parent) & (parent <= self.high))


@dataclass(frozen=True)
class Conditions:
    """The rules that say which parameters of a point are inactive, with parents before children."""

    rules: list[Condition] = field(default_factory=list)
    dropped: list[int] = field(default_factory=list)  # columns that the study no longer uses

    def __bool__(self) -> bool:
        return bool(self.rules or self.dropped)

    @property
    def children(self) -> list[int]:
        return [column for rule in self.rules for column in rule.children.tolist()]

    def ancestors(self, column: int) -> list[int]:
        """Return the columns that decide whether `column` is active."""
        found = {column}
        for rule in reversed(self.rules):
            if not found.isdisjoint(rule.children.tolist()):
                found.add(rule.parent)
        return sorted(found - {column})

    def masked(self, points: Array) -> Array:
        """Return the points with NaN for the parameters that are inactive."""
        if self:
            points = points.copy()
            points[:, self.dropped] = np.nan
        for rule in self.rules:
            points[np.ix_(rule.silences(points[:, rule.parent]), rule.children)] = np.nan
        return points


def declared(layout: Sequence[tuple[str, Dimension, slice]]) -> Conditions:
    """Return the conditions that the dimensions declare with `when`."""
    parameters = {name: (dimension, cells) for name, dimension, cells in layout}
    parents = {name: dimension.when for name, dimension, _ in layout if dimension.when}
    for name, when in parents.items():
        if unknown := [parent for parent in when if parent not in parameters]:
            raise ValueError(f"when of {name!r} names {unknown}, which the space does not have.")
    try:
        order = list(graphlib.TopologicalSorter(parents).static_order())
    except graphlib.CycleError as error:
        cycle = " -> ".join(map(repr, error.args[1]))
        raise ValueError(f"when makes the cycle {cycle}. Remove one condition.") from None
    rules = []
    for name in order:
        cells = parameters[name][1]
        for parent, wanted in parents.get(name, {}).items():
            dimension, column = parameters[parent]
            values = _active_values(f"when[{parent!r}] of {name!r}", dimension, wanted)
            children = np.arange(cells.start, cells.stop)
            rules.append(Condition(children, column.start, values, lists_active=True))
    return Conditions(rules)


def _active_values(argument: str, parent: Dimension, wanted: Any) -> Array:
    """Return the parent's cell for each choice in `wanted`, which is a choice or a list of them."""
    if not isinstance(parent, Categorical | Integer) or parent.width > 1:
        raise ValueError(f"{argument} must name a Categorical or a single Integer.")
    try:
        return np.array(parent.to_cells(argument, wanted), dtype=float)
    except (TypeError, ValueError):
        if not isinstance(wanted, list | tuple | np.ndarray):
            raise
    if not len(wanted):
        raise ValueError(f"{argument} is empty. Give at least one choice.")
    return np.array([parent.to_cells(argument, choice)[0] for choice in wanted], dtype=float)
