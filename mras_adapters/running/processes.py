"""The pool behind `workers=N`."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from typing import Any

_function: Any = None  # in a worker: the objective, or its pickle until the first call


class Processes:
    """Worker processes that each get the objective once, and end with this one.

    Each is a loky executor of its own. An executor gives up all its work when one of its workers
    dies, so this way a crash costs one evaluation, and shows which.
    """

    def __init__(self, function: Callable[[Any], Any], count: int) -> None:
        self.count = count
        self._function = function
        self._lifeline, self._our_end = multiprocessing.Pipe(duplex=False)
        self._slots: dict[Any, Future[Any]] = {}  # each executor, and its latest evaluation
        self._launch: dict[str, Any] | None = None

    def start(self) -> None:
        """Ship the objective to a first worker. If it cannot travel, workers inherit it by fork."""
        import cloudpickle

        try:
            self._launch = {"initargs": (cloudpickle.dumps(self._function), self._lifeline)}
            self._submit(_load).result()
        except Exception as error:
            self.close_workers(kill=True)
            if multiprocessing.get_all_start_methods()[0] == "spawn":
                raise TypeError(
                    f"workers={self.count} cannot send the objective to another process "
                    f"({error!r}). Open files and connections inside the objective, or pass a "
                    "ThreadPoolExecutor as workers."
                ) from error
            self._launch = {
                "initargs": (self._function, self._lifeline, self._our_end),
                "context": multiprocessing.get_context("fork"),
            }

    def submit(self, item: Any) -> Future[Any]:
        """At most `count` evaluations may be unfinished."""
        return self._submit(_evaluate, item)

    def _submit(self, *call: Any) -> Future[Any]:
        from loky import ProcessPoolExecutor

        for executor in [executor for executor, last in self._slots.items() if last.done()]:
            try:
                self._slots[executor] = executor.submit(*call)
                return self._slots[executor]
            except BrokenExecutor:  # its worker has died
                executor.shutdown(kill_workers=True)
                del self._slots[executor]
        assert self._launch is not None
        executor = ProcessPoolExecutor(1, initializer=_prepare, **self._launch)
        self._slots[executor] = executor.submit(*call)
        return self._slots[executor]

    def close_workers(self, kill: bool) -> None:
        for executor, last in self._slots.items():
            executor.shutdown(kill_workers=kill or not last.done())
        self._slots = {}

    def close(self) -> None:
        self.close_workers(kill=False)
        self._lifeline.close()
        self._our_end.close()


def _prepare(function: Any, lifeline: Any, parents_end: Any = None) -> None:
    global _function
    _function = function
    if parents_end is not None:
        parents_end.close()
    signal.signal(signal.SIGINT, lambda *_: None)  # a terminal sends it to all; the parent decides
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()


def _end_with_parent(lifeline: Any) -> None:
    with contextlib.suppress(EOFError, OSError):
        lifeline.recv()  # nothing is ever sent, but the pipe closes however the parent ends
    os._exit(1)


def _load() -> None:
    global _function
    if isinstance(_function, bytes):
        _function = pickle.loads(_function)


def _evaluate(item: Any) -> Any:
    _load()
    return _function(item)
