"""Rounds: the groups of results whose evaluations ran at the same time."""

import math
from collections import deque
from statistics import median_low

from ..results.record import Results

# With evaluations in flight, a round's length follows the median of this many latest results. More
# results ignore more stragglers, and fewer follow a change in the number of workers sooner.
_LATEST = 5


def are_stale(results: Results, asked: float) -> bool:
    """Return whether most of the results come from asks before the number `asked`."""
    return 2 * int((results.column("number") < asked).sum()) > len(results)


class Rounds:
    """Divides the log into rounds, so that the search learns from a whole batch at once.

    A batch is one round, in whatever order its results are told. If a new evaluation begins
    whenever one ends, a round has about as many results as there are evaluations in flight. In a
    serial run every result is a round, and so is every result that has no ask number.

    Attributes:
        left: How many results the present round still lacks. It is zero between rounds.
        asked: How many asks had been made when the latest result was told, or NaN if unknown.
    """

    def __init__(self) -> None:
        self.left = 0
        self.asked = 0.0
        self._later_asks: deque[float] = deque(maxlen=_LATEST)

    def read(self, results: Results, stops_at_end: bool) -> int:
        """Count the results, or only those up to the end of a round. Return how many that was."""
        numbers = results.column("number").tolist()
        later_asks = results.column("later_asks").tolist()
        if not self.left and self._are_a_batch(numbers, later_asks):
            self._later_asks.extend(later_asks[-_LATEST:])
            self.asked += len(numbers)
            return len(numbers)
        for count, (number, later) in enumerate(zip(numbers, later_asks, strict=True), 1):
            self.left = self._left_before(number, later) - 1
            if stops_at_end and not self.left:
                return count
        return len(results)

    def _are_a_batch(self, numbers: list[float], later_asks: list[float]) -> bool:
        """Return whether the results are all the latest asks in order, which is the usual case."""
        if numbers[0] != self.asked:
            return False
        first, count = int(self.asked), len(numbers)
        is_in_order = numbers == list(range(first, first + count))
        return is_in_order and later_asks == list(range(count - 1, -1, -1))

    def _left_before(self, number: float, later: float) -> int:
        """Note the next result, and return how many results its round lacks, with that result."""
        if math.isnan(number):
            self.asked = math.nan
            return self.left or 1
        self._later_asks.append(later)
        before = number if math.isnan(self.asked) else self.asked
        self.asked = max(before, number + later + 1)
        if number >= before:
            # This point was asked since the previous result, so the asks since then are its batch.
            batch = int(self.asked - before)
            return min(self.left or batch, batch)
        return self.left or 1 + int(median_low(self._later_asks))
