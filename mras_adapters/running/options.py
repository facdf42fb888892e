"""The options for running evaluations that the entry points share, and the choice of workers."""

import concurrent.futures
import copy
import math
import multiprocessing.pool
import time
from dataclasses import dataclass
from typing import Any

from .._common.checks import whole, within
from .signals import Signals
from .workers.base import Call, Mapped, Serial, Workers
from .workers.executors import Dask, Executor, Pool

# If `workers` is one of these bound `map` methods, the pool or executor that owns the method is
# used in its place, because the owner can hand back each result as soon as it is ready.
_MAPS = (multiprocessing.pool.Pool.map, concurrent.futures.Executor.map)


def is_serial(workers: Any) -> bool:
    return workers is None or workers is map or workers == 1


@dataclass
class RunOptions:
    """The validated options of a run. `Optimizer.run` describes each of them."""

    workers: Any = 1
    batch_size: int | None = None
    in_flight: int | None = None
    catch: Any = ()
    timeout: float | None = None
    evaluation_timeout: float | None = None

    def __post_init__(self) -> None:
        for name in ("batch_size", "in_flight"):
            if getattr(self, name) is not None:
                setattr(self, name, whole(name, getattr(self, name), 1))
        kinds = () if self.catch is None else self.catch
        self.catch = tuple(kinds) if isinstance(kinds, list | tuple | set) else (kinds,)
        if not all(isinstance(kind, type) and issubclass(kind, Exception) for kind in self.catch):
            raise TypeError(f"catch must hold subclasses of Exception, got {kinds!r:.80}.")
        seconds = math.inf if self.timeout is None else within("timeout", self.timeout, "[0, inf]")
        self._deadline = time.monotonic() + seconds
        limit = math.inf if self.evaluation_timeout is None else self.evaluation_timeout
        self._limit = within("evaluation_timeout", limit, "(0, inf]")

    def one_at_a_time(self) -> "RunOptions":
        """Return a copy for serial evaluation, with the same time limits and `catch`."""
        serial = copy.copy(self)
        serial.workers = 1
        serial.in_flight = None
        return serial

    def timed_out(self) -> bool:
        return time.monotonic() >= self._deadline

    def new_workers(self, call: Call, signals: Signals) -> Workers:
        if is_serial(self.workers) and self._limit == math.inf:
            return Serial(signals, call)
        foreign = None if is_serial(self.workers) else self._foreign_workers(call, signals)
        if foreign is None:
            from .workers.processes import Processes  # slow to import

            return Processes(signals, call, self._count(), self._limit)
        if self._limit < math.inf:
            raise ValueError(
                "evaluation_timeout can only end evaluations in processes that the run has "
                f"started, and workers is {self.workers!r:.80}. Pass a number as workers."
            )
        return foreign

    def _foreign_workers(self, call: Call, signals: Signals) -> Workers | None:
        """Return `Workers` for the caller's own executor, pool or map, or None for a number."""
        given = self.workers
        if getattr(given, "__func__", None) in _MAPS:
            given = given.__self__
        if hasattr(given, "get_executor") or type(given).__module__ == "distributed.cfexecutor":
            return Dask(signals, call, given)
        if hasattr(given, "submit"):
            return Executor(signals, call, given)
        if isinstance(given, multiprocessing.pool.Pool):
            return Pool(signals, call, given)
        if not (callable(given) or hasattr(given, "map")):
            return None
        # The deadline is converted to wall-clock time, which other processes and machines share.
        deadline = time.time() + self._deadline - time.monotonic()
        return Mapped(signals, call, given if callable(given) else given.map, deadline)

    def _count(self) -> int:
        if is_serial(self.workers):
            return 1
        if self.workers != -1:
            return whole("workers (or -1 for all cores)", self.workers, 1)
        import loky  # slow to import

        return int(loky.cpu_count())  # This heeds the process's affinity and a container's quota.
