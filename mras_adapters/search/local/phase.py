"""Drives a sequential solver, written as a generator, from asks and tells."""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

import numpy as np

from ..._common import Array
from ...results.record import Results
from ..base import Setting

# A local search handles at most this many parameters, since the CPU time of an iteration is cubic
# in their number.
MOST_DIMENSIONS = 300
# A host library's own arithmetic may change a value by this share of its size, and the point is
# still recognized.
_ROUNDING = 1e-8

T = TypeVar("T")
# A solver is a generator that yields points, is sent their results, and finally returns a T.
Steps = Generator[Array, Results, T]


class LocalPhase:
    """Runs `solver` to its end, and keeps the solver's return value as `outcome`.

    No point is evaluated twice. If the solver yields a point that the log has before `position`,
    the solver is sent the earlier result.

    Attributes:
        told: How many results the phase has observed.
        has_begun: Whether the solver has yielded any point.
    """

    def __init__(self, setting: Setting, solver: Callable[[], Steps[Any]], position: int) -> None:
        self.setting = setting
        self.space = setting.space
        self.told = 0
        self.finished = False
        self.outcome: Any = None
        self._solver = solver
        self._steps = solver()
        self._sent: list[Any] = []
        self._resume(None, position)
        self.has_begun = bool(self._sent)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_steps"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Rebuild the solver's generator, which cannot be pickled, by replaying its results."""
        self.__dict__.update(state)
        self._steps = self._solver()
        with np.errstate(all="ignore"):
            for results in self._sent:
                self._steps.send(results)

    def _resume(self, results: Any, position: int) -> None:
        """Send results to the solver, and let it run until it needs a new evaluation or ends."""
        while True:
            try:
                with np.errstate(all="ignore"):
                    self._points = self._steps.send(results)
            except StopIteration as end:
                self._points = self.setting.no_results().points
                self._open: list[int] = []
                self.outcome = end.value
                self.finished = True
                return
            self._sent.append(results)
            told, self._firsts = self.setting.repeats.sources(self._points, position)
            # These are the places of the yielded points that have no result yet.
            self._open = sorted({*self._firsts} - told.keys())
            self._arrived = list(told)
            self._parts = [self.setting.log.between(at, at + 1) for at in told.values()]
            if self._open:
                return
            results = self._in_order()

    def _in_order(self) -> Results:
        """Return a result for each of the yielded points."""
        rows = {place: row for row, place in enumerate(self._arrived)}
        return Results.concatenated(self._parts)[[rows[first] for first in self._firsts]]

    def horizon(self) -> int:
        return len(self._open)

    def batch_size(self) -> int:
        return len(self._unasked()) or 1

    def propose(self, count: int) -> Array:
        """Return up to `count` of the solver's points that are neither told nor pending."""
        return self._unasked()[:count]

    def _unasked(self) -> Array:
        pending = {point.tobytes() for point in self.setting.repeats.pending_points()}
        return self._points[[i for i in self._open if self._points[i].tobytes() not in pending]]

    def awaits(self, points: Array) -> Array:
        return self._places_of(points) >= 0

    def observe(self, results: Results, position: int) -> None:
        """Take results for awaited points. `position` counts the log's results up to the last."""
        self.told += len(results)
        places = self._places_of(results.points).tolist()
        self._open = [place for place in self._open if place not in places]
        self._arrived += places
        self._parts.append(results)
        if not self._open:
            self._resume(self._in_order(), position)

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
