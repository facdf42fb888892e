"""Results as arrays, and the log that keeps them in the order told."""

from typing import Any

import numpy as np

from .._common import MAX_SAVED_BYTES, Array

FINISHED = np.inf  # the progress of an evaluation that was not cut short
_RECENT = 2**24  # numbers kept when a log outgrows its limit


class Results:
    """Points and their outcomes: violation, progress, log density, then a loss an objective."""

    def __init__(self, points: Array, outcomes: Array) -> None:
        self.points, self.outcomes = points, outcomes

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
        return Results(self.points[index], self.outcomes[index])

    def joined(self, other: "Results") -> "Results":
        return Results(
            np.concatenate([self.points, other.points]),
            np.concatenate([self.outcomes, other.outcomes]),
        )

    def copy(self) -> "Results":
        return Results(self.points.copy(), self.outcomes.copy())

    @property
    def violations(self) -> Array:
        """Positive where infeasible; otherwise the tightest constraint's value, or zero."""
        return self.outcomes[:, 0]

    @property
    def progress(self) -> Array:
        return self.outcomes[:, 1]

    @property
    def log_densities(self) -> Array:
        """Of the distribution that drew the point; NaN if unknown."""
        return self.outcomes[:, 2]

    @property
    def losses(self) -> Array:
        return self.outcomes[:, 3:]


class Log:
    """Every result, by its position. Past the size limit the oldest are forgotten."""

    def __init__(self, width: int, objectives: int) -> None:
        self._store = Results(np.empty((64, width)), np.empty((64, 3 + objectives)))
        self._row_size = width + 3 + objectives
        self.objectives = objectives
        self.count = self.forgotten = 0

    def append(self, results: Results) -> None:
        used = self.count - self.forgotten
        end = used + len(results)
        if end > len(self._store):
            self._keep(used, max(end, min(2 * len(self._store), self._limit)))
        self._store.points[used:end] = results.points
        self._store.outcomes[used:end] = results.outcomes
        self.count += len(results)

    def between(self, start: int, stop: int) -> Results:
        return self._store[max(start - self.forgotten, 0) : stop - self.forgotten]

    def all(self) -> Results:
        return self.between(0, self.count)

    def has_room(self, count: int) -> bool:
        return self.count - self.forgotten + count <= self._limit

    def forget(self, needed_from: int) -> None:
        """Drop results older than `needed_from`, but for a recent stretch."""
        start = max(self.forgotten, min(needed_from, self.count - _RECENT // self._row_size))
        self._keep(self.count - start, len(self._store))
        self.forgotten = start

    @property
    def _limit(self) -> int:
        return MAX_SAVED_BYTES // (8 * self._row_size)

    def _keep(self, newest: int, capacity: int) -> None:
        kept = self.between(self.count - newest, self.count)
        self._store = Results(
            *(np.empty((capacity, part.shape[1])) for part in (kept.points, kept.outcomes))
        )
        self._store.points[:newest], self._store.outcomes[:newest] = kept.points, kept.outcomes

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_store": self.all()}  # without the unused rows
