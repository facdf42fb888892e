"""Drives a sequential solver, written as a generator, from asks and tells."""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

import numpy as np

from ..._common import Array
from ...results.record import Results
from ..base import Setting
from ..phase import Phase

MOST_DIMENSIONS = 300  # an iteration's CPU is cubic in them
_ROUNDING = 1e-8  # how far, for its size, a host may move a value by its own arithmetic

T = TypeVar("T")
Steps = Generator[Array, Results, T]  # yields points, is sent their results, and returns a T


class LocalPhase(Phase):
    """Runs `solver` to its end, and keeps what it returns as `outcome`."""

    def __init__(self, setting: Setting, solver: Callable[[], Steps[Any]]) -> None:
        super().__init__(setting)
        self.outcome: Any = None
        self._solver = solver
        self._steps = solver()
        self._sent: list[Any] = []
        self._send(None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_steps"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A generator cannot be pickled, so it is sent the same results again."""
        self.__dict__.update(state)
        self._steps = self._solver()
        with np.errstate(all="ignore"):
            for results in self._sent:
                self._steps.send(results)

    def _send(self, results: Any) -> None:
        try:
            with np.errstate(all="ignore"):
                self._points = self._steps.send(results)
            self._sent.append(results)
        except StopIteration as end:
            self._points = self.setting.no_results().points
            self.outcome = end.value
            self.finished = True
        self._open = list(range(len(self._points)))  # the places of those without a result
        self._arrived: list[int] = []
        self._parts: list[Results] = []

    def horizon(self) -> int:
        return len(self._open)

    def batch_size(self) -> int:
        return len(self._unasked()) or 1

    def propose(self, number: int, count: int, fixed: Array | None) -> Array:
        """It may have fewer than `count` points."""
        return self._unasked()[:count]

    def _unasked(self) -> Array:
        pending = {point.tobytes() for point in self.setting.repeats.pending_points()}
        return self._points[[i for i in self._open if self._points[i].tobytes() not in pending]]

    def awaits(self, points: Array) -> Array:
        return self._places_of(points) >= 0

    def observe(self, results: Results) -> None:
        """Only results that it awaits."""
        self.told += len(results)
        places = self._places_of(results.points).tolist()
        self._open = [place for place in self._open if place not in places]
        self._arrived += places
        self._parts.append(results)
        if not self._open:
            self._send(Results.concatenated(self._parts)[np.argsort(self._arrived)])

    def _places_of(self, points: Array) -> Array:
        """For each point, its place among those that the solver has yielded, or -1."""
        places = self._open[: len(points)]
        if np.array_equal(points, self._points[places]):  # the usual case
            return np.array(places)
        left = list(self._open)
        found = []
        for row in self.space.to_rows(points):
            rows = self.space.to_rows(self._points[left])
            gaps = np.nan_to_num(np.abs(rows - row) / (1 + np.abs(rows)))  # NaN: it was not used
            is_near = bool(left) and gaps.max(axis=1).min() <= _ROUNDING
            found.append(left.pop(gaps.sum(axis=1).argmin()) if is_near else -1)
        return np.array(found)
