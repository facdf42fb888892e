"""The tests that end a run of CMA-ES."""

import math
from statistics import median

from ...._common import Array
from ....models.product import Product
from ....results.tolerance import SAME_BASIN
from ...base import Context
from . import constants


class Termination:
    """Follows a run's scores, and says when the run should end.

    `minimum` is the least loss at which an earlier search has ended, or NaN.
    """

    def __init__(self, context: Context, minimum: float) -> None:
        self._context = context
        self._minimum = minimum
        self._same = SAME_BASIN.at(minimum, context.log.loss_scale)
        self._finest = 1e-12 * context.space.fine_scales[context.space.numeric]
        self._bests: list[float] = []
        self._medians: list[float] = []

    def record(self, ranked_scores: Array) -> None:
        self._bests.append(float(ranked_scores[0]))
        self._medians.append(float(ranked_scores[len(ranked_scores) // 2]))

    def saw_nothing(self) -> bool:
        """Return whether the best and the median scores of all generations have been equal."""
        return len({*self._bests, *self._medians}) == 1

    def reason(self, model: Product, size: float) -> str | None:
        """Return why a run whose generations have this mean size should end, or None to go on."""
        # A run may go this many generations without progress (Hansen's tutorial, appendix B.3).
        patience = 10 + 30 * self._context.space.width / size
        span = min(int(patience / 6) + 4, 50)
        if model.gaussian is not None and (model.gaussian.deviations < self._finest).all():
            return "the model has shrunk to a point"
        if len(self._bests) >= span:
            low = min(self._bests[-span:])
            spread = max(self._medians[-span:]) - low
            if spread <= 1e-14 * abs(low) or low == math.inf:
                return "the values no longer differ"
            if low - self._minimum > constants.HOPELESS_GAP * spread:
                return "the run cannot catch up with an earlier one"
            if low >= self._minimum and spread < self._same:
                return "the run has come upon a known minimum"
        return "the values have stopped improving" if self._is_stagnant(patience) else None

    def _is_stagnant(self, patience: float) -> bool:
        """Return whether the latest fifth of the generations is no better than the fifth before.

        This is the stagnation test of Hansen's tutorial. It is made only once in several
        generations.
        """
        generations = len(self._bests)
        if generations < 2 * patience or generations % max(4, generations // 50):
            return False
        span = max(int(patience), generations // 5)
        watched = self._bests, self._medians
        return all(median(x[-span:]) >= median(x[-2 * span : -span]) for x in watched)
