"""The log, which keeps every result in the order told."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._common import Array
from .._common.limits import MAX_SAVED_BYTES
from .record import COLUMNS, Record, Results

# These sizes count the floating-point numbers in points and outcomes.
BLOCK_NUMBERS = 2**18  # One block of the log holds this many numbers.
# A log that outgrows its limit keeps at least this many of its latest numbers.
RECENT_NUMBERS = 2**24
# The log keeps this many values of constraints in all. Later results keep only their violation.
_MOST_CONSTRAINTS = 2**24
_ARRAY_OVERHEAD = 30  # A small array takes as much extra memory as this many numbers.
_UNCOUNTED = len(("series", "serial", "revision"))


class Log:
    """Every result, by its position. Past the size limit, the oldest results are forgotten.

    The results lie in blocks, so that a long log is never copied in order to grow. The first block
    has room for the `expected` number of results from the start.

    Attributes:
        count: How many results have been told.
        forgotten: How many of the first results are no longer kept.
        early: How many of the latest results were told while earlier points of their batch had no
            result yet.
        has_costs: Whether any result has come with a cost.
        superseded: The results that corrections have replaced.
        loss_scale: The size against which a loss near zero is compared. It is 1, or the size of the
            first loss if that is smaller, so that losses on a small scale still count as different.
    """

    def __init__(self, width: int, objectives: int, expected: int = 0) -> None:
        self._row_size = width + len(COLUMNS) + objectives
        self._block_size = max(64, BLOCK_NUMBERS // self._row_size)
        self._full: list[_Block] = []
        size = min(max(64, expected), self._block_size)
        self._open = Results(np.zeros((size, width)), np.zeros((size, len(COLUMNS) + objectives)))
        self._constraints_size = 0
        self._refused = array("q")  # These are the positions of the refused points.
        self.objectives = objectives
        self.count = 0
        self.forgotten = 0
        self.early = 0
        self.has_costs = False
        self.superseded: list[Record] = []
        self.loss_scale = 1.0

    def __len__(self) -> int:
        return self.count - self.forgotten

    @property
    def evaluated(self) -> int:
        """How many of the results came from an evaluation, and not from a refusal."""
        return self.count - len(self._refused)

    def evaluations_kept(self) -> range:
        """Return the numbers, counted among the evaluations alone, of those that are still kept."""
        return range(self.forgotten - bisect_left(self._refused, self.forgotten), self.evaluated)

    def position_of(self, evaluation: int) -> int:
        """Return the position in the log of the evaluation that has this number among them."""
        refused = self._refused
        return evaluation + bisect_right(
            range(len(refused)), evaluation, key=lambda i: refused[i] - i
        )

    def evaluated_before(self, positions: Array) -> Array:
        """Return how many evaluations lie before each of these positions."""
        return np.asarray(positions - np.searchsorted(self._refused, positions))

    def evaluations(self) -> Results:
        """Return all results but the refused points."""
        results = self.all()
        return results[~results.are_refused] if self._refused else results

    @property
    def told_in_turn(self) -> int:
        """How many results have been told, not counting those that were told `early`."""
        return self.count - self.early

    def early_records(self) -> list[Record]:
        return self.between(self.told_in_turn, self.count).records() if self.early else []

    def append(self, results: Results, is_early: bool = False) -> None:
        self.early = self.early + len(results) if is_early else 0
        self.has_costs = self.has_costs or not np.isnan(results.column("cost")).all()
        if len(results) and not self.count and 0 < abs(results.losses[0, 0]) < 1:
            self.loss_scale = abs(float(results.losses[0, 0]))
        if results.column("refused").any():
            self._refused.extend((self.count + np.flatnonzero(results.are_refused)).tolist())
        done = 0
        while done < len(results):
            used = len(self) - len(self._full) * self._block_size
            if used == len(self._open):
                self._make_room(used)
                continue
            size = min(len(self._open) - used, len(results) - done)
            _write(self._open, used, results[done : done + size])
            for name in results.details.keys() & {"constraints", "known"}:
                self._limit_constraints(self._open.details[name], range(used, used + size))
            done += size
            self.count += size

    def _limit_constraints(self, constraints: Array, places: range) -> None:
        """Count the constraints at these places of the open block, and drop any over the limit."""
        for place in places:
            if self._constraints_size >= _MOST_CONSTRAINTS:
                constraints[place] = None
            elif constraints[place] is not None:
                self._constraints_size += constraints[place].size + _ARRAY_OVERHEAD

    def _make_room(self, used: int) -> None:
        """Double the open block or, if it has its full size, close it and open a new block."""
        old = self._open
        size = min(2 * used, self._block_size)
        new = Results(
            np.zeros((size, old.points.shape[1])), np.zeros((size, old.outcomes.shape[1]))
        )
        if used == self._block_size:
            self._full, self._open = [*self._full, _Block.of(old)], new
        else:
            _write(new, 0, old)
            self._open = new

    def between(self, start: int, stop: int) -> Results:
        """Return the results from the position `start` up to `stop`, as far as they are kept."""
        start = max(start - self.forgotten, 0)
        stop = min(stop, self.count) - self.forgotten
        size = self._block_size
        sealed = len(self._full) * size
        latest = self._open[max(start - sealed, 0) : max(stop - sealed, 0)]
        if start >= sealed:
            return latest
        parts = [
            block.between(max(start - first, 0), min(stop - first, size))
            for first, block in zip(range(0, stop, size), self._full, strict=False)
            if first + size > start
        ]
        return Results.concatenated([*parts, latest])

    def at(self, positions: Sequence[int]) -> Results:
        """Return the results at these rising positions. Forgotten results are left out."""
        if not len(positions):
            return self.between(0, 0)
        runs = np.split(np.asarray(positions), np.flatnonzero(np.diff(positions) > 1) + 1)
        return Results.concatenated([self.between(int(run[0]), int(run[-1]) + 1) for run in runs])

    def all(self) -> Results:
        return self.between(0, self.count)

    def stretches(self, start: int) -> Iterator[Results]:
        """Yield the results from the position `start` on, as many at a time as a block holds."""
        for first in range(max(start, self.forgotten), self.count, self._block_size):
            yield self.between(first, first + self._block_size)

    def has_room(self, count: int) -> bool:
        # The limit leaves out the columns that files before version 5 lack, so those files fit.
        return len(self) + count <= MAX_SAVED_BYTES // (8 * (self._row_size - _UNCOUNTED))

    def forget(self, needed_from: int) -> None:
        """Drop the blocks before the position `needed_from`, but keep the latest results."""
        start = min(needed_from, self.count - RECENT_NUMBERS // self._row_size)
        blocks = min(max(start - self.forgotten, 0) // self._block_size, len(self._full))
        self._full, self.forgotten = self._full[blocks:], self.forgotten + blocks * self._block_size


def _write(target: Results, start: int, results: Results) -> None:
    """Copy results into the rows of `target` from `start` on."""
    rows = slice(start, start + len(results))
    target.points[rows] = results.points
    target.outcomes[rows] = results.outcomes
    for name in results.details.keys() | target.details.keys():
        target.details[name] = target.detail(name)
        target.details[name][rows] = results.detail(name)


class _Block(NamedTuple):
    """A full block, whose outcomes are packed without loss.

    Most columns of outcomes never vary, and only their `first` row is kept. Columns of counts fit
    in single precision. `parts` has the indices and the values of those columns, and of the rest.
    """

    points: Array
    first: Array
    parts: tuple[tuple[Array, Array], ...]
    details: dict[str, Array]

    @classmethod
    def of(cls, results: Results) -> "_Block":
        outcomes = results.outcomes
        bits = outcomes.view(np.int64)
        varies = (bits != bits[0]).any(axis=0)
        with np.errstate(all="ignore"):
            singles = outcomes.astype(np.float32)
        fits = (singles.astype(float).view(np.int64) == bits).all(axis=0)
        short, long = np.flatnonzero(varies & fits), np.flatnonzero(varies & ~fits)
        parts = (short, singles[:, short]), (long, outcomes[:, long])
        return cls(results.points, outcomes[0].copy(), parts, results.details)

    def between(self, start: int, stop: int) -> Results:
        points = self.points[start:stop]
        outcomes = np.tile(self.first, (len(points), 1))
        for columns, values in self.parts:
            outcomes[:, columns] = values[start:stop]
        details = {name: values[start:stop] for name, values in self.details.items()}
        return Results(points, outcomes, details)
