"""The inside of a worker process that the run has started."""

import multiprocessing
import os
import pickle
import signal
import types
from collections.abc import Callable
from multiprocessing.reduction import ForkingPickler
from typing import Any

import cloudpickle

from ..raised import Raised
from . import openmp
from .watchdog import end_tree


def serve(
    connection: Any, function: bytes | Callable[[Any], Any], start_method: str | None
) -> None:
    """Load the objective, then evaluate items until told to exit.

    `start_method` is how the parent process starts processes, or None for the system's default.
    """
    _leave_the_foreground()
    multiprocessing.set_start_method(start_method, force=True)
    if isinstance(function, bytes):
        ForkingPickler.reducer_override = _by_value_from_main  # type: ignore[method-assign]
    else:
        openmp.adapt_after_fork()
    try:
        try:
            loaded = pickle.loads(function) if isinstance(function, bytes) else function
        except BaseException as error:
            connection.send_bytes(pickle.dumps(Raised(RuntimeError(repr(error)))))
            return
        connection.send_bytes(pickle.dumps(None))
        while item := connection.recv_bytes():
            connection.send_bytes(_answer(loaded, item))
    except (EOFError, OSError):  # the parent has gone
        end_tree(os.getpid())


def _leave_the_foreground() -> None:
    """Lead a new process group, so that every process that the worker starts can die with it."""
    if hasattr(os, "setpgid"):
        os.setpgid(0, 0)
        # These signals would stop the group for good if it used the terminal. With them ignored, a
        # change of the terminal's settings works, and a read from the terminal raises an error.
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    # A console sends Ctrl-C to every process. The worker ignores it, and the parent decides what to
    # do.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _by_value_from_main(pickler: Any, item: Any) -> Any:
    """Pickle the functions and classes of the caller's script whole, for the objective's processes.

    A worker has not imported that script, so its children could not find them by name.
    """
    if isinstance(item, types.FunctionType | type) and item.__module__ == "__main__":
        return pickle.loads, (cloudpickle.dumps(item),)
    return NotImplemented


def _answer(function: Callable[[Any], Any], item: bytes) -> bytes:
    """Evaluate a pickled item, and return the pickled value or `Raised`."""
    try:
        return bytes(cloudpickle.dumps(function(pickle.loads(item))))
    except BaseException as error:
        return bytes(cloudpickle.dumps(Raised(error)))
