"""Where evaluations run. Every kind of `workers` is given the same small interface."""

import functools
import itertools
import math
import os
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ..raised import Raised
from ..signals import Signals

# The longest single wait, in seconds. On some systems Ctrl-C cannot interrupt a wait that has no
# time limit.
POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Call:
    """A picklable callable that takes an item and returns `function(item, *args)`."""

    function: Callable[..., Any]
    args: tuple[Any, ...] = ()

    def __call__(self, item: Any) -> Any:
        return self.function(item, *self.args)


class Skipped:
    """Stands in for the value of an evaluation that was withdrawn before it began."""


def guarded(function: Callable[..., Any], home: int, *args: Any) -> Any:
    """Call `function`, and return its value, or its exception as a `Raised`.

    `home` is the id of the run's own process, where `SystemExit` propagates. In any other process
    `SystemExit` is caught too, since a worker that exits would leave its pool waiting for ever.
    """
    try:
        return function(*args)
    except Exception as error:
        return Raised(error)
    except SystemExit as error:
        if os.getpid() == home:
            raise
        return Raised(error)


class Workers(ABC):
    """The interface to wherever evaluations run.

    `add` takes (key, item) pairs. As each evaluation ends, `finished` receives the pair of its key
    and its value or `Raised`.
    """

    count: float = math.inf  # how many evaluations can run at once, if that is known
    streams = False  # whether items can be added while others run

    def __init__(self, signals: Signals) -> None:
        self._signals = signals
        self._home = os.getpid()
        self._queued: deque[tuple[Any, Any]] = deque()
        self.finished: deque[tuple[Any, Any]] = deque()

    def add(self, tasks: Iterable[tuple[Any, Any]]) -> None:
        self._queued.extend(tasks)

    @abstractmethod
    def wait(self, seconds: float) -> bool:
        """Run or wait for evaluations until `finished` may have grown.

        Workers that stream wait for at most `seconds`. Return False if no evaluation is queued or
        running.
        """

    def withdraw(self) -> None:
        """Forget the items that have not begun."""
        self._queued.clear()

    @abstractmethod
    def stop(self, abruptly: bool = False) -> None:
        """Stop the workers now. The evaluations that have already ended go to `finished`."""


class Serial(Workers):
    """Workers that run one evaluation at a time, in the calling thread."""

    count = 1

    def __init__(self, signals: Signals, call: Call) -> None:
        super().__init__(signals)
        self._function = call if call.args else call.function
        self._key: Any = None
        self._values: list[Any] = []

    def wait(self, seconds: float) -> bool:
        if not self._queued:
            return False
        self._key, item = self._queued.popleft()
        arguments = self._function, self._home, item
        try:
            with self._signals:
                # C code both makes the call and stores its value, so no signal handler can run in
                # between and lose the value.
                self._values.extend(itertools.starmap(guarded, [arguments]))
        finally:
            self.stop()
        return True

    def stop(self, abruptly: bool = False) -> None:
        if self._values:
            self.finished.append((self._key, self._values.pop()))


class Mapped(Workers):
    """Workers that use the caller's map-like callable. A lazy map is read one result at a time.

    The map is given a whole batch at once, so each evaluation checks the run's `deadline` itself.
    """

    def __init__(
        self, signals: Signals, call: Call, mapper: Callable[..., Any], deadline: float
    ) -> None:
        super().__init__(signals)
        self._function = functools.partial(guarded, _unless_late, self._home, deadline, call)
        self._mapper = mapper
        self._keys: deque[Any] = deque()
        self._results: Iterator[Any] = iter(())
        self._values: deque[Any] = deque()

    def wait(self, seconds: float) -> bool:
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

    def stop(self, abruptly: bool = False) -> None:
        while self._values and self._keys:
            self.finished.append((self._keys.popleft(), self._values.popleft()))


def _unless_late(deadline: float, function: Callable[[Any], Any], item: Any) -> Any:
    return function(item) if time.time() < deadline else Skipped()
