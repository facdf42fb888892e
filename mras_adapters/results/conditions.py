"""Which parameters a point will use, learned from the results that lack some."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from .._common import Array
from ..space.space import Space
from . import ranking
from .log import Results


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
    def learn(cls, space: Space, results: Results | None) -> "Conditions":
        """Explain each pattern of absence by one other column, where one can."""
        if results is None or not np.isnan(results.points).any():
            return cls()
        # An evaluation that ended early may lack parameters that it would have used.
        points = results.points[
            np.isin(ranking.tiers(results), (ranking.FEASIBLE, ranking.INFEASIBLE))
        ]
        absent, rules = np.isnan(points), []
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
        return cls(rules)

    def neglected(self, space: Space, tried: Array) -> Iterator[Array]:
        """Branches with fewer tries than 3 and one for each own parameter, the least tried first.

        Each is a point that is NaN but for the choices that lead to it.
        """
        parents = sorted({rule.parent for rule in self.rules})
        found: list[tuple[int, int, Array]] = []
        for parent in (j for j in parents if j in space.choices):
            having = tried[~np.isnan(tried[:, parent])]
            tries = np.bincount(having[:, parent].astype(int), minlength=space.choices[parent])
            rules = [rule for rule in self.rules if rule.parent == parent]
            for choice, count in enumerate(tries):
                if count < 3 + sum(len(r.children) for r in rules if choice not in r.values):
                    branch = np.full(space.width, np.nan)
                    above = [
                        j for j in parents if np.isnan(tried[:, j]).sum() < len(tried) - len(having)
                    ]
                    branch[above], branch[parent] = having[0, above], choice
                    found.append((count, len(found), branch))
        return (branch for _, _, branch in sorted(found))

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
