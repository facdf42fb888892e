"""Which parameters a point will use, learned from the results that lack some."""

from dataclasses import dataclass, field

import numpy as np

from .._common import Array
from ..space.space import Space
from . import ranking
from .log import Results

SETTLED = 4  # results in a row that show that a parameter has left the study, or joined it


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
    dropped: list[int] = field(default_factory=list)  # columns that the study no longer uses

    def __bool__(self) -> bool:
        return bool(self.rules or self.dropped)

    @classmethod
    def learn(cls, space: Space, results: Results) -> "Conditions":
        """Explain each pattern of absence by one other column, or else by time.

        The results come in the order told.
        """
        if not np.isnan(results.points).any():
            return cls()
        # An evaluation that ended early may lack parameters that it would have used.
        points = results.points[ranking.ran_through(results)]
        absent, rules, dropped = np.isnan(points), [], []
        patterns: dict[bytes, list[int]] = {}
        for j in absent.sum(axis=0).argsort(kind="stable"):  # parents before their children
            if absent[:, j].any() and not absent[:, j].all():
                patterns.setdefault(absent[:, j].tobytes(), []).append(j)
        choices = list(space.choices)
        parents = choices + sorted(space.numeric.tolist(), key=lambda j: j not in space.stepped)
        for children in patterns.values():
            tried = (
                _explain(points[:, parent], absent[:, children[0]], children, parent, choices)
                for parent in parents
                if parent not in children
            )
            rule = next(filter(None, tried), None)
            if rule is not None:
                rules.append(rule)
            elif _has_left(absent[:, children[0]]):
                dropped += children
        return cls(rules, dropped)

    def ancestors(self, column: int) -> list[int]:
        """The columns on whose values it depends, the nearest first."""
        parents = [rule.parent for rule in self.rules if column in rule.children]
        return parents and parents + self.ancestors(parents[0])

    def masked(self, points: Array) -> Array:
        """Points with NaN for the parameters expected to be inactive."""
        if self:
            points = points.copy()
            points[:, self.dropped] = np.nan
        for rule in self.rules:
            points[np.ix_(rule.silences(points[:, rule.parent]), rule.children)] = np.nan
        return points


def is_irregular(results: Results) -> bool:
    """Whether any result was pruned, or ran through without some parameter."""
    lacking = np.isnan(results.points)
    if results.progress.min() < np.inf:
        return True
    return bool(lacking.any() and lacking[ranking.tiers(results) == ranking.FEASIBLE].any())


def imputed(rows: Array, defaults: Array) -> Array:
    """Rows to fit a model to. An inactive parameter takes the first values that are there."""
    if np.abs(rows).max(initial=0) <= 1e100:  # the usual case, which NaN fails
        return rows
    rows = rows.clip(-1e100, 1e100)
    for j in np.flatnonzero(np.isnan(rows).any(axis=0)):
        absent = np.isnan(rows[:, j])
        present = rows[~absent, j]
        rows[absent, j] = np.resize(present if present.size else defaults[j], absent.sum())
    return rows


def _has_left(absent: Array) -> bool:
    """Whether a parameter has been absent for longer than chance would have it."""
    uses = np.flatnonzero(~absent)
    longest_pause = np.diff(uses, prepend=uses[0] - 1).max() - 1
    return bool(len(absent) - 1 - uses[-1] >= SETTLED * (1 + longest_pause))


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
