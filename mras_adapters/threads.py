"""A limit of one BLAS thread for the search's own linear algebra.

The search's matrices are small, so more threads only wait for each other, and on a busy machine
that waiting costs many times the work itself.
"""

import os
import threading
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> list[Any]:
    """Return the controllers of the BLAS libraries, which NumPy and SciPy have loaded by now."""
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


class _OneThread:
    """Limits BLAS to one thread while a `with` block runs, and then restores its setting.

    BLAS has one setting for the whole process. So if blocks are nested, or run in several threads,
    the first block to begin sets the limit and the last block to end lifts it.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._blocks: list[int] = []  # This holds the thread of each block that is running.
        self._limited: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._blocks:
                self._limit()
            self._blocks.append(threading.get_ident())

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._blocks.remove(threading.get_ident())
            if not self._blocks:
                self._lift()

    def _limit(self) -> None:
        for library in _libraries():
            count = library.get_num_threads()
            if count and count > 1:
                self._limited.append((library, count))
                library.set_num_threads(1)

    def _lift(self) -> None:
        while self._limited:
            library, count = self._limited[-1]
            library.set_num_threads(count)
            self._limited.pop()

    def forget_other_threads(self) -> None:
        """Drop the blocks of the threads that a forked process does not inherit."""
        self._lock = threading.RLock()
        self._blocks = [thread for thread in self._blocks if thread == threading.get_ident()]
        if not self._blocks:
            self._lift()


ONE_THREAD = _OneThread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=ONE_THREAD.forget_other_threads)
