"""A limit of one BLAS thread for the search's own linear algebra.

The search's matrices are small, so more threads only wait for each other, and on a busy machine
that waiting costs many times the work itself.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

# BLAS may have one setting for the whole process. Only the holder of this lock changes the setting,
# so that no thread takes another thread's limit for the setting to restore.
_SETTING = threading.Lock()


@cache
def _blas() -> ThreadpoolController:
    """Return the controller of the BLAS libraries, which NumPy and SciPy have loaded by now."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread while the block runs, and then restore its setting."""
    is_limited = all(library.num_threads == 1 for library in _blas().lib_controllers)
    if is_limited or not _SETTING.acquire(blocking=False):
        yield
        return
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _SETTING.release()


@contextmanager
def numerics() -> Iterator[None]:
    """Run the search's own arithmetic: on one BLAS thread, and without warnings of overflow."""
    with np.errstate(all="ignore"), one_blas_thread():
        yield
