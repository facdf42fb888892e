"""Whether so many results are pruned or lack a parameter that only the Bayesian phase suits."""

from collections import deque

from ..results.conditions import are_irregular
from ..results.record import Results

# The share of irregular results is taken over this many of the latest results.
_WINDOW = 100
# CMA-ES and the local searches stop at this share. A larger share lets them run through more noise
# in their rankings, and a smaller one returns sooner to the forecasts of the Bayesian phase.
_STOPPING_SHARE = 0.2
# They start again at this share. The gap between the two shares keeps chance from switching often.
_RESUMING_SHARE = 0.05


class Irregularity:
    """Follows the share of irregular results. `is_high` says whether that share is too large."""

    def __init__(self) -> None:
        self.is_high = False
        self._latest: deque[bool] = deque(maxlen=_WINDOW)
        self._count = 0

    def horizon(self, results: Results) -> int:
        """Return how many of these next results can be observed before `is_high` may change."""
        if not (self.is_high or are_irregular(results).any()):
            return len(results)
        if self.is_high:
            gap = self._count - _RESUMING_SHARE * min(len(self._latest) + self._count, _WINDOW)
        else:
            gap = _STOPPING_SHARE * len(self._latest) - self._count
        return max(1, int(gap))

    def observe(self, results: Results) -> None:
        self._latest.extend(are_irregular(results).tolist())
        self._count = sum(self._latest)
        share = self._count / len(self._latest)
        self.is_high = share > _RESUMING_SHARE if self.is_high else share >= _STOPPING_SHARE
