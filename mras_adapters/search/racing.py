"""Racing (Maron and Moore, NeurIPS 1993): a candidate that is clearly behind meets no more folds.

A candidate is compared with the incumbent on the same folds, so a fold's own difficulty cancels.
"""

from collections.abc import Mapping

import numpy as np

from .._common import Array
from ..results.curves import Curve
from ..results.record import FINISHED, Record

# This many of the best finished candidates show how far a few folds can mislead.
_REFERENCES = 6
# A candidate is dropped once it is behind by this many times the usual error of such a comparison.
# A larger value drops fewer candidates that would have won, and spends more fits on the others.
_MARGIN = 1.0


class Race:
    """The standard that a batch of candidates must meet.

    Args:
        finished: The losses of the candidates that have met every fold, with a row for each.

    Attributes:
        order: The order of the folds. Those on which good candidates differ most come first.
    """

    def __init__(self, finished: Array) -> None:
        finished = finished[np.isfinite(finished).all(axis=1)]
        leaders = finished[finished.mean(axis=1).argsort(kind="stable")[:_REFERENCES]]
        count = finished.shape[1]
        self.order = np.arange(count)
        self._incumbent = leaders[0] if len(leaders) else None
        self._margins = np.zeros(count)
        if len(leaders) > 1:
            gaps = leaders[1:] - leaders[0]
            self.order = (-np.median(np.abs(gaps), axis=0)).argsort(kind="stable")
            partial = gaps[:, self.order].cumsum(axis=1) / np.arange(1, count + 1)
            self._margins = _MARGIN * np.median(np.abs(partial - partial[:, -1:]), axis=0)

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
        return self.is_open and not self._gaps(losses)[-1] <= self._margins[len(losses) - 1]

    def completed(self, ask: Record, losses: Mapping[int, float]) -> Record:
        """Return the ask's record. A dropped candidate counts as pruned, at its estimated mean."""
        mean = np.mean([*losses.values()])
        estimates = np.full(len(losses), mean)
        if self._incumbent is not None:
            estimates = self._incumbent.mean() + self._gaps(losses)
        if not np.isfinite(mean):
            return ask._replace(losses=np.array([mean]))
        curve = Curve(np.arange(len(losses), dtype=float), estimates)
        if len(losses) == len(self.order):
            return ask._replace(losses=np.array([mean]), progress=FINISHED, curve=curve)
        return ask._replace(losses=estimates[-1:], progress=len(losses), curve=curve)
