"""Keeps GNU OpenMP from hanging in a forked worker.

GNU OpenMP keeps a pool of helper threads. A forked child has none of its parent's helpers, and its
first parallel region would wait for them for ever.
"""

from typing import Any

from threadpoolctl import ThreadpoolController

_SOFT_PAUSE = 1  # This is OpenMP's `omp_pause_soft`.


def prepare_to_fork() -> None:
    """End the helper threads. Parent and child each start new helpers when they need them."""
    for library in _libraries():
        if _can_pause(library):
            library.omp_pause_resource_all(_SOFT_PAUSE)


def adapt_after_fork() -> None:
    """Run parallel regions on one thread in every library that could not end its helpers."""
    for library in _libraries():
        if not _can_pause(library):
            library.omp_set_max_active_levels(0)


def _libraries() -> list[Any]:
    controllers = ThreadpoolController().select(prefix="libgomp").lib_controllers
    return [controller.dynlib for controller in controllers]


def _can_pause(library: Any) -> bool:
    """Return whether the library is that of GCC 9 or later. Some wheels bundle an older one."""
    return hasattr(library, "omp_pause_resource_all")
