"""The results that the opening remembers, and their order of merit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._common import Array
from ...results import ranking
from ...results.curves import Forecast
from ...results.log import FINISHED, Results
from ...space.space import Space
from . import constants
from .features import squared_distances


@dataclass(frozen=True)
class Pool:
    """Results in the order told, with their positions in the log."""

    results: Results
    positions: Array

    def extended(self, new: Results, stop: int) -> "Pool":
        positions = np.concatenate([self.positions, np.arange(stop - len(new), stop)])
        return Pool(self.results.joined(new), positions)

    def before(self, stop: int) -> "Pool":
        count = self.positions.searchsorted(stop)
        return Pool(self.results[:count], self.positions[:count])

    def only(self, positions: Array) -> "Pool":
        kept = np.isin(self.positions, positions)
        return Pool(self.results[kept], self.positions[kept])


class Ranked:
    """A pool, best first. A pruned result's loss is the final one that it foretells, or NaN.

    A result is `stale` if the study can no longer have it: it lies outside a narrowed range, has
    a parameter that was dropped, or differs from a `fixed` value. It still teaches the surrogate,
    but it ranks after the others, and is not the one to beat.
    """

    def __init__(self, pool: Pool, space: Space, dropped: list[int], fixed: Array | None) -> None:
        results, scores = _with_forecasts(pool.results)
        points = results.points
        stale = space.outside(points) | ~np.isnan(points[:, dropped]).all(axis=1)
        if fixed is not None:
            stale |= (np.abs(points - fixed) > 0).any(axis=1)
        order = np.lexsort((scores, stale, np.isinf(scores)))
        self.results, self.scores, self.stale = results[order], scores[order], stale[order]
        self.positions, self.dropped = pool.positions[order], dropped

    def __len__(self) -> int:
        return len(self.scores)

    def record_position(self, tolerance: float) -> int:
        """Of the first result within `tolerance` of the best, as a share of the median's gap."""
        scores = self.scores[np.isfinite(self.scores)]
        if not scores.size:
            return 0
        near = self.scores <= scores[0] + tolerance * abs(scores[len(scores) // 2] - scores[0])
        return int(self.positions[near & (self.stale == self.stale[0])].min())


def _with_forecasts(results: Results) -> tuple[Results, Array]:
    """The results, and their scores. Pruned ones rank among themselves by their forecasts."""
    scores = ranking.scores(results)
    pruned = np.flatnonzero(results.progress != FINISHED)
    if not pruned.size:
        return results, scores
    results, tiers = results.copy(), ranking.tiers(results)
    results.losses[pruned] = np.nan
    curves: Any = [results.details_of(i).curve for i in range(len(results))]
    finished, cut = (
        [i for i in np.flatnonzero(tiers == tier).tolist() if curves[i] is not None]
        for tier in (ranking.FEASIBLE, ranking.CUT_SHORT)
    )
    if finished and cut:
        finals = results.losses[finished, 0]
        forecast = Forecast([curves[i] for i in finished], finals)
        forecasts = forecast([curves[i] for i in cut])
        # The pruner had its reasons: no pruned result passes for better than the best.
        results.losses[cut, 0] = np.maximum(forecasts, finals.min())
        scores[cut] = np.sort(scores[cut])[np.lexsort((scores[cut], forecasts)).argsort()]
    return results, scores


def representatives(x: Array, size: int) -> Array:
    """Which `size` of the features `x`, best first, stand for them all.

    They are the best, those nearest the best, and those farthest from any better one. The last
    kind is the best of each region that was tried, so that no such region looks new again.
    """
    if len(x) <= size:
        return np.arange(len(x))
    x = x - x[0]
    to_best = np.einsum("ij,ij->i", x, x)
    to_best[: int(constants.BEST_SHARE * size)] = -1
    order = to_best.argsort(kind="stable")
    near, rest = np.split(order, [size - int(constants.FAR_SHARE * size)])
    apart = squared_distances(x[rest], x)
    apart[rest[:, None] <= np.arange(len(x))] = np.inf
    far = rest[(-apart.min(axis=1)).argsort(kind="stable")[: size - len(near)]]
    return np.sort(np.concatenate([near, far]))
