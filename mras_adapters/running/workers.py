"""Where evaluations run. Every kind of `workers` is given the same small interface."""

import functools
import itertools
import math
import os
import queue
import traceback
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass
from typing import Any

from .._common import whole
from .processes import Processes
from .signals import Signals

_LARGE = 2**16  # bytes of an argument that is sent to a Dask cluster once, not with each point
_POLL = 0.1  # seconds; a wait that never wakes cannot be interrupted on every system


@dataclass(frozen=True)
class Call:
    """`function(item, *args)`, as a function of the item that can be pickled."""

    function: Callable[..., Any]
    args: tuple[Any, ...] = ()

    def __call__(self, item: Any) -> Any:
        return self.function(item, *self.args)


class Raised:
    """Stands in for the value of an evaluation that raised."""

    def __init__(self, error: BaseException, trace: str | None = None) -> None:
        self.error = error
        if trace is not None:
            error.add_note(f"In the worker:\n{trace}")

    def __reduce__(self) -> tuple[Any, ...]:
        return Raised, (self.error, "".join(traceback.format_exception(self.error)))


class Workers(ABC):
    """Takes items with keys, and gives back (key, value or `Raised`) as evaluations end."""

    count: float = math.inf  # how many evaluations can run at once, if that is known
    streams = False  # whether items can be added while others run

    def __init__(self, signals: Signals) -> None:
        self._signals = signals
        self._queued: deque[tuple[Any, Any]] = deque()
        self.finished: deque[tuple[Any, Any]] = deque()

    def add(self, tasks: Iterable[tuple[Any, Any]]) -> None:
        self._queued.extend(tasks)

    @abstractmethod
    def wait(self) -> bool:
        """Work until something may have been added to `finished`. False if nothing is left."""

    def withdraw(self) -> None:
        """Forget the items that have not begun."""
        self._queued.clear()

    @abstractmethod
    def stop(self) -> None:
        """End now. What has finished by then goes to `finished`."""


class Serial(Workers):
    count = 1

    def __init__(self, signals: Signals, call: Call) -> None:
        super().__init__(signals)
        self._function = call if call.args else call.function
        self._key: Any = None
        self._values: list[Any] = []

    def wait(self) -> bool:
        if not self._queued:
            return False
        self._key, item = self._queued.popleft()
        try:
            with self._signals:
                # The value is stored by C code, so no signal can come between the two.
                self._values.extend(itertools.starmap(_guarded, [(self._function, item)]))
        finally:
            self.stop()
        return True

    def stop(self) -> None:
        if self._values:
            self.finished.append((self._key, self._values.pop()))


class Mapped(Workers):
    """Through a map-like callable, which is read lazily if it is lazy."""

    def __init__(self, signals: Signals, call: Call, mapper: Callable[..., Any]) -> None:
        super().__init__(signals)
        self._function, self._mapper = functools.partial(_guarded, call), mapper
        self._keys: deque[Any] = deque()
        self._results: Iterator[Any] = iter(())
        self._values: deque[Any] = deque()

    def wait(self) -> bool:
        if not (self._keys or self._queued):
            return False
        try:
            with self._signals:
                if not self._keys:
                    self._keys.extend(key for key, _ in self._queued)
                    items = [item for _, item in self._queued]
                    self._queued.clear()
                    results = self._mapper(self._function, items)
                    self._results = iter(results)
                    if isinstance(results, list):  # all have finished already
                        self._values.extend(self._results)
                self._values.extend(itertools.islice(self._results, 1))
                if len(self._values) == len(self._keys):
                    self._values.extend(itertools.islice(self._results, 1))
            if not 0 < len(self._values) <= len(self._keys):
                self._values.clear()
                raise ValueError("workers gave too few or too many results. It must act as map.")
        finally:
            self.stop()
        return True

    def stop(self) -> None:
        while self._values and self._keys:
            self.finished.append((self._keys.popleft(), self._values.popleft()))


class Submitted(Workers):
    """Through futures. Unless they are `cancellable`, one that waits may have begun."""

    streams = True

    def __init__(
        self, signals: Signals, submit: Callable[[Any], Future[Any]], cancellable: bool = True
    ) -> None:
        super().__init__(signals)
        self._submit, self._cancellable = submit, cancellable
        self._running: dict[Future[Any], Any] = {}
        self._ended: queue.SimpleQueue[None] = queue.SimpleQueue()

    def wait(self) -> bool:
        while self._queued and len(self._running) < self.count:
            key, item = self._queued.popleft()
            future = self._submit(item)
            self._running[future] = key
            future.add_done_callback(lambda _: self._ended.put(None))
        if not self._running:
            return False
        try:
            with self._signals:
                self._ended.get(timeout=_POLL)
            while True:
                self._ended.get_nowait()
        except queue.Empty:
            self._collect()
        return True

    def _collect(self) -> None:
        for future in [future for future in self._running if future.done()]:
            error = CancelledError() if future.cancelled() else future.exception()
            value = future.result() if error is None else Raised(error)
            self.finished.append((self._running.pop(future), value))

    def withdraw(self) -> None:
        super().withdraw()
        if self._cancellable:
            self._running = {f: key for f, key in self._running.items() if not f.cancel()}

    def stop(self) -> None:
        self._cancellable = True
        self.withdraw()
        self._collect()


class Pooled(Submitted):
    """In processes of our own, which start when there is work for them."""

    def __init__(self, signals: Signals, call: Call, count: int) -> None:
        self._pool, self._started = Processes(call, count), False
        super().__init__(signals, self._pool.submit, cancellable=False)
        self.count = count

    def wait(self) -> bool:
        if self._queued and not self._started:
            self._pool.start()
            self._started = True
        return super().wait()

    def stop(self) -> None:
        self._collect()
        self._pool.close()


def workers_for(workers: Any, call: Call, signals: Signals) -> Workers:
    if hasattr(workers, "get_executor"):
        return Submitted(signals, _dask_submitter(workers, call), cancellable=False)
    if hasattr(workers, "submit"):
        return Submitted(signals, functools.partial(workers.submit, call))
    if is_serial(workers):
        return Serial(signals, call)
    if callable(workers) or hasattr(workers, "map"):
        return Mapped(signals, call, workers if callable(workers) else workers.map)
    if workers == -1:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return Pooled(signals, call, cores or 1)
    return Pooled(signals, call, whole("workers (or -1 for all cores)", workers, 1))


def is_serial(workers: Any) -> bool:
    return workers is None or workers is map or workers == 1


def _dask_submitter(client: Any, call: Call) -> Callable[[Any], Future[Any]]:
    """Arguments travel as Dask's own, so that its futures among them are resolved."""
    from dask.sizeof import sizeof

    # Unlike scattered data, a task is computed again if the worker that holds it dies.
    args = [
        client.submit(_same, arg, pure=False) if sizeof(arg) > _LARGE else arg for arg in call.args
    ]
    executor = client.get_executor(pure=False)  # equal calls must not be merged
    return lambda item: executor.submit(call.function, item, *args)


def _same(value: Any) -> Any:
    return value


def _guarded(function: Callable[[Any], Any], item: Any) -> Any:
    try:
        return function(item)
    except Exception as error:
        return Raised(error)
