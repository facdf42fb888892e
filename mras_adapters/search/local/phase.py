"""Drives a sequential solver, written as a generator, from asks and tells."""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

import numpy as np

from ..._common import Array
from ...results import ranking
from ...results.log import Results
from ..base import Setting
from ..phase import Phase

_ROUNDING = 1e-8  # how far, for its size, a host may move a value by its own arithmetic

T = TypeVar("T")
Work = Generator[Array, Results, T]  # yields points, is sent their results, and returns a T


class LocalPhase(Phase):
    """Runs `solver` to its end, and keeps what it returns as `outcome`."""

    def __init__(self, setting: Setting, solver: Callable[[], Work[Any]]) -> None:
        super().__init__(setting)
        self._solver = solver
        self._sent: list[Results] = []
        self._open: list[int] = []  # the places of the points that have no result yet
        self.outcome: Any = None
        self._running = solver()
        self._send(None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_running"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A generator cannot be pickled, so it is sent the same results again."""
        self.__dict__.update(state)
        self._running = self._solver()
        with np.errstate(all="ignore"):
            next(self._running)
            for results in self._sent:
                self._running.send(results)

    def horizon(self) -> int:
        return len(self._open)

    def batch_size(self) -> int:
        return len(self._unasked()) or 1

    def propose(self, number: int, count: int, fixed: Array | None) -> Array:
        """It may have fewer than `count` points."""
        return self._unasked()[:count]

    def _unasked(self) -> Array:
        pending = {point.tobytes() for point in self.setting.repeats.pending_points()}
        places = [place for place in self._open if self._points[place].tobytes() not in pending]
        return self._points[places]

    def awaits(self, points: Array) -> Array:
        return np.array([place is not None for place in self._places_of(points)])

    def observe(self, results: Results, incumbent: Results | None) -> None:
        """Only results that it awaits."""
        places = self._places_of(results.points)
        self._open = [place for place in self._open if place not in places]
        self._arrived += places
        self._parts.append(results)
        if not self._open:
            ordered = Results.concatenated(self._parts)[np.argsort(self._arrived)]
            self.best = ranking.better(self.best, ordered[[ranking.best(ordered)]])
            self._sent.append(ordered)
            self._send(ordered)

    def _places_of(self, points: Array) -> list[Any]:
        """For each point, its place among those that the solver has yielded, or None."""
        places = self._open[: len(points)]
        if np.array_equal(points, self._points[places]):  # the usual case
            return places
        left, found = list(self._open), list[int | None]()
        for row in self.space.to_rows(points):
            rows = self.space.to_rows(self._points[left])
            gaps = np.nan_to_num(np.abs(rows - row) / (1 + np.abs(rows)))  # NaN: it was not used
            is_near = bool(left) and gaps.max(axis=1).min() <= _ROUNDING
            found.append(left.pop(gaps.sum(axis=1).argmin()) if is_near else None)
        return found

    def _send(self, results: Any) -> None:
        try:
            with np.errstate(all="ignore"):
                self._points = self._running.send(results)
        except StopIteration as end:
            self.outcome = end.value
            self.finished = True
            self._points = self._points[:0] if self._sent else np.empty((0, self.space.width))
        self._open = list(range(len(self._points)))
        self._arrived: list[int] = []
        self._parts: list[Results] = []
