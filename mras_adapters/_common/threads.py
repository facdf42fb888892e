"""A limit of one BLAS thread for the search's own linear algebra.

The search's matrices are small, so more threads only wait for each other, and on a busy machine
that waiting costs many times the work itself.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController


@cache
def _blas() -> ThreadpoolController:
    """Return the controller of the BLAS libraries, which NumPy and SciPy have loaded by now."""
    return ThreadpoolController().select(user_api="blas")


def _may_limit(has_pending: bool) -> bool:
    """Return whether no objective can be running in another thread.

    BLAS has one setting for the whole process. An objective that saves and restores the setting, as
    `KMeans` does, would take our temporary limit for the user's choice and make it permanent.
    """
    if threading.current_thread() is not threading.main_thread():
        return False
    return not has_pending or threading.active_count() == 1


@contextmanager
def numerics(has_pending: bool = True) -> Iterator[None]:
    """Run the search's own arithmetic: on one BLAS thread, and without warnings of overflow.

    `has_pending` says whether any evaluation may be under way.
    """
    is_limited = all(library.num_threads == 1 for library in _blas().lib_controllers)
    limits = not is_limited and _may_limit(has_pending)
    with np.errstate(all="ignore"), _blas().limit(limits=1) if limits else nullcontext():
        yield
