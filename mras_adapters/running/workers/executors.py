"""`Workers` that run evaluations on the caller's own executor, pool or Dask cluster."""

import math
import queue
import uuid
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import suppress
from typing import Any

from ..raised import Lost, Parcel, Raised
from ..signals import Signals
from .base import Call, Skipped, Workers, guarded

# An argument of more than this many bytes is sent to a Dask cluster once, and not with each point.
_LARGE = 2**16


class Executor(Workers):
    """Workers on a `concurrent.futures` executor.

    The executor is given no more evaluations than it can run at once, so that each result is saved
    before the next evaluation begins.
    """

    streams = True

    def __init__(self, signals: Signals, call: Call, executor: Any) -> None:
        super().__init__(signals)
        self._call = call
        self._executor = executor
        self._capacity = getattr(executor, "_max_workers", None) or math.inf
        self._running: dict[Future[Any], Any] = {}
        self._ended: queue.SimpleQueue[None] = queue.SimpleQueue()

    def _submit(self, item: Any) -> Future[Any]:
        return self._executor.submit(_parcelled, self._call, self._home, item)

    def wait(self, seconds: float) -> bool:
        while self._queued and len(self._running) < self._capacity:
            key, item = self._queued.popleft()
            future = self._submit(item)
            self._running[future] = key
            future.add_done_callback(lambda _: self._ended.put(None))
        if not self._running:
            return False
        try:
            with self._signals:
                self._ended.get(timeout=seconds)
            while True:
                self._ended.get_nowait()
        except queue.Empty:
            self._collect()
        return True

    def _collect(self) -> None:
        for future in [future for future in self._running if future.done()]:
            error = CancelledError() if future.cancelled() else future.exception()
            # A broken executor fails every evaluation, whichever of them has broken it.
            failure = Lost if isinstance(error, BrokenExecutor) else Raised
            value = future.result().answer if error is None else failure(error)
            self.finished.append((self._running.pop(future), value))

    def _cancel(self) -> None:
        self._running = {f: key for f, key in self._running.items() if not f.cancel()}

    def withdraw(self) -> None:
        super().withdraw()
        self._cancel()

    def stop(self, abruptly: bool = False) -> None:
        self._collect()
        self._cancel()


class Pool(Executor):
    """Workers on a `multiprocessing` pool."""

    def __init__(self, signals: Signals, call: Call, pool: Any) -> None:
        super().__init__(signals, call, pool)
        self._capacity = getattr(pool, "_processes", None) or math.inf
        self._processes: set[Any] = set()

    def wait(self, seconds: float) -> bool:
        self._notice_deaths()
        return super().wait(seconds)

    def _notice_deaths(self) -> None:
        """Give up the running evaluations if a worker has died, since a pool never reports that."""
        self._processes.update(getattr(self._executor, "_pool", ()))
        # A worker of a pool with `maxtasksperchild` also exits in the usual course.
        usual = 0 if getattr(self._executor, "_maxtasksperchild", None) else None
        for process in list(self._processes):
            code = process.exitcode
            if code is not None:
                self._processes.remove(process)
            if code not in (None, usual):
                self._collect()
                error = BrokenExecutor(f"A worker of the pool died, with exit code {code}.")
                self.finished.extend((key, Lost(error)) for key in self._running.values())
                self._running.clear()

    def _submit(self, item: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_running_or_notify_cancel()
        arguments = self._call, self._home, item
        self._executor.apply_async(
            _parcelled, arguments, {}, future.set_result, future.set_exception
        )
        return future


class Dask(Executor):
    """Workers on a Dask cluster, given as a client or as a client's executor.

    The cluster is given whole batches, since it may scale according to its backlog.

    Cancelling Dask's futures would also drop the evaluations that are running. So each evaluation
    first checks a Dask event, which the run sets to withdraw those that have not begun. Each call
    also gets a unique label, which keeps Dask from merging equal calls.
    """

    def __init__(self, signals: Signals, call: Call, given: Any) -> None:
        from dask.sizeof import sizeof
        from distributed import Event

        is_client = hasattr(given, "get_executor")
        super().__init__(signals, call, given.get_executor() if is_client else given)
        client = given if is_client else given._client
        self._event = Event(f"mras-withdrawn-{uuid.uuid4().hex}", client=client)
        self._is_withdrawn = False
        # The objective's arguments are passed as arguments of the Dask task, so that Dask resolves
        # any futures among them. A large argument becomes a task of its own: unlike scattered data,
        # a task is computed again if the worker that holds it dies.
        self._args = [
            client.submit(_same, arg, pure=False) if sizeof(arg) > _LARGE else arg
            for arg in call.args
        ]

    def _submit(self, item: Any) -> Future[Any]:
        labels = self._event.name, uuid.uuid4().hex
        call = self._call.function, item, *self._args
        return self._executor.submit(_evaluate, *labels, *call)

    def withdraw(self) -> None:
        self._queued.clear()
        if self._running and not self._is_withdrawn:
            self._is_withdrawn = True
            self._event.set()

    def stop(self, abruptly: bool = False) -> None:
        super().stop()
        if self._is_withdrawn:
            with suppress(Exception):  # the cluster may be what has failed
                self._event.clear()


def _evaluate(event: str, unique: str, function: Any, *args: Any) -> Any:
    """Run one evaluation on a Dask worker, unless the event named `event` has withdrawn it."""
    from distributed import Event

    return Parcel(Skipped()) if Event(event).is_set() else _parcelled(function, 0, *args)


def _parcelled(*call: Any) -> Parcel:
    return Parcel(guarded(*call))


def _same(value: Any) -> Any:
    return value
