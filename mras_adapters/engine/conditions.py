"""Which parameters a point will use, learned from the results that lack some."""

from dataclasses import dataclass, field

import numpy as np

from .._common import Array


@dataclass(frozen=True)
class _Rule:
    """`children` are inactive where `parent` is inactive, in `values`, or from `low` to `high`."""

    children: Array
    parent: int
    values: Array
    low: float = np.inf
    high: float = -np.inf

    def silences(self, parent: Array) -> Array:
        listed = (parent[:, None] == self.values).any(axis=1)
        return listed | np.isnan(parent) | ((self.low <= parent) & (parent <= self.high))


@dataclass(frozen=True)
class Conditions:
    rules: list[_Rule] = field(default_factory=list)

    @classmethod
    def learn(cls, points: Array, choices: list[int], numbers: list[int]) -> "Conditions":
        """Explain each pattern of absence by one other column, where one can."""
        absent, rules = np.isnan(points), []
        patterns: dict[bytes, list[int]] = {}
        for j in absent.sum(axis=0).argsort(kind="stable"):  # parents before their children
            if absent[:, j].any() and not absent[:, j].all():
                patterns.setdefault(absent[:, j].tobytes(), []).append(j)
        for children in patterns.values():
            tried = (
                _explain(points[:, parent], absent[:, children[0]], children, parent, choices)
                for parent in choices + numbers
                if parent not in children
            )
            if rule := next(filter(None, tried), None):
                rules.append(rule)
        return cls(rules)

    def masked(self, points: Array) -> Array:
        """Points with NaN for the parameters expected to be inactive."""
        if self.rules:
            points = points.copy()
        for rule in self.rules:
            points[np.ix_(rule.silences(points[:, rule.parent]), rule.children)] = np.nan
        return points


def _explain(
    column: Array, absent: Array, children: list[int], parent: int, choices: list[int]
) -> _Rule | None:
    on, off = column[~absent], column[absent & ~np.isnan(column)]
    if np.isnan(on).any() or not off.size:
        return None
    if parent in choices:
        return None if np.isin(off, on).any() else _Rule(np.array(children), parent, np.unique(off))
    if off.max() < on.min():
        return _Rule(np.array(children), parent, off[:0], -np.inf, off.max())
    if off.min() > on.max():
        return _Rule(np.array(children), parent, off[:0], off.min(), np.inf)
    return None
