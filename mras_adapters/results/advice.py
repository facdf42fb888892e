"""What is known before a search begins: an earlier study's results, and values believed good."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._common import Array
from . import ranking
from .record import Results

Params = Mapping[Any, Any]

# The leaders are the best min(_LEADING_SHARE × n, _LEADING_ROOTS × √n) of n earlier results. More
# leaders mark out a wider region to search, and fewer mark out a more precise region.
_LEADING_SHARE, _LEADING_ROOTS = 0.15, 1.2


class Advice(NamedTuple):
    """The points that guide the start of a search, all in that search's space.

    NaN stands for a value that is unknown, or that the space cannot represent.
    """

    firsts: Array  # the points to evaluate before any others
    leaders: Array  # the points to search near; a point that is listed twice counts twice

    def point_for(self, number: int, else_best: bool) -> Array | None:
        """Return the advised point for ask `number`, or None if no point without NaN is available.

        That point is `firsts[number]`. If it is missing or has a NaN, and `else_best` is true, the
        best advised point without NaN takes its place.
        """
        points = self.firsts[number : number + 1]
        if else_best:
            points = np.concatenate([points, self.firsts, self.leaders])
        return next((point for point in points if not np.isnan(point).any()), None)


def leaders_of(results: Results) -> list[int]:
    """Return the positions of the best few results, best first.

    Only the order of the results matters, and not the scale of their values.
    """
    tiers = ranking.tiers(results)
    if tiers.min(initial=ranking.FAILED) == ranking.FAILED:
        return []
    count = math.ceil(min(_LEADING_SHARE * len(results), _LEADING_ROOTS * len(results) ** 0.5))
    order = ranking.scores(results).argsort(kind="stable")[:count]
    return list(order[tiers[order] == tiers.min()].tolist())


def advice_from(
    leaders: list[Params], belief: Params, to_point: Callable[[Params], Array]
) -> Advice | None:
    """Return the advice from earlier `leaders` and a user's `belief`, or None if none is usable.

    `to_point` converts parameters to a point, with NaN for any value that it cannot use.

    The belief has as much weight as all the leaders together: it is listed once for each leader,
    with its missing values taken from that leader. The copy completed by the best leader is tried
    first.
    """
    believed = to_point(belief)
    points = [point for point in map(to_point, leaders) if not np.isnan(point).all()]
    firsts = points[:1]
    if not np.isnan(believed).all():
        filled = [np.where(np.isnan(believed), point, believed) for point in points] or [believed]
        firsts, points = filled[:1] + firsts, filled + points
    return Advice(np.array(firsts), np.array(points)) if firsts else None
