"""What is known before a search begins: an earlier study's results, and values believed good."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._common import Array
from . import ranking
from .log import Results

Params = Mapping[Any, Any]

# The leaders of n earlier results are the lesser of these: a wide region against a precise one.
_LEADING_SHARE, _LEADING_ROOTS = 0.15, 1.2  # of n, and times √n


class Advice(NamedTuple):
    """Points of one space. NaN stands for a value that is unknown, or has no place there."""

    firsts: Array  # to try before anything else
    leaders: Array  # to look around; one that is listed twice counts twice

    def point_for(self, number: int, else_best: bool) -> Array | None:
        """The first point of that number if it is whole, or else the best one that is."""
        points = self.firsts[number : number + 1]
        if else_best:
            points = np.concatenate([points, self.firsts, self.leaders])
        return next((point for point in points if not np.isnan(point).any()), None)


def leaders_of(results: Results) -> list[int]:
    """The positions of the best few, best first. Only the order counts, and not the scale."""
    tiers = ranking.tiers(results)
    if tiers.min(initial=ranking.FAILED) == ranking.FAILED:
        return []
    count = math.ceil(min(_LEADING_SHARE * len(results), _LEADING_ROOTS * len(results) ** 0.5))
    order = ranking.scores(results).argsort(kind="stable")[:count]
    return list(order[tiers[order] == tiers.min()].tolist())


def advice_from(
    leaders: list[Params], belief: Params, to_point: Callable[[Params], Array]
) -> Advice | None:
    """`to_point` gives NaN for whatever it cannot use. None, if that leaves nothing.

    A belief weighs as much as all the leaders, the best of which fills its gaps.
    """
    believed = to_point(belief)
    points = [point for point in map(to_point, leaders) if not np.isnan(point).all()]
    firsts = points[:1]
    if not np.isnan(believed).all():
        filled = [np.where(np.isnan(believed), point, believed) for point in points] or [believed]
        firsts, points = filled[:1] + firsts, filled + points
    return Advice(np.array(firsts), np.array(points)) if firsts else None
