"""Coverage of the choices: every choice is tried, however poor its results look.

A choice that decides which other parameters are active is tried several times.
"""

import numpy as np

from ..._common import Array, Rng
from ...space.space import Space
from ..surrogates.archive import RankedArchive
from . import constants


class Coverage:
    """Counts how often each choice has been tried, and finds the choices that are due a try."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._columns = np.array(list(space.choices), dtype=int)
        sizes = np.array(list(space.choices.values()), dtype=int)
        self._offsets = sizes.cumsum() - sizes
        self._counts = np.zeros(sizes.sum())

    def _tries_with(self, points: Array, column: int) -> Array:
        """Return the tries of each choice in `column`, including the tries among `points`."""
        choices = points[~np.isnan(points[:, column]), column].astype(int)
        first = self._offsets[self._columns.searchsorted(column)]
        size = self._space.choices[column]
        return self._counts[first : first + size] + np.bincount(choices, minlength=size)

    def observe(self, points: Array) -> None:
        cells = points[:, self._columns] + self._offsets
        np.add.at(self._counts, cells[~np.isnan(cells)].astype(int), 1)

    def neglected(self, ranked: RankedArchive, pending: Array, fixed: Array, rng: Rng) -> Array:
        """Return `fixed` with a choice added that has had too few tries, if there is one.

        If the choice's parameter is conditional, the values that make it active are added too.
        """
        points = ranked.results.points
        rules = ranked.conditions.rules
        for column in rng.permutation([j for j in self._space.choices if np.isnan(fixed[j])]):
            own = [rule for rule in rules if rule.parent == column]
            if not own and np.isnan(points[0, column]):  # The best result does not use this column.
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
