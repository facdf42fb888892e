"""When a run of generations has nothing more to give."""

import math
from statistics import median

from .._common import Array
from ..models.product import Product
from .knobs import K
from .log import Results


class Progress:
    def __init__(self, width: int, size: int) -> None:
        self._patience = int(K.get("pat0", 10)) + math.ceil(K.get("pat", 30) * width / size)
        self._bests: list[float] = []
        self._middles: list[float] = []

    def ended(
        self, results: Results, ranked: Array, model: Product, record: Results | None
    ) -> str | None:
        """Why the run should end after a generation with these sorted scores, if it should."""
        self._bests.append(float(ranked[0]))
        self._middles.append(float(ranked[len(ranked) // 2]))
        bests, middles, patience = self._bests, self._middles, self._patience
        if model.gaussian is not None and model.gaussian.deviations.max() < 1e-12:
            return "the model has shrunk to a point"
        if len(bests) >= 5:
            low, high = min(bests[-5:]), max(middles[-5:])
            if high - low <= 1e-14 * abs(low) or low == math.inf:
                return "the values no longer differ"
            if record is not None and high - low < K.get("hopeless", 0.01) * (low - record.losses[0, 0]):
                return "the run cannot catch up with an earlier one"
        if len(bests) >= 2 * patience and len(bests) % 5 == 0:
            span = max(patience, len(bests) // 5)
            if all(median(x[-span:]) >= median(x[-2 * span : -span]) for x in (bests, middles)):
                return "the values have stopped improving"
        return None
