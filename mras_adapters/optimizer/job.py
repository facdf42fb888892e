"""The job that `Optimizer.run` gives to the loop. Its objective takes parameters by name."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..engine import Engine
from ..results.points import params_of
from ..results.record import Record, Results
from ..running.batch import Batch
from ..running.loop import Job
from ..running.workers.base import Call
from . import told
from .candidates import Candidates


class ObjectiveJob(Job):
    """Evaluates the objective until the engine has `total` results.

    An exception that ends the run carries `owner` as its `partial_result`.
    """

    def __init__(
        self,
        engine: Engine,
        objective: Callable[..., Any],
        total: int,
        is_timed: bool,
        candidates: Candidates,
        owner: object,
    ) -> None:
        self.engine = engine
        self.call = Call(partial(_timed if is_timed else _with_keywords, objective))
        self._total = total
        self._candidates = candidates
        self._owner = owner
        # These are the results that were read last, with their costs as the objective gave them.
        self._costs: list[tuple[Record, Any]] = []

    def left(self) -> int:
        return self._total - self.engine.log.evaluated

    def asks(self, count: int, is_exact: bool) -> Results:
        if self.engine.space.region is None:
            return self._candidates.identify(super().asks(count, is_exact))
        return self._candidates.hold(self.engine, self.engine.ask_allowed(count, is_exact))

    def tasks(self, batch: Batch) -> list[tuple[Any, dict[str, Any]]]:
        places = np.flatnonzero(~batch.done).tolist()
        tasks = [(i, params_of(self.engine.space, batch.results.record(i))) for i in places]
        if self.engine.problem.is_seeded:
            for place, params in tasks:
                params["seed"] = int(batch.results.column("seed")[place])
        return tasks

    def read(self, batch: Batch, place: Any, value: Any) -> None:
        given = told.arguments(value)
        record = told.completed(self.engine, batch.results.record(place), **given)
        batch.put(place, record)
        self._costs.append((record, given.get("cost")))

    def count(self, batch: Batch, place: int) -> None:
        costs, self._costs = self._costs, []
        for record, cost in costs:
            told.warn_of_cost(self.engine, record, cost)

    def notes(self) -> dict[str, Any]:
        return self._candidates.notes()

    def partial_result(self, error: BaseException) -> object:
        return self._owner


def _with_keywords(objective: Callable[..., Any], params: dict[str, Any]) -> Any:
    return objective(**params)


def _timed(objective: Callable[..., Any], params: dict[str, Any]) -> dict[str, Any]:
    """Call the objective, and add its duration as the cost unless it returns a cost itself.

    The duration is measured in the worker, so that time spent waiting for a worker does not count.
    """
    start = time.perf_counter()
    given = objective(**params)
    seconds = max(time.perf_counter() - start, time.get_clock_info("perf_counter").resolution)
    return {"cost": seconds, **(given if isinstance(given, Mapping) else {"value": given})}
