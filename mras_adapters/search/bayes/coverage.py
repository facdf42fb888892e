"""Gives every choice a try, and one that opens a branch several, however the results look."""

import numpy as np

from ..._common import Array, Rng
from ...results.archive import RankedArchive
from ...space.space import Space
from . import constants


class Coverage:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._tries = {j: np.zeros(count) for j, count in space.choices.items()}

    def _tries_with(self, points: Array, column: int) -> Array:
        choices = points[~np.isnan(points[:, column]), column].astype(int)
        return self._tries[column] + np.bincount(choices, minlength=len(self._tries[column]))

    def observe(self, points: Array) -> None:
        self._tries = {column: self._tries_with(points, column) for column in self._tries}

    def neglected(self, ranked: RankedArchive, pending: Array, fixed: Array, rng: Rng) -> Array:
        """`fixed`, with a choice that is due for a try and the values that lead to it, if any."""
        points = ranked.results.points
        rules = ranked.conditions.rules
        for column in rng.permutation([j for j in self._tries if np.isnan(fixed[j])]):
            own = [rule for rule in rules if rule.parent == column]
            if not own and np.isnan(points[0, column]):  # it does nothing in the best branch
                continue
            choices = np.arange(self._space.choices[column])
            due = np.full(len(choices), constants.BRANCH_TRIES if own else 1)
            for rule in own:
                due += len(rule.children) * ~rule.silences(choices)
            odds = self._space.odds[column] * (self._tries_with(pending, column) < due)
            if odds.any():
                point = np.full(len(fixed), np.nan)
                ancestors = ranked.conditions.ancestors(column)
                point[ancestors] = points[np.isnan(points[:, column]).argmin(), ancestors]
                point[column] = rng.choice(choices, p=odds / odds.sum())
                return np.where(np.isnan(fixed), point, fixed)
        return fixed
