"""Drives a sequential solver, written as a generator, from asks and tells."""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

import numpy as np

from ..._common import Array
from ...results.record import Results
from ..base import Setting
from ..phase import Phase

# A local search handles at most this many parameters, since the CPU time of an iteration is cubic
# in their number.
MOST_DIMENSIONS = 300
# A host library's own arithmetic may change a value by this share of its size, and the point is
# still recognized.
_ROUNDING = 1e-8

T = TypeVar("T")
# A solver is a generator that yields points, is sent their results, and finally returns a T.
Steps = Generator[Array, Results, T]


class LocalPhase(Phase):
    """A phase that runs `solver` to its end, and keeps the solver's return value as `outcome`."""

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
        """Rebuild the solver's generator, which cannot be pickled, by replaying its results."""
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
        # These are the positions of the yielded points that have no result yet.
        self._open = list(range(len(self._points)))
        self._arrived: list[int] = []
        self._parts: list[Results] = []

    def horizon(self) -> int:
        return len(self._open)

    def batch_size(self) -> int:
        return len(self._unasked()) or 1

    def propose(self, number: int, count: int, fixed: Array | None) -> Array:
        """Return up to `count` of the solver's points that are neither told nor pending."""
        return self._unasked()[:count]

    def _unasked(self) -> Array:
        pending = {point.tobytes() for point in self.setting.repeats.pending_points()}
        return self._points[[i for i in self._open if self._points[i].tobytes() not in pending]]

    def awaits(self, points: Array) -> Array:
        return self._places_of(points) >= 0

    def observe(self, results: Results) -> None:
        """Take results for points that the phase awaits, and resume the solver once it has all."""
        self.told += len(results)
        places = self._places_of(results.points).tolist()
        self._open = [place for place in self._open if place not in places]
        self._arrived += places
        self._parts.append(results)
        if not self._open:
            self._send(Results.concatenated(self._parts)[np.argsort(self._arrived)])

    def _places_of(self, points: Array) -> Array:
        """Return each point's position among the solver's points, or -1 if it is not awaited."""
        places = self._open[: len(points)]
        if np.array_equal(points, self._points[places]):  # Results usually come back in order.
            return np.array(places)
        left = list(self._open)
        found = []
        for row in self.space.to_rows(points):
            rows = self.space.to_rows(self._points[left])
            # NaN marks a parameter that the evaluation did not use, which matches any value.
            gaps = np.nan_to_num(np.abs(rows - row) / (1 + np.abs(rows)))
            is_near = bool(left) and gaps.max(axis=1).min() <= _ROUNDING
            found.append(left.pop(gaps.sum(axis=1).argmin()) if is_near else -1)
        return np.array(found)
