"""The hashes in version 1 of the file. They miss some changes, and serve only to open such files.

Any change to this module makes those files unreadable.
"""

import dataclasses
import functools
import hashlib
import inspect
from collections.abc import Iterator, Mapping, Set
from typing import Any

import numpy as np
from scipy.sparse import issparse

from ....space.dimensions import Dimension

# These parameters of an estimator do not change its scores.
_IGNORED = {"n_jobs", "verbose", "memory"}
# Objects are followed to this depth, which also ends any cycle.
_DEEPEST = 12


def digest(item: Any) -> str:
    hashed = hashlib.sha256()
    for part in _parts(item, _DEEPEST):
        hashed.update(part if isinstance(part, bytes) else part.encode(errors="replace"))
        hashed.update(b"\0")
    return hashed.hexdigest()[:16]


def _parts(item: Any, depth: int) -> Iterator[bytes | str]:
    if isinstance(item, np.generic):
        item = item.item()
    if item is None or isinstance(item, str | bytes | int | float | complex | range):
        yield repr(item)
    elif isinstance(item, np.ndarray) and not item.dtype.hasobject:
        yield f"{item.dtype} {item.shape}"
        yield item.tobytes()
    elif depth:
        inner = _contents(item)
        yield f"{type(item).__name__} {len(inner)}"
        for part in inner:
            yield from _parts(part, depth - 1)


def _contents(item: Any) -> list[Any]:
    """Return what makes an object what it is, without its address or its random state."""
    if isinstance(item, list | tuple | np.ndarray):
        return list(item)
    if isinstance(item, Mapping):
        return [*item.items()]
    if isinstance(item, Set):
        return sorted(map(digest, item))
    if issparse(item):
        rows = item.tocsr()
        return [rows.shape, rows.data, rows.indices.astype(int), rows.indptr.astype(int)]
    if isinstance(item, type):
        return [item.__qualname__]
    if hasattr(item, "columns"):
        return [(name, np.asarray(item[name])) for name in item.columns]
    if hasattr(item, "__array__"):
        return [np.asarray(item)]
    if hasattr(item, "get_params"):
        return [pair for pair in item.get_params(deep=False).items() if pair[0] not in _IGNORED]
    if hasattr(item, "dist") and hasattr(item, "kwds"):  # This is a frozen SciPy distribution.
        return [item.dist.name, item.args, item.kwds]
    if isinstance(item, functools.partial):
        return [item.func, item.args, item.keywords]
    if inspect.isroutine(item):
        # A lambda has no name of its own, so the names and constants in its code stand for it.
        code = getattr(item, "__code__", None) if item.__name__ == "<lambda>" else None
        return [item.__qualname__, code and (code.co_names, code.co_consts)]
    if isinstance(item, Dimension):  # Defaults are left out, since a later release may add some.
        dimension: Any = item
        options = [(field, getattr(item, field.name)) for field in dataclasses.fields(dimension)]
        return [(field.name, value) for field, value in options if value is not field.default]
    if hasattr(item, "__dict__"):
        return [pair for pair in vars(item).items() if "random" not in pair[0]]
    return [] if type(item).__repr__ is object.__repr__ or "0x" in repr(item) else [repr(item)]
