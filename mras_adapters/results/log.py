"""Results as arrays, and the log that keeps them in the order told."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._common import MAX_SAVED_BYTES, Array
from .curves import Curve

FINISHED = np.inf  # the progress of an evaluation that was not cut short
NOT_DRAWN = np.inf  # the log density of a start that a published form must not learn from
_RECENT = 2**24  # numbers kept when a log outgrows its limit
_BLOCK = 2**18  # numbers
_MOST_CONSTRAINTS = 2**24  # values kept in all; later results keep only their violation
_ARRAY_OVERHEAD = 30  # what an array in a dict costs, in numbers


class Details(NamedTuple):
    """What only some results have, and in any length."""

    curve: Curve | None = None
    constraints: Array | None = None  # each is at most zero where it holds
    cost: float | None = None  # positive and finite

    def __bool__(self) -> bool:
        return self.curve is not None or self.constraints is not None or self.cost is not None


_NO_DETAILS = Details()


class Results:
    """Points and their outcomes: violation, progress, log density, then a loss an objective.

    Those that `Log.detailed` gives also carry their `Details`, if any result has some.
    """

    def __init__(self, points: Array, outcomes: Array, details: Array | None = None) -> None:
        self.points, self.outcomes, self._details = points, outcomes, details

    @classmethod
    def of(
        cls,
        points: Array,
        losses: Array,
        violations: Any = 0.0,
        progress: Any = FINISHED,
        log_densities: Any = np.nan,
    ) -> "Results":
        outcomes = np.empty((len(points), 3 + losses.shape[1]))
        outcomes[:, 0], outcomes[:, 1], outcomes[:, 2] = violations, progress, log_densities
        outcomes[:, 3:] = losses
        return cls(points, outcomes)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, index: Any) -> "Results":
        details = None if self._details is None else self._details[index]
        return Results(self.points[index], self.outcomes[index], details)

    def details_of(self, place: int) -> Details:
        return _NO_DETAILS if self._details is None else self._details[place]

    @classmethod
    def concatenated(cls, parts: Sequence["Results"]) -> "Results":
        points = np.concatenate([part.points for part in parts])
        outcomes = np.concatenate([part.outcomes for part in parts])
        if all(part._details is None for part in parts):
            return cls(points, outcomes)
        return cls(points, outcomes, np.concatenate([part._all_details() for part in parts]))

    def _all_details(self) -> Array:
        if self._details is None:
            return np.fromiter([_NO_DETAILS] * len(self), dtype=object)
        return self._details

    def joined(self, other: "Results") -> "Results":
        return Results.concatenated([self, other])

    def of_objective(self, objective: int | None) -> "Results":
        """With that loss alone, or all for None. A failure in any objective stays one."""
        if objective is None:
            return self
        outcomes = self.outcomes[:, [0, 1, 2, 3 + objective]]
        outcomes[~np.isfinite(self.losses).all(axis=1), 3] = np.nan
        return Results(self.points, outcomes)

    def copy(self) -> "Results":
        return Results(self.points.copy(), self.outcomes.copy(), self._details)

    @property
    def violations(self) -> Array:
        """Positive where infeasible; otherwise the tightest constraint's value, or zero."""
        return self.outcomes[:, 0]

    @property
    def progress(self) -> Array:
        """For an evaluation that was cut short, how many reports it made."""
        return self.outcomes[:, 1]

    @property
    def log_densities(self) -> Array:
        """Of the distribution that drew the point; NaN if unknown."""
        return self.outcomes[:, 2]

    @property
    def losses(self) -> Array:
        return self.outcomes[:, 3:]

    @property
    def costs(self) -> Array:
        """NaN where unknown."""
        if self._details is None:
            return np.full(len(self), np.nan)
        return np.array([details.cost for details in self._details], dtype=float)


class Log:
    """Every result, by its position. Past the size limit the oldest are forgotten.

    Results lie in blocks, so that a long log is never copied in order to grow.
    """

    def __init__(self, width: int, objectives: int) -> None:
        self._row_size = width + 3 + objectives
        self._block_size = max(64, _BLOCK // self._row_size)
        self._full: list[_Block] = []
        self._open = Results(np.zeros((64, width)), np.zeros((64, 3 + objectives)))
        self.curves: dict[int, Curve] = {}  # by position, and so are
        self.constraints: dict[int, Array] = {}
        self.costs: dict[int, float] = {}
        self._constraints_size = 0
        self.objectives = objectives
        self.count = self.forgotten = 0
        self.unit = 1.0  # of the losses: less if the first one is, so that small ones still differ

    def __len__(self) -> int:
        return self.count - self.forgotten

    def append(self, results: Results, details: Mapping[int, Details]) -> None:
        """`details` go by position among these results."""
        for offset, (curve, constraints, cost) in details.items():
            if cost is not None:
                self.costs[self.count + offset] = cost
            if curve is not None:
                self.curves[self.count + offset] = curve
            if constraints is not None and self._constraints_size < _MOST_CONSTRAINTS:
                self.constraints[self.count + offset] = constraints
                self._constraints_size += constraints.size + _ARRAY_OVERHEAD
        if len(results) and not self.count and 0 < abs(results.losses[0, 0]) < 1:
            self.unit = abs(float(results.losses[0, 0]))
        done = 0
        while done < len(results):
            used = len(self) - len(self._full) * self._block_size
            if used == len(self._open):
                self._make_room(used)
                continue
            end = min(len(self._open), used + len(results) - done)
            self._open.points[used:end] = results.points[done : done + end - used]
            self._open.outcomes[used:end] = results.outcomes[done : done + end - used]
            done += end - used
            self.count += end - used

    def _make_room(self, used: int) -> None:
        old, size = self._open, min(2 * used, self._block_size)
        new = Results(*(np.zeros((size, part.shape[1])) for part in (old.points, old.outcomes)))
        if used == self._block_size:
            self._full, self._open = [*self._full, _Block.of(old)], new
        else:
            new.points[:used], new.outcomes[:used] = old.points, old.outcomes
            self._open = new

    def between(self, start: int, stop: int) -> Results:
        start, stop = max(start - self.forgotten, 0), min(stop, self.count) - self.forgotten
        size, sealed = self._block_size, len(self._full) * self._block_size
        latest = self._open[max(start - sealed, 0) : max(stop - sealed, 0)]
        if start >= sealed:
            return latest
        parts = [
            block.between(max(start - first, 0), min(stop - first, size))
            for first, block in zip(range(0, stop, size), self._full, strict=False)
            if first + size > start
        ]
        return Results.concatenated([*parts, latest])

    def details(self, position: int) -> Details:
        curve = self.curves.get(position)
        return Details(curve, self.constraints.get(position), self.costs.get(position))

    def has_details(self) -> bool:
        return bool(self.curves or self.constraints or self.costs)

    def detailed(self, start: int, stop: int) -> Results:
        """As `between`, with the details."""
        results = self.between(start, stop)
        if not self.has_details():
            return results
        first = max(start, self.forgotten)
        details = map(self.details, range(first, first + len(results)))
        return Results(results.points, results.outcomes, np.fromiter(details, dtype=object))

    def at(self, positions: Sequence[int]) -> Results:
        """The results at rising positions, with their details. Forgotten ones are left out."""
        if not len(positions):
            return self.between(0, 0)
        runs = np.split(np.asarray(positions), np.flatnonzero(np.diff(positions) > 1) + 1)
        return Results.concatenated([self.detailed(int(run[0]), int(run[-1]) + 1) for run in runs])

    def head(self, count: int) -> "Log":
        """A new log of the first results. None may be forgotten."""
        log = Log(self._open.points.shape[1], self.objectives)
        for first in range(0, count, self._block_size):
            positions = range(first, min(first + self._block_size, count))
            details = dict(enumerate(map(self.details, positions)))
            log.append(self.between(first, positions.stop), details)
        return log

    def all(self) -> Results:
        return self.between(0, self.count)

    def stretches(self, start: int) -> Iterator[Results]:
        """The results from `start` on, a block's worth at a time."""
        for first in range(max(start, self.forgotten), self.count, self._block_size):
            yield self.between(first, first + self._block_size)

    def lacked_by(self, other: "Log") -> list[int]:
        """The positions of the results whose point and losses another log does not have."""

        def keys(log: Log) -> Iterator[bytes]:
            for results in log.stretches(0):
                rows = np.hstack([results.points, results.losses])
                yield from map(np.ndarray.tobytes, np.where(np.isnan(rows), np.nan, rows))

        spare, lacked = Counter(keys(other) if len(self) else ()), []
        for position, key in enumerate(keys(self), self.forgotten):
            spare[key] -= 1
            if spare[key] < 0:
                lacked.append(position)
        return lacked

    def has_room(self, count: int) -> bool:
        return len(self) + count <= MAX_SAVED_BYTES // (8 * self._row_size)

    def forget(self, needed_from: int) -> None:
        """Drop results older than `needed_from`, but for a recent stretch."""
        start = min(needed_from, self.count - _RECENT // self._row_size)
        blocks = min(max(start - self.forgotten, 0) // self._block_size, len(self._full))
        self._full, self.forgotten = self._full[blocks:], self.forgotten + blocks * self._block_size
        self.curves = {k: curve for k, curve in self.curves.items() if k >= self.forgotten}
        self.costs = {k: cost for k, cost in self.costs.items() if k >= self.forgotten}


class _Block(NamedTuple):
    """Most columns of outcomes never vary, and keep only their first row."""

    points: Array
    first: Array
    varying: Array
    outcomes: Array

    @classmethod
    def of(cls, results: Results) -> "_Block":
        bits = results.outcomes.view(np.int64)
        varying = (bits != bits[0]).any(axis=0)
        return cls(
            results.points, results.outcomes[0].copy(), varying, results.outcomes[:, varying]
        )

    def between(self, start: int, stop: int) -> Results:
        points = self.points[start:stop]
        outcomes = np.tile(self.first, (len(points), 1))
        outcomes[:, self.varying] = self.outcomes[start:stop]
        return Results(points, outcomes)
