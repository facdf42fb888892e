"""A log without some of its results."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping

import numpy as np

from .curves import Curve
from .log import Log, Results

_MOST_COPIED = 2**12  # hidden results that one read may copy along with the shown ones


class Remainder:
    """Numbers the results that are not hidden, from zero. Those from `limit` on do not show yet."""

    def __init__(self, log: Log) -> None:
        self._log, self.objectives = log, log.objectives
        self._gaps = array("q")  # for each hidden result, how many shown ones came before
        self.limit = math.inf
        self.curves: Mapping[int, Curve] = _Curves(self, log)

    @property
    def hidden(self) -> int:
        return len(self._gaps)

    @property
    def count(self) -> int:
        return int(min(self._log.count, self.limit)) - self.hidden

    @property
    def forgotten(self) -> int:
        return self._log.forgotten

    @property
    def unit(self) -> float:
        return self._log.unit

    def hide(self, positions: list[int]) -> None:
        """They must rise, and lie past those hidden before."""
        self._gaps.extend([place - before for before, place in enumerate(positions, self.hidden)])

    def position(self, number: int) -> int:
        """In the whole log."""
        return number + bisect_right(self._gaps, number)

    def between(self, start: int, stop: int) -> Results:
        start, stop = max(start, 0), min(stop, self.count)
        before, within = bisect_right(self._gaps, start), bisect_left(self._gaps, stop)
        if within <= before:
            return self._log.between(start + before, max(start, stop) + before)
        if within - before > _MOST_COPIED:
            middle = (start + stop) // 2
            return self.between(start, middle).joined(self.between(middle, stop))
        results = self._log.between(start + before, stop + within)
        shown = np.ones(stop + within - start - before, dtype=bool)
        shown[np.array(self._gaps[before:within]) - start + np.arange(within - before)] = False
        return results[shown[len(shown) - len(results) :]]  # the first may be forgotten


class _Curves(Mapping[int, Curve]):
    def __init__(self, remainder: Remainder, log: Log) -> None:
        self._remainder, self._log = remainder, log

    def __getitem__(self, number: int) -> Curve:
        return self._log.curves[self._remainder.position(number)]

    def __iter__(self) -> Iterator[int]:
        return (number for number in range(self._remainder.count) if number in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)
