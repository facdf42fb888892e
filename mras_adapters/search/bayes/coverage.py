"""Branches and choices that have not had a fair try, however the first results look."""

import numpy as np

from ..._common import Array, Rng
from ...results.conditions import Conditions
from ...space.dimensions import Categorical
from ...space.space import Space

_BRANCH_TRIES = 3  # and one for each parameter of the branch's own: fairness against waste


def neglected_branches(space: Space, conditions: Conditions, tried: Array) -> list[Array]:
    """The least tried first. Each is a point that is NaN but for the choices that lead to it."""
    parents = sorted({rule.parent for rule in conditions.rules})
    absences = np.isnan(tried).sum(axis=0)
    found: list[tuple[int, int, Array]] = []
    for parent in (j for j in parents if j in space.choices):
        having = tried[~np.isnan(tried[:, parent])]
        tries = np.bincount(having[:, parent].astype(int), minlength=space.choices[parent])
        rules = [rule for rule in conditions.rules if rule.parent == parent]
        above = [j for j in parents if absences[j] < absences[parent]]
        for choice, count in enumerate(tries):
            own = sum(len(rule.children) for rule in rules if choice not in rule.values)
            if count < _BRANCH_TRIES + own:
                branch = np.full(space.width, np.nan)
                branch[above], branch[parent] = having[0, above], choice
                found.append((count, len(found), branch))
    return [branch for _, _, branch in sorted(found)]


class Untried:
    """The odds of each parameter's choices, zero for those that have been tried."""

    def __init__(self, space: Space) -> None:
        self._width = space.width
        self._odds = {
            cells.start: np.array(d.prior or np.ones(len(d.choices)))
            for d, cells in space.free
            if isinstance(d, Categorical)
        }

    def _without(self, tried: Array) -> dict[int, Array]:
        left = {}
        for column, odds in self._odds.items():
            choices, odds = tried[:, column], odds.copy()
            odds[choices[~np.isnan(choices)].astype(int)] = 0
            if odds.any():
                left[column] = odds
        return left

    def strike(self, tried: Array) -> None:
        self._odds = self._without(tried)

    def draw(self, tried: Array, open_columns: Array, rng: Rng) -> Array | None:
        """A point that is NaN but for one choice that neither `tried` nor any struck point has."""
        left = {j: odds for j, odds in self._without(tried).items() if open_columns[j]}
        if not left:
            return None
        column = list(left)[rng.integers(len(left))]
        point, sums = np.full(self._width, np.nan), left[column].cumsum()
        point[column] = sums.searchsorted(rng.random() * sums[-1], side="right")
        return point
