"""When a run of CMA-ES has nothing more to give."""

import logging
import math
from statistics import median

from ..._common import Array
from ...models.product import Product
from ...results.log import Results
from ..base import Setting
from . import constants

_logger = logging.getLogger("mras_adapters")


class Termination:
    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._finest = 1e-12 * setting.space.fine_scales[setting.space.numeric]
        self.bests: list[float] = []
        self.middles: list[float] = []

    def record(self, ranked: Array) -> None:
        """Take in a generation's sorted scores."""
        self.bests.append(float(ranked[0]))
        self.middles.append(float(ranked[len(ranked) // 2]))

    def is_met(self, model: Product, size: int, best: Results, record: Results | None) -> bool:
        reason = self._ended(model, size, best, record)
        if reason is not None:
            _logger.info("Restart: %s.", reason)
        return reason is not None

    def _ended(
        self, model: Product, size: int, best: Results, record: Results | None
    ) -> str | None:
        if model.gaussian is not None and (model.gaussian.deviations < self._finest).all():
            return "the model has shrunk to a point"
        pace = self._setting.space.width / size  # larger problems need more generations
        span = 5 + min(int(5 * pace), 50)
        # Scores are losses only once there are feasible points.
        record = record if best.violations[0] <= 0 else None
        least = math.nan if record is None else float(record.losses[0, 0])
        if len(self.bests) >= span:
            low, high = min(self.bests[-span:]), max(self.middles[-span:])
            if high - low <= 1e-14 * abs(low) or low == math.inf:
                return "the values no longer differ"
            if high - low < (low - least) / constants.HOPELESS_GAP:
                return "the run cannot catch up with an earlier one"
        gaps = [abs(score - least) for score in self.bests[-2:]]
        if (
            len(gaps) > 1
            and max(gaps) < constants.SAME_VALLEY * (self.middles[-1] - least) < math.inf
        ):
            return "the run has come upon a known minimum"
        if self.stagnant(constants.PATIENCE + math.ceil(constants.PATIENCE_PER_PACE * pace)):
            return "the values have stopped improving"
        return None

    def stagnant(self, patience: int) -> bool:
        generations = len(self.bests)
        if generations < 2 * patience or generations % max(4, generations // 50):
            return False
        span = max(patience, generations // 5)
        series = (self.middles,) if self._setting.noisy else (self.bests, self.middles)
        return all(median(x[-span:]) >= median(x[-2 * span : -span]) for x in series)
