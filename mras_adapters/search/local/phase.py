"""Drives a sequential solver, written as a generator, from asks and tells."""

from collections.abc import Callable, Generator
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np

from ..._common import Array
from ...results.points import agree, gaps, keys_of
from ...results.record import Results
from ..base import Context

# A local search handles at most this many parameters, since the CPU time of an iteration is cubic
# in their number.
MOST_DIMENSIONS = 300

T = TypeVar("T")
# A solver is a generator that yields points, is sent their results, and finally returns a T.
Steps = Generator[Array, Results, T]


def side_by_side(solvers: list[Steps[T]]) -> Steps[list[T]]:
    """Run the solvers at once, so that each batch has the next points of every solver."""
    ends: list[Any] = [None] * len(solvers)
    answers: dict[int, Any] = dict.fromkeys(range(len(solvers)))
    while True:
        asked = {}
        for place, answer in answers.items():
            try:
                asked[place] = solvers[place].send(answer)
            except StopIteration as end:
                ends[place] = end.value
        if not asked:
            return ends
        results = yield np.concatenate(list(asked.values()))
        limits = pairwise(accumulate(map(len, asked.values()), initial=0))
        answers = {place: results[slice(*next(limits))] for place in asked}


class LocalPhase:
    """Runs `solver` to its end, and keeps the solver's return value as `result`.

    No point is evaluated twice. If the solver yields a point that the log has before `position`,
    the solver is sent the earlier result.

    Attributes:
        told: How many results the phase has observed.
        has_begun: Whether the solver has yielded any point.
    """

    def __init__(self, context: Context, solver: Callable[[], Steps[Any]], position: int) -> None:
        self.context = context
        self.space = context.space
        self.told = 0
        self.finished = False
        self.result: Any = None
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
                self._points = self.context.no_results().points
                self._open: list[int] = []
                self.result = end.value
                self.finished = True
                return
            self._sent.append(results)
            told, self._firsts = self.context.repeats.sources(self._points, position)
            # These are the places of the yielded points that have no result yet.
            self._open = sorted({*self._firsts} - told.keys())
            self._arrived = list(told)
            self._parts = [self.context.log.between(at, at + 1) for at in told.values()]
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
        points = self._points[self._open]
        if not self.context.pending:
            return points
        pending = self.context.pending.point_keys(self.space.conditions)
        return points[[key not in pending for key in keys_of(self.space, points)]]

    def observe(self, results: Results, places: Array, position: int) -> None:
        """Take the results for the points at these `places`, which `places_of` has found.

        `position` counts the log's results up to the last of them.
        """
        self.told += len(results)
        self._arrived += places.tolist()
        self._open = sorted({*self._open} - {*places.tolist()})
        self._parts.append(results)
        if not self._open:
            self._resume(self._in_order(), position)

    def places_of(self, points: Array) -> Array:
        """Return each point's position among the solver's points, or -1 if it is not awaited."""
        places = self._open[: len(points)]
        if np.array_equal(points, self._points[places]):  # Results usually come back in order.
            return np.array(places)
        left = list(self._open)
        found = []
        for point in points:
            awaited = self._points[left]
            if agree(self.space, awaited, point).any():
                found.append(left.pop(gaps(self.space, awaited, point).sum(axis=1).argmin()))
            else:
                found.append(-1)
        return np.array(found)
