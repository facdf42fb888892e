"""Warm starts: points to try first, and places to look around.

No surrogate and no update sees the advice, so the search's own results soon outweigh it.
"""

import numpy as np

from .._common import Array, Rng
from ..models.product import Product
from ..results.advice import Advice
from ..space.space import Space
from .base import Setting

LEAN = 0.8  # of the way from the first model to the advice: a quick start against a trap
_LEAST_DRAWS = 64  # that stand for the advice in a fit


def initial_model(setting: Setting) -> Product:
    """Advice moves only this one. Restarts, and the papers' mixtures, keep the first model."""
    if setting.advice is None:
        return setting.first
    warm_start = WarmStart(setting.space, setting.advice)
    return warm_start.model(setting.first, setting.streams.get("advice"))


class WarmStart:
    def __init__(self, space: Space, advice: Advice) -> None:
        self._space = space
        self.firsts = space.snap(advice.firsts.copy())
        # A value that had to be moved into its range tells little: the range may be changing.
        moved = np.abs(self.firsts - advice.firsts) > 0
        moved &= (self.firsts == advice.firsts).any(axis=1, keepdims=True)
        self._rows = space.to_rows(np.where(moved, np.nan, self.firsts))
        self._leaders = space.to_rows(space.snap(advice.leaders.copy()))

    def matched(self, points: Array) -> Array:
        """For each first point, whether one of these equals it in the parameters that both have."""
        gaps = np.abs(self._rows[:, None] - self._space.to_rows(points))
        equal = ~(gaps > 1e-9).any(axis=2) & ~np.isnan(gaps).all(axis=2)
        return np.asarray(equal.any(axis=1))

    def leaders(self, rng: Rng, others: Array) -> Array:
        """A random leader's row for each of `others`, which fill its gaps."""
        rows = self._leaders[rng.integers(len(self._leaders), size=len(others))]
        return np.where(np.isnan(rows), others, rows)

    def model(self, first: Product, rng: Rng) -> Product:
        """The first model, moved toward its fit to the leaders."""
        count = max(_LEAST_DRAWS, 4 * len(self._leaders))
        rows = self.leaders(rng, first.sample(rng, count))
        return first.blend(rows, np.full(count, 1 / count), LEAN)
