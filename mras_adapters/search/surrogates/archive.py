"""Results in their order of merit, with forecasts for the results that were pruned."""

from typing import Any

import numpy as np

from ..._common import Array
from ...results import ranking
from ...results.conditions import learned_conditions
from ...results.curves import Curve, Forecast, are_reversed
from ...results.points import agree, are_outside
from ...results.record import FINISHED, Results
from ...space.space import Space


class RankedArchive:
    """Results sorted by merit, with the best result first.

    The loss of a pruned result is replaced by a forecast of its final loss, or by NaN.

    A result is `unreachable` if the study can no longer propose its point: the point lies outside a
    narrowed range, has a parameter that was dropped, or differs from a `fixed` value. Such a result
    is still used to fit the surrogate, but it ranks after the other results, and so is not the
    incumbent that new points must beat.
    """

    def __init__(self, space: Space, archive: Results, fixed: Array | None = None) -> None:
        self.conditions = learned_conditions(space, archive)
        results, scores = _with_forecasts(archive)
        unreachable = are_outside(space, results)
        unreachable |= ~np.isnan(results.points[:, self.conditions.dropped]).all(axis=1)
        if fixed is not None:
            unreachable |= ~agree(space, results.points, fixed, is_exact=True)
        self.order = np.lexsort((scores, unreachable, np.isinf(scores)))
        self.results = results[self.order]
        self.scores = scores[self.order]
        self.unreachable = unreachable[self.order]

    def subset(self, size: int) -> Array:
        """Return the ranks of up to `size` results, evenly spaced from the best to the worst."""
        return evenly_spaced(len(self.scores), size)


def evenly_spaced(count: int, most: int) -> Array:
    return np.linspace(0, count - 1, min(most, count)).round().astype(int)


def _with_forecasts(results: Results) -> tuple[Results, Array]:
    """Return the results with forecasts as the losses of pruned results, and the results' scores.

    The pruned results rank among themselves by their forecasts.
    """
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
        # The pruner's judgement is trusted, so no forecast may beat the best finished result.
        results.losses[cut, 0] = np.maximum(forecasts, finals.min())
        scores[cut] = np.sort(scores[cut])[np.lexsort((scores[cut], forecasts)).argsort()]
    return results, scores
