"""Differential evolution for several objectives.

Children and members compete together, by Pareto rank and then by their contribution to the
hypervolume, as in SMS-EMOA (Beume and others, 2007, doi:10.1016/j.ejor.2006.08.008).
"""

import numpy as np

from ...._common import Array
from ....methods.base import SelfSetting
from ....models.product import Product
from ....results import ranking
from ....results.points import are_outside
from ....results.record import Results
from ...base import Context
from . import constants
from .run import DERun, Survivors

# Exact contributions are cheap with up to this many objectives.
_MOST_EXACT = 3
# Of the rows that must go, one in this many goes at once. Then the rest are judged again.
_DROPPED_AT_ONCE = 8
# This many rows join the comparison at a time, so that a huge batch costs only linear time.
_MOST_NEW = 400


class FrontRun(DERun):
    """A run that never ends, and whose first members are the best of the `earlier` results."""

    def __init__(
        self, context: Context, method: SelfSetting, first: Product, earlier: Results
    ) -> None:
        size = constants.MEMBERS_AN_OBJECTIVE * context.problem.objectives
        self._size = max(method.population or size, constants.LEAST_MEMBERS)
        super().__init__(context, method, first, self._size)
        if len(earlier):
            asked = earlier.column("number") + earlier.column("later_asks") + 1
            self._learn(earlier, float(asked.max()))

    def _survivors(self, entrants: Results, lines: Array) -> Survivors:
        ranks = _ranks(entrants, are_outside(self.space, entrants))
        order = ranks.argsort(kind="stable")
        last = ranks[order[: self._size][-1]]
        ahead, tied = order[ranks[order] < last], np.flatnonzero(ranks == last)
        if last < len(entrants):
            tied = tied[most_valuable(entrants.losses[tied], self._size - len(ahead))]
        places = np.concatenate([ahead, tied])[: self._size]
        return Survivors(places, int((ranks[places] == ranks.min()).sum()))


def _ranks(results: Results, is_outside: Array) -> Array:
    """Return the feasible results' Pareto ranks. Other results rank from `len(results)` on."""
    import moocore  # slow to import

    is_ranked = (ranking.tiers(results) == ranking.FEASIBLE) & ~is_outside
    ranks = np.zeros(len(results), dtype=int)
    if not is_ranked.all():
        scores = ranking.scores(results[~is_ranked])
        ranks[~is_ranked] = len(results) + np.lexsort((scores, is_outside[~is_ranked])).argsort()
    if is_ranked.any():
        ranks[is_ranked] = moocore.pareto_rank(results.losses[is_ranked])
        ranks[is_ranked] -= ranks[is_ranked].min()  # Releases of moocore count from 0 or from 1.
    return ranks


def most_valuable(losses: Array, count: int) -> Array:
    """Return the positions of the `count` rows of one Pareto rank that best keep its volume."""
    import moocore  # slow to import

    losses = losses / 4  # so that differences stay finite
    scaled = (losses - losses.min(axis=0)) / (np.ptp(losses, axis=0) + 1e-300)
    # Equal rows would each seem to add nothing, so all but the first of them are set aside.
    is_first = moocore.is_nondominated(scaled, keep_weakly=False)
    firsts = np.flatnonzero(is_first)
    kept = firsts[:0]
    for start in range(0, len(firsts), _MOST_NEW):
        kept = np.append(kept, firsts[start : start + _MOST_NEW])
        while (excess := len(kept) - count) > 0:
            dropped = max(1, excess // _DROPPED_AT_ONCE)
            kept = kept[_contributions(scaled[kept]).argsort(kind="stable")[dropped:]]
    return np.concatenate([kept, np.flatnonzero(~is_first)])[:count]


def _contributions(scaled: Array) -> Array:
    """Return how much each row adds to the hypervolume of the others.

    With many objectives, the measure is instead the distance to the nearest other row, counted only
    in the objectives in which that row is worse. This is shift-based density estimation (Li, Yang
    and Liu, 2014, doi:10.1109/TEVC.2013.2262178).
    """
    import moocore  # slow to import

    if scaled.shape[1] <= _MOST_EXACT:
        return np.asarray(moocore.hv_contributions(scaled, ref=constants.REFERENCE))
    squares = np.diag(np.full(len(scaled), np.inf))
    for column in scaled.T:
        squares += np.maximum(column - column[:, None], 0) ** 2
    return np.asarray(squares.min(axis=1))
