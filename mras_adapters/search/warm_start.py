"""Warm starts, which use advice: points to evaluate first, and points to search near.

The advice is never given to a surrogate or to a model's update, so the search's own results soon
outweigh it.
"""

import numpy as np

from .._common import Array, Rng
from ..models.product import Product
from ..results.advice import Advice
from ..results.points import agree
from ..space.space import Space
from .base import Context

# The initial model moves this share of the way from the first model to the advice. A larger share
# gains more from good advice, and a smaller one escapes sooner from bad advice.
LEAN = 0.8
# The model is fitted to at least this many rows that are drawn from the advice.
_LEAST_DRAWS = 64


def initial_model(context: Context) -> Product:
    """Return the first model, moved toward any advice, for a search without a Bayesian phase.

    Advice moves only this model. Restarts, and the papers' mixtures, use the unmoved first model.
    """
    advice = context.problem.advice
    if advice is None:
        return context.first
    rng = context.streams.get("advice")
    count = max(_LEAST_DRAWS, 4 * len(advice.leaders))
    rows = WarmStart(context.space, advice).leaders(rng, context.first.sample(rng, count))
    return context.first.blend(rows, np.full(count, 1 / count), LEAN)


class WarmStart:
    """The advice, moved into the space's ranges. `firsts` are the points to evaluate first."""

    def __init__(self, space: Space, advice: Advice) -> None:
        self._space = space
        self.firsts = space.snap(advice.firsts.copy())
        # A value that had to be moved into its range is ignored when points are matched, since the
        # range may be changing. The exception is a point that has no unmoved value.
        moved = np.abs(self.firsts - advice.firsts) > 0
        moved &= (self.firsts == advice.firsts).any(axis=1, keepdims=True)
        self._unmoved = np.where(moved, np.nan, self.firsts)[:, None]
        self._leaders = space.to_rows(space.snap(advice.leaders.copy()))

    def matched(self, points: Array) -> Array:
        """Return, for each of `firsts`, whether one of `points` equals that point.

        Only the parameters that both points have are compared.
        """
        shares_any = ~np.isnan(self._unmoved + points).all(axis=2)
        return np.asarray((agree(self._space, self._unmoved, points) & shares_any).any(axis=1))

    def leaders(self, rng: Rng, others: Array) -> Array:
        """Return a random leader's row for each row of `others`, which supplies missing values."""
        rows = self._leaders[rng.integers(len(self._leaders), size=len(others))]
        return np.where(np.isnan(rows), others, rows)
