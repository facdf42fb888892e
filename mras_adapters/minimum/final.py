"""The local searches that a caller may ask for at the end: a verification, and a polish."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._common import Array
from ..search.base import Context
from ..search.local.phase import LocalPhase
from ..search.local.sqp.search import local_search
from .evidence import Finding
from .verification import check_minimum


class Origin(NamedTuple):
    """Where a verification or a polish began. A checkpoint stores this, so that it can be replayed.

    Attributes:
        is_polish: True for a polish, and False for a verification.
        position: The position in the log of the search's first result.
        point: The best point at that time.
        loss: The loss at that point.
        accuracy: How far that loss was known to lie above its minimum at most.
    """

    is_polish: bool
    position: int
    point: list[float]
    loss: float
    accuracy: float


class FinalSearch:
    """A verification or a polish. Its state follows from its origin and from the log."""

    def __init__(self, context: Context, origin: Origin) -> None:
        self.context = context
        self.origin = origin
        self._read = origin.position
        point = np.array(origin.point)
        if origin.is_polish:
            polish = partial(local_search, context, point, context.space.continuous)
            self._phase = LocalPhase(context, polish, origin.position)
        else:
            verify = partial(check_minimum, context, point, origin.loss, origin.accuracy)
            self._phase = LocalPhase(context, verify, origin.position)

    @property
    def wanted(self) -> int:
        """How many results the search needs for its next step. It needs none once it is over."""
        return self._phase.horizon()

    @property
    def finding(self) -> Finding | None:
        """What a verification has found, or None if the verification is not over."""
        return None if self.origin.is_polish else self._phase.result

    def points(self) -> Array:
        return self._phase.propose(self.wanted)

    def update(self) -> None:
        """Learn from the results that are new in the log, and that were told in their turn."""
        log = self.context.log
        while count := min(self.wanted, log.told_in_turn - self._read):
            results = log.between(self._read, self._read + count)
            self._read += count
            places = self._phase.places_of(results.points)
            is_awaited = places >= 0
            if is_awaited.any():
                self._phase.observe(results[is_awaited], places[is_awaited], self._read)
