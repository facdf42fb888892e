"""Results in their order of merit, with forecasts for the results that were pruned."""

from typing import Any

import numpy as np

from .._common import Array
from ..space.space import Space
from . import ranking
from .conditions import Conditions
from .curves import Curve, Forecast, are_reversed
from .record import FINISHED, Results


class RankedArchive:
    """Results, best first. A pruned one's loss is the final loss that it foretells, or NaN.

    A result is `stale` if the study can no longer have it: it lies outside a narrowed range, has
    a parameter that was dropped, or differs from a `fixed` value. It still teaches the surrogate,
    but it ranks after the others, and is not the one to beat.
    """

    def __init__(self, space: Space, archive: Results, fixed: Array | None = None) -> None:
        self.conditions = Conditions.learn(space, archive)
        results, scores = _with_forecasts(archive)
        stale = space.outside(results.points)
        stale |= ~np.isnan(results.points[:, self.conditions.dropped]).all(axis=1)
        if fixed is not None:
            stale |= (np.abs(results.points - fixed) > 0).any(axis=1)
        self.order = np.lexsort((scores, stale, np.isinf(scores)))
        self.results = results[self.order]
        self.scores = scores[self.order]
        self.stale = stale[self.order]

    def subset(self, size: int) -> Array:
        """The ranks of `size` results that stand for all, evenly spaced."""
        return evenly_spaced(len(self.scores), size)


def evenly_spaced(count: int, most: int) -> Array:
    return np.linspace(0, count - 1, min(most, count)).round().astype(int)


def _with_forecasts(results: Results) -> tuple[Results, Array]:
    """The results, and their scores. Pruned ones rank among themselves by their forecasts."""
    if (results.progress == FINISHED).all():
        return results, ranking.scores(results)
    tiers = ranking.tiers(results)
    results = results.copy()
    curves: Any = results.detail("curve").tolist()
    has_curve = np.array([curve is not None for curve in curves])
    finished = np.flatnonzero(has_curve & (tiers == ranking.FEASIBLE))
    cut = np.flatnonzero(has_curve & (tiers == ranking.CUT_SHORT))
    finals = results.losses[finished, 0]
    if cut.size and are_reversed([curves[i] for i in finished], finals, [curves[i] for i in cut]):
        curves = [curve and Curve(curve.steps, -curve.losses) for curve in curves]
        results.losses[cut, 0] = [curves[i].losses[-1] for i in cut]
    scores = ranking.scores(results)
    results.losses[results.progress != FINISHED] = np.nan
    if finished.size and cut.size:
        forecast = Forecast([curves[i] for i in finished], finals)
        forecasts = forecast([curves[i] for i in cut])
        # The pruner had its reasons: no pruned result passes for better than the best.
        results.losses[cut, 0] = np.maximum(forecasts, finals.min())
        scores[cut] = np.sort(scores[cut])[np.lexsort((scores[cut], forecasts)).argsort()]
    return results, scores
