"""Holds Ctrl-C and SIGTERM back while results are being recorded."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


class Signals:
    """Signal handlers that let Ctrl-C and SIGTERM act only where that is safe.

    Inside `with signals:` a signal acts at once. Elsewhere it waits until that block is next
    entered, or until `deliver` is called.

    A signal then has its usual effect, except that SIGTERM raises `SystemExit` in place of killing
    the process, so that the run can save its results and stop its workers.
    """

    def __init__(self) -> None:
        self._handlers: dict[int, Any] = {}
        self._waiting: list[int] = []
        self._open = False
        self._process = os.getpid()

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Install the handlers for the length of the block, if this is the main thread."""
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
        # In a child that the objective has forked, the signal goes to the original handler.
        if os.getpid() != self._process:
            signal.signal(number, self._handlers[number])
            signal.raise_signal(number)
        elif self._open:
            # If the handler raises, later signals must wait, even if the exception keeps `__exit__`
            # from running.
            self._open = False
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
        while self._waiting:  # a signal arrived between the two lines above
            self._receive(self._waiting.pop(0), None)

    def __exit__(self, *error: object) -> None:
        self._open = False

    def deliver(self) -> None:
        """Act on the signals that have been held back."""
        while self._waiting:
            self._act(self._waiting.pop(0), None)
