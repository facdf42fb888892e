"""The local searches that a caller may ask for at the end: a verification, and a polish."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._common import Array
from ...results.log import Log
from ..base import Setting
from .phase import LocalPhase
from .sqp.search import local_search
from .verification import Finding, check_minimum


class Start(NamedTuple):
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
    """A verification or a polish. Its state follows from its start and from the log."""

    def __init__(self, setting: Setting, start: Start) -> None:
        self.start = start
        self._read = start.position
        point = np.array(start.point)
        if start.is_polish:
            polish = partial(local_search, setting, point, setting.space.continuous)
            self._phase = LocalPhase(setting, polish, start.position)
        else:
            verify = partial(check_minimum, setting, point, start.loss, start.accuracy)
            self._phase = LocalPhase(setting, verify, start.position)

    @property
    def wanted(self) -> int:
        """How many results the search needs for its next step. It needs none once it is over."""
        return self._phase.horizon()

    @property
    def finding(self) -> Finding | None:
        """What a verification has found, or None if the verification is not over."""
        return None if self.start.is_polish else self._phase.outcome

    def propose(self, number: int, count: int) -> Array:
        return self._phase.propose(count)

    def update(self, log: Log, stop: int) -> None:
        """Learn from the results that are new in the log, up to the position `stop`."""
        while count := min(self.wanted, stop - self._read):
            results = log.between(self._read, self._read + count)
            self._read += count
            awaited = self._phase.awaits(results.points)
            if awaited.any():
                self._phase.observe(results[awaited], self._read)
