"""Runs a sequential procedure, written as a generator, inside a search that is asked and told."""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._common import Array
from ...results import ranking
from ...results.log import Log, Results
from ...space.space import Space

_PATIENCE = 300  # other results while one is awaited: slow workers against a lost candidate
_ROUNDING = 1e-8  # how far, for its size, a host may move a value by its own arithmetic


class Answer(NamedTuple):
    """The results at the points that were wanted, in their order."""

    results: Results
    constraints: list[Array | None]


T = TypeVar("T")
Work = Generator[Array, Answer, T]  # yields points, is sent their results, and returns a T


def _answer_at(log: Log, positions: list[int]) -> Answer:
    """From results at these positions in the log."""
    first = positions[0]
    if positions == list(range(first, first + len(positions))):
        results = log.between(first, first + len(positions)).copy()
    else:
        results = Results.concatenated([log.between(p, p + 1) for p in positions])
    return Answer(results, [log.constraints.get(p) for p in positions])


class Errand:
    """`wanted` holds the points that the procedure waits for; none, once it is over.

    `outcome` is then what it returned, or None if its results never came.
    """

    def __init__(self, space: Space, procedure: Callable[[], Work[Any]]) -> None:
        self._space, self._procedure = space, procedure
        self._answers: list[Answer] = []
        self.best: Results | None = None
        self.outcome: Any = None
        self._running = procedure()
        self._send(None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_running"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A generator cannot be pickled, so it is led through the same answers again."""
        self.__dict__.update(state)
        self._running = self._procedure()
        with np.errstate(all="ignore"):
            next(self._running)
            for answer in self._answers:
                self._running.send(answer)

    def _begin_round(self, points: Array | None) -> None:
        self.wanted = np.empty((0, self._space.width)) if points is None else points
        self._places = list(range(len(self.wanted)))  # of the wanted points in the round
        self._found: dict[int, int] = {}  # for the others, their results' positions in the log
        self._patience = _PATIENCE

    def horizon(self) -> int:
        """How many results can come before anything happens."""
        return min(len(self.wanted), self._patience)

    def claim(self, log: Log, start: int, stop: int) -> list[int]:
        """Take the wanted ones from at most a horizon of results, and give their positions."""
        results = log.between(start, stop)
        if not self._found and np.array_equal(results.points, self.wanted):  # the usual case
            claimed = list(range(start, stop))
            self._answer(_answer_at(log, claimed))
            return claimed
        claimed = []
        for position, point in enumerate(results.points, start):
            place = self._match(point)
            if place is None:
                self._patience -= 1
            else:
                self._found[self._places.pop(place)] = position
                self.wanted = np.delete(self.wanted, place, axis=0)
                claimed.append(position)
        if not self._places:
            self._answer(_answer_at(log, [self._found[place] for place in sorted(self._found)]))
        elif not self._patience:
            self._begin_round(None)
        return claimed

    def unasked(self, pending: Array) -> Array:
        """The wanted points that are not among the `pending` ones."""
        if not len(pending):
            return self.wanted
        held = {point.tobytes() for point in pending}
        return self.wanted[[point.tobytes() not in held for point in self.wanted]]

    def _match(self, point: Array) -> int | None:
        rows, row = self._space.to_rows(self.wanted), self._space.to_rows(point)
        gaps = np.nan_to_num(np.abs(rows - row) / (1 + np.abs(rows)))  # NaN: it was not used
        if not gaps.size or gaps.max(axis=1).min() > _ROUNDING:
            return None
        return int(gaps.sum(axis=1).argmin())

    def _answer(self, answer: Answer) -> None:
        self.best = ranking.better(self.best, answer.results[[ranking.best(answer.results)]])
        self._answers.append(answer)
        self._send(answer)

    def _send(self, answer: Any) -> None:
        try:
            with np.errstate(all="ignore"):
                self._begin_round(self._running.send(answer))
        except StopIteration as end:
            self.outcome = end.value
            self._begin_round(None)
