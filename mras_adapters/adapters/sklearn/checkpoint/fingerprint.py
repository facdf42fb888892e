"""Short hashes of data and of arguments, which are equal from one process to the next.

joblib's hasher follows everything that pickle would store, at any depth. This module replaces the
pickles of only two kinds of object: those that pickle stores by name alone or not at all, and those
whose pickles change with their use or with a library's version.
"""

import dataclasses
import dis
import functools
import hashlib
import sys
import types
from typing import Any

import numpy as np
import scipy.stats
from joblib.hashing import Hasher
from scipy.sparse import issparse
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import check_random_state

from ....space.dimensions import Dimension

# These attributes of an estimator do not change its scores.
_IGNORED = {"n_jobs", "verbose", "_skl_callbacks"}


def digest(name: str, item: Any) -> str:
    """Return the hash of `item`, or raise a TypeError that calls the item `name`."""
    try:
        return str(_Hasher("sha256").hash(item))[:16]
    except Exception as error:
        raise TypeError(
            f"checkpoint needs a fingerprint of the {name}, which cannot be pickled "
            f"({error!r:.200}). Create that object where it is used, move the code that refers to "
            "it into a module, or pass checkpoint=None."
        ) from error


class _Hasher(Hasher):
    def reducer_override(self, item: Any) -> Any:
        contents = _of_code(item) or _of_data(item) or _of_model(item)
        # Pickle notes an object before its state, so contents that refer back to the item are safe.
        return NotImplemented if contents is None else (object, (), contents)


def _of_data(item: Any) -> list[Any] | None:
    if type(item) in (dict, types.MappingProxyType):  # The order of a space's names matters.
        return ["dict", *item.items()]
    if type(item) is frozenset:
        return ["frozenset", set(item)]
    if type(item) in (np.ndarray, np.memmap) or isinstance(item, np.generic):
        values = item.tolist() if item.dtype.hasobject else hashlib.sha256(item.tobytes()).digest()
        return ["array", str(item.dtype), item.shape, values]
    if issparse(item):
        rows = item.tocsr()
        return ["sparse", rows.shape, rows.data, rows.indices.astype(int), rows.indptr.astype(int)]
    return None


def _of_model(item: Any) -> list[Any] | None:
    if isinstance(item, BaseEstimator):
        ignored = _IGNORED | {"memory"} if isinstance(item, Pipeline) else _IGNORED
        names = sorted(vars(item).keys() - ignored)
        return [type(item), *((name, vars(item)[name]) for name in names)]
    if isinstance(item, Dimension):  # Defaults are left out, since a later release may add some.
        dimension: Any = item
        options = [(field, getattr(item, field.name)) for field in dataclasses.fields(dimension)]
        given = [(field.name, value) for field, value in options if value is not field.default]
        return [type(item).__name__, *given]
    if isinstance(item, scipy.stats.distributions.rv_frozen):
        family = item.dist
        is_built_in = type(family) is type(getattr(scipy.stats, family.name, None))
        return [family.name if is_built_in else family, item.args, item.kwds]
    if item is check_random_state(None):
        return ["NumPy's global generator"]
    return None


def _of_code(item: Any) -> list[Any] | None:
    """Return the code of a function or a class that no module but the user's script can supply."""
    if isinstance(item, types.ModuleType):
        return ["module", item.__name__]
    if isinstance(item, types.CodeType):
        return ["code", item.co_code, item.co_consts, item.co_names, item.co_varnames]
    if isinstance(item, staticmethod | classmethod):
        return ["method", item.__func__]
    if isinstance(item, property):
        return ["property", item.fget, item.fset]
    if isinstance(item, functools.cached_property):
        return ["property", item.func]
    if isinstance(item, types.FunctionType) and not _is_importable(item):
        names = sorted(_global_names(item.__code__) & item.__globals__.keys())
        used = [item.__globals__[name] for name in names]
        enclosed = [cell.cell_contents for cell in item.__closure__ or ()]
        return [item.__code__, item.__defaults__, item.__kwdefaults__, vars(item), used, enclosed]
    if isinstance(item, type) and not _is_importable(item):
        members = [pair for pair in vars(item).items() if _is_own_member(*pair)]
        return [item.__qualname__, item.__bases__, *members]
    return None


def _is_importable(item: Any) -> bool:
    if item.__module__ in ("__main__", "__mp_main__"):
        return False
    found: Any = sys.modules.get(item.__module__)
    for name in item.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is item or item.__module__ == "builtins"


def _is_own_member(name: str, value: Any) -> bool:
    """Return False for the bookkeeping that Python adds to a class, such as its line number."""
    return callable(value) or not name.startswith(("__", "_abc_"))


def _global_names(code: types.CodeType) -> set[str]:
    names = {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}
    nested = [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
    return names.union(*map(_global_names, nested))
