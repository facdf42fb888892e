"""Holds Ctrl-C and SIGTERM back while results are being recorded."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


class Signals:
    """A signal acts at once inside `with signals:`, and otherwise on entering that block.

    It acts as it would have, except that SIGTERM raises `SystemExit` in place of killing the
    process, so that the run can save its results and stop its workers.
    """

    def __init__(self) -> None:
        self._handlers: dict[int, Any] = {}
        self._waiting: list[int] = []
        self._open = False
        self._process = os.getpid()

    @contextmanager
    def installed(self) -> Iterator[None]:
        try:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    handler = signal.getsignal(number)
                    if callable(handler) or (number, handler) == (signal.SIGTERM, signal.SIG_DFL):
                        self._handlers[number] = handler
                        signal.signal(number, self._receive)
            yield
        finally:
            for kind, handler in self._handlers.items():
                if signal.getsignal(kind) == self._receive:  # the objective may have set its own
                    signal.signal(kind, handler)

    def _receive(self, number: int, frame: FrameType | None) -> None:
        if os.getpid() != self._process:  # the objective has forked, and its child is not ours
            signal.signal(number, self._handlers[number])
            signal.raise_signal(number)
        elif self._open:
            self._open = False  # for good if it raises, wherever in the block that is
            self._act(number, frame)
            self._open = True
        else:
            self._waiting.append(number)

    def _act(self, number: int, frame: FrameType | None) -> None:
        if callable(self._handlers[number]):
            self._handlers[number](number, frame)
        else:
            raise SystemExit(128 + number)

    def __enter__(self) -> None:
        self.deliver()
        self._open = True
        while self._waiting:  # it came between those two lines
            self._receive(self._waiting.pop(0), None)

    def __exit__(self, *error: object) -> None:
        self._open = False

    def deliver(self) -> None:
        """Act on the signals that wait."""
        while self._waiting:
            self._act(self._waiting.pop(0), None)
