"""scikit-optimize's way of running an objective, as a job for the loop."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult
from skopt.callbacks import CheckpointSaver, VerboseCallback
from skopt.utils import eval_callbacks

from ..._common import Array
from ...running.batch import Batch
from ...running.loop import Job, Loop, results_attached
from ...running.options import RunOptions
from ...running.workers.base import Call
from .translation import Reading, Translation

Objective = Callable[[list[Any]], Any]

_AFTER_EACH = (CheckpointSaver, VerboseCallback)


class Hooks(NamedTuple):
    """The methods of an optimizer that the job calls."""

    ask: Callable[[], list[Any]]
    record: Callable[[Array, Any], None]
    result: Callable[[], OptimizeResult]


class Calls(Job):
    """A job of `count` evaluations, made one at a time.

    The `starts` are evaluated first, and then the points that the optimizer proposes.
    """

    def __init__(
        self,
        translation: Translation,
        hooks: Hooks,
        func: Objective,
        count: int,
        starts: Sequence[Any],
        callbacks: Sequence[Any],
    ) -> None:
        self.engine = translation.engine
        self.call = Call(func)
        self._translation = translation
        self._hooks = hooks
        self._left, self._starts, self._callbacks = count, list(starts), callbacks

    def run(self, catch: Any, timeout: float | None) -> OptimizeResult:
        with results_attached(self.partial_result):
            Loop(self, RunOptions(catch=catch, timeout=timeout)).run()
        return self._hooks.result()

    def left(self) -> int:
        return self._left

    def given(self) -> Batch:
        self._reading = Reading(np.nan, [np.nan, np.nan] if self._translation.timed else np.nan)
        point = self._translation.point(self._starts.pop(0) if self._starts else self._hooks.ask())
        return Batch.of_record(self.engine, self._translation.ask_of(point))

    def tasks(self, batch: Batch) -> list[tuple[int, list[Any]]]:
        return [(0, self._translation.values(batch.results.points[0]))]

    def read(self, batch: Batch, place: int, value: Any) -> None:
        self._reading = self._translation.read("func's value", value)
        batch.put(place, self._reading.completed(batch.results.record(place)))

    def finished(self, batch: Batch) -> None:
        self._left -= 1
        self._hooks.record(batch.results.points[0], self._reading.kept)
        self._reading.warn_of_time()

    def notify(self) -> None:
        """Call the callbacks that are due, and end the job if any of them asks to stop.

        scikit-optimize calls no callback until the last of the starts has been evaluated. Here the
        callbacks that save or print are called after every start, so that no result is lost.
        """
        due = [c for c in self._callbacks if not self._starts or isinstance(c, _AFTER_EACH)]
        if due and eval_callbacks(due, self._hooks.result()):
            self._left = 0

    def partial_result(self, error: BaseException) -> OptimizeResult:
        return self._hooks.result()
