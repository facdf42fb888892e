"""Racing (Maron and Moore, NeurIPS 1993): a candidate that is clearly behind meets no more folds.

A candidate is compared with the incumbent on the same folds, so a fold's own difficulty cancels.
"""

from collections.abc import Mapping

import numpy as np

from ..._common import Array
from ...results.curves import Curve
from ...results.record import FINISHED, Record

# This many of the best finished candidates show how far a few folds can mislead.
_REFERENCES = 6
# A candidate is dropped once it is behind by this many times the usual error of such a comparison.
# A larger value drops fewer candidates that would have won, and spends more fits on the others.
_MARGIN = 1.0
# A candidate is judged at most this many times, after equal shares of the folds. Each judgement
# risks dropping the winner, and a tiny fold says little by itself.
_STAGES = 5
# Scores such as an accuracy come in steps, and chance alone often costs one step. So a candidate's
# total loss must be behind by a further _CHANCE_STEPS steps.
_CHANCE_STEPS = 1.5


class Race:
    """The standard that a batch of candidates must meet.

    Args:
        finished: The losses of the candidates that have met every fold, with a row for each.

    Attributes:
        stages: The folds of each stage. Those on which good candidates differ most come first.
    """

    def __init__(self, finished: Array) -> None:
        finished = finished[np.isfinite(finished).all(axis=1)]
        self._finished = finished
        leaders = finished[finished.mean(axis=1).argsort(kind="stable")[:_REFERENCES]]
        count = finished.shape[1]
        order = np.arange(count)
        self._incumbent = leaders[0] if len(leaders) else None
        self._margins = np.zeros(count)
        if len(leaders) > 1:
            gaps = leaders[1:] - leaders[0]
            order = (-np.median(np.abs(gaps), axis=0)).argsort(kind="stable")
            partial = gaps[:, order].cumsum(axis=1) / np.arange(1, count + 1)
            self._margins = _MARGIN * np.median(np.abs(partial - partial[:, -1:]), axis=0)
        self.stages = [folds.tolist() for folds in np.array_split(order, min(count, _STAGES))]

    @property
    def is_open(self) -> bool:
        """Whether there is an incumbent. Without one, every candidate meets every fold."""
        return self._incumbent is not None

    def _gaps(self, losses: Mapping[int, float]) -> Array:
        """Return how far a candidate was behind on average, after each fold that it has met."""
        assert self._incumbent is not None
        differences = np.array([*losses.values()]) - self._incumbent[[*losses]]
        return np.asarray(differences.cumsum() / np.arange(1, len(losses) + 1))

    def drops(self, losses: Mapping[int, float]) -> bool:
        """Return whether a candidate that has these losses by fold is clearly behind."""
        if not self.is_open:
            return False
        met = len(losses)
        margin = self._margins[met - 1] + _CHANCE_STEPS * self._step(losses) / met
        return not self._gaps(losses)[-1] <= margin

    def _step(self, losses: Mapping[int, float]) -> float:
        """Return the least gap between losses on one fold, if ties show that they come in steps."""
        own = np.full(len(self._margins), np.nan)
        own[[*losses]] = [*losses.values()]
        table = np.vstack([self._finished, own])
        gaps = np.diff(np.sort(table, axis=0), axis=0)
        gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
        has_ties = len(np.unique(table, equal_nan=False)) < table.size
        return float(gaps.min()) if has_ties and gaps.size else 0.0

    def completed(self, ask: Record, losses: Mapping[int, float]) -> Record:
        """Return the ask's record. A dropped candidate counts as pruned, at its estimated mean."""
        mean = np.mean([*losses.values()])
        estimates = np.full(len(losses), mean)
        if self._incumbent is not None:
            estimates = self._incumbent.mean() + self._gaps(losses)
        if not np.isfinite(mean):
            return ask._replace(losses=np.array([mean]))
        curve = Curve(np.arange(len(losses), dtype=float), estimates)
        if len(losses) == len(self._margins):
            return ask._replace(losses=np.array([mean]), progress=FINISHED, curve=curve)
        return ask._replace(losses=estimates[-1:], progress=len(losses), curve=curve)
