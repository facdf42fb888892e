"""Worker processes that the run starts itself.

Each process receives the objective only once, and can be killed at any time.
"""

import math
import multiprocessing
import signal
import sys
import time
from collections import deque
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

import cloudpickle
import loky.backend
from loky.process_executor import TerminatedWorkerError

from ..raised import EvaluationTimeout, Raised, opened
from ..signals import Signals
from . import openmp
from .base import POLL_SECONDS, Call, Workers
from .serving import serve
from .watchdog import Watchdog, end_tree

# The seconds that an idle worker gets to flush its files and exit, before it is killed.
_EXIT_SECONDS = 10
# A scheduler such as Slurm sends SIGTERM to every process of a job, in no fixed order. So a
# worker's death by that signal is reported only if the run is still going after this many seconds.
_SIGTERM_SECONDS = 5


class _Worker:
    """The parent's handle on one worker process.

    The process is loading the objective until it is `ready`. After that it runs at most one `task`
    at a time.
    """

    def __init__(self, context: Any, function: Any) -> None:
        start_method: str | None = multiprocessing.get_start_method(allow_none=True)
        # The objective's own processes start as they would in the parent, and never by loky's
        # method, which a spawned process does not know.
        if start_method is not None and start_method.startswith("loky"):
            start_method = None
        self.connection, far_end = multiprocessing.Pipe()
        self.process = context.Process(target=serve, args=(far_end, function, start_method))
        self.process.start()
        far_end.close()
        self.ready = False
        self.has_worked = False
        self.task: Any = None
        self.deadline = math.inf

    def receive(self) -> Any:
        """Return the worker's message, or a `Raised` if the worker has died."""
        try:
            message = self.connection.recv_bytes() if self.connection.poll() else None
        except (EOFError, OSError):
            message = None
            self.process.join(POLL_SECONDS)
        if message is not None:
            return opened(message).answer
        code = self.process.exitcode
        return Raised(TerminatedWorkerError(f"A worker process died, with exit code {code}."))

    def kill(self) -> None:
        end_tree(self.process.pid)
        self.process.join()
        self.connection.close()


class Processes(Workers):
    """Workers in up to `count` processes, which allow each evaluation `seconds` to finish.

    The processes are started by loky, which does not run the caller's script again in each.
    """

    streams = True

    def __init__(self, signals: Signals, call: Call, count: int, seconds: float) -> None:
        super().__init__(signals)
        self.count = count
        self._call = call
        self._seconds = seconds
        self._workers: list[_Worker] = []
        self._watchdog: Watchdog | None = None
        self._context: Any = None
        self._function: Any = None  # the objective or its pickle, as a new worker gets it
        self._has_loaded = False
        # For each worker that SIGTERM has ended: when to report that, its task, and the error.
        self._terminated: deque[tuple[float, Any, Raised]] = deque()

    def wait(self, seconds: float) -> bool:
        if not (self._queued or self._busy() or self._terminated):
            return False
        self._hand_out()
        self._start_workers()
        first = min((worker.deadline for worker in self._workers), default=math.inf)
        seconds = max(0, min(first - time.monotonic(), seconds))
        with self._signals:
            wait([worker.connection for worker in self._workers], seconds)
        for worker in list(self._workers):
            self._check(worker)
        while self._terminated and self._terminated[0][0] <= time.monotonic():
            self.finished.append(self._terminated.popleft()[1:])
        return True

    def _busy(self) -> list[_Worker]:
        return [worker for worker in self._workers if worker.task is not None]

    def _hand_out(self) -> None:
        """Send queued items to the idle workers.

        Every worker was started because an item needed it, so one item is held back for each worker
        that is still loading.
        """
        kept = sum(not worker.ready for worker in self._workers)
        for worker in sorted(self._workers, key=lambda worker: worker.has_worked):
            if len(self._queued) > kept and worker.ready and worker.task is None:
                key, item = self._queued[0]
                # The send fails if the worker has died while idle. `_check` will notice that death.
                with suppress(OSError):
                    worker.connection.send_bytes(cloudpickle.dumps(item))
                    worker.task = key
                    worker.has_worked = True
                    worker.deadline = time.monotonic() + self._seconds
                    self._queued.popleft()

    def _start_workers(self) -> None:
        if self._context is None:
            self._context = loky.backend.get_context("loky")
            try:
                self._function = cloudpickle.dumps(self._call)
            except Exception as error:
                self._use_fork(error)
        self._watchdog = self._watchdog or Watchdog()
        while len(self._workers) < min(self.count, len(self._busy()) + len(self._queued)):
            self._signals.deliver()
            if self._function is self._call:
                openmp.prepare_to_fork()
            self._workers.append(_Worker(self._context, self._function))
            self._watch()

    def _watch(self) -> None:
        assert self._watchdog is not None
        self._watchdog.watch(worker.process.pid for worker in self._workers)

    def _use_fork(self, error: BaseException) -> None:
        """Switch to forked workers, which inherit an objective that cannot be sent to them.

        Raise a TypeError where forking is not safe, or if it has been tried already.
        """
        if sys.platform != "linux" or self._function is self._call:
            raise TypeError(
                f"The objective cannot be sent to a worker process ({error!r}). Open files and "
                "connections inside the objective, or pass a ThreadPoolExecutor as workers."
            ) from error
        for worker in list(self._workers):
            self._remove(worker)
        self._context = multiprocessing.get_context("fork")
        self._function = self._call

    def _check(self, worker: _Worker) -> None:
        """Take a worker's message or notice its death, or kill it if it is past its deadline."""
        if worker not in self._workers:
            return
        if not worker.process.is_alive() or _has_news(worker):
            self._take(worker, worker.receive())
        elif time.monotonic() >= worker.deadline:
            self._remove(worker)
            message = f"it ran for longer than evaluation_timeout={self._seconds:g} seconds"
            self.finished.append((worker.task, Raised(EvaluationTimeout(message))))

    def _take(self, worker: _Worker, message: Any) -> None:
        """Act on a worker's message: a result, a report that it is ready, or an error."""
        error = message.error if isinstance(message, Raised) else None
        if isinstance(error, TerminatedWorkerError) or (error and not worker.ready):
            self._remove(worker)
        if worker.task is not None and worker.process.exitcode == -signal.SIGTERM and error:
            self._terminated.append((time.monotonic() + _SIGTERM_SECONDS, worker.task, message))
        elif worker.task is not None:
            self.finished.append((worker.task, message))
            worker.task = None
            worker.deadline = math.inf
        elif error is None:
            worker.ready = self._has_loaded = True
        elif not self._has_loaded:
            self._use_fork(error)
        elif not worker.ready and self._queued:
            # Fail one item, or workers that cannot load the objective would be replaced for ever.
            self.finished.append((self._queued.popleft()[0], message))

    def _remove(self, worker: _Worker) -> None:
        worker.kill()
        self._workers.remove(worker)
        self._watch()

    def stop(self, abruptly: bool = False) -> None:
        try:
            for worker in self._busy():
                if _has_news(worker):
                    self._take(worker, worker.receive())
            if not abruptly:
                self._dismiss([w for w in self._workers if w.ready and w.task is None])
        finally:
            for worker in list(self._workers):
                self._remove(worker)
            if self._watchdog is not None:
                self._watchdog.close()

    def _dismiss(self, idle: list[_Worker]) -> None:
        """Ask the `idle` workers to exit, and wait a while for them to do so."""
        for worker in idle:
            with suppress(OSError):
                worker.connection.send_bytes(b"")
        deadline = time.monotonic() + _EXIT_SECONDS
        for worker in idle:
            while worker.process.is_alive() and time.monotonic() < deadline:
                with self._signals:
                    time.sleep(POLL_SECONDS / 20)
            if not worker.process.is_alive():
                worker.connection.close()
                self._workers.remove(worker)


def _has_news(worker: _Worker) -> bool:
    """Return whether `worker.receive()` has a message or a closed connection to report."""
    try:
        return bool(worker.connection.poll())
    except OSError:  # this is how Windows reports that the other end has closed
        return True
