"""The best result so far, and what is known about the minimum near it."""

import math

from ...results import ranking
from ...results.points import are_outside
from ...results.record import Results
from ...results.tolerance import clearly_beats
from ..base import Context
from .result import LocalResult


class Incumbent:
    """The record of progress that the global phases and the local searches share.

    Attributes:
        best: The best result within the present space.
        minimum: The best result as it was when a global or a local search last ended.
        idle_runs: How many global runs have ended since a search last made a clear gain.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self.best: Results | None = None
        self.minimum: Results | None = None
        self.idle_runs = 0
        # This is the outcome of the latest local search that reached the best loss.
        self._result: LocalResult | None = None

    def observe(self, results: Results) -> None:
        if ranking.cannot_beat(results, self.best):
            return
        is_outside = are_outside(self._context.space, results)
        if not is_outside.all():
            inside = results[~is_outside] if is_outside.any() else results
            self.best = ranking.best_of(self.best, inside)

    def has_gained(self) -> bool:
        """Return whether the best result is clearly better than the last known minimum."""
        if self.best is None or self.minimum is None:
            return True
        gain = ranking.feasible_loss(self.minimum) - ranking.feasible_loss(self.best)
        if self._result is not None and gain < self._result.clear_change:
            return False
        return clearly_beats(self.best, self.minimum, self._context.log.loss_scale)

    def note_minimum(self) -> None:
        """Take the best result for a minimum, since a search has ended without going further."""
        if self.has_gained():
            self.idle_runs = 0
        self.minimum = self.best

    def note_end_of_run(self) -> None:
        self.idle_runs += 1
        self.note_minimum()

    def note_result(self, result: LocalResult) -> None:
        if self._is_reached_by(result):
            self._result = result

    @property
    def accuracy(self) -> float:
        """How far the best loss may lie above its local minimum, or infinity if unknown."""
        if self._result is None or not self._is_reached_by(self._result):
            return math.inf
        return self._result.accuracy

    def _is_reached_by(self, result: LocalResult) -> bool:
        tolerance = self._context.problem.tolerance.at(result.loss, self._context.log.loss_scale)
        margin = max(result.clear_change, tolerance)
        return result.loss - ranking.feasible_loss(self.best) <= margin
