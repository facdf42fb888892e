"""Array types, size limits and argument checks that every layer uses."""

import contextlib
import dataclasses
import importlib
import importlib.metadata
import inspect
import math
import re
import reprlib
from collections.abc import Callable, Collection, Mapping, Set
from types import ModuleType
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Rng = np.random.Generator
P = ParamSpec("P")
T = TypeVar("T")

_BRIEF = reprlib.Repr()
_BRIEF.maxtuple = _BRIEF.maxlist = 20
_BRIEF.maxstring = _BRIEF.maxother = 80

MAX_DIMENSIONS = 100_000
MAX_FULL_COVARIANCE = 2_000  # dimensions
MAX_PERMUTATION = 2_000  # items
MAX_CHOICES = 1_000_000
MAX_BATCH = 1_000_000  # points
MAX_BATCH_NUMBERS = 2**25  # points times dimensions: 256 MiB
# The most bytes of results that the log keeps, and so that a checkpoint can hold: 1 GiB.
MAX_SAVED_BYTES = 2**30

# The host libraries that the adapters serve. Each import name maps to the name of the package and
# its oldest supported version, as pyproject.toml declares them.
HOSTS = {
    "optuna": ("optuna", "4.0"),
    "nevergrad": ("nevergrad", "1.0.12"),
    "skopt": ("scikit-optimize", "0.10.2"),
    "sklearn": ("scikit-learn", "1.6"),
}


def largest_batch(width: int) -> int:
    """Return the most points that one batch may hold, if each point has `width` columns."""
    return min(MAX_BATCH, MAX_BATCH_NUMBERS // max(width, 1))


def numbers(name: str, given: Any) -> Array:
    """Return `given` as a new float64 array, or raise a TypeError that calls it `name`.

    Anything that holds real numbers is accepted. None and text do not count as numbers.
    """
    try:
        return _floats(given)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        raise TypeError(f"{name} must be made of real numbers, got {given!r:.80}.") from None


def _floats(given: Any) -> Array:
    if isinstance(given, str | bytes | bytearray | Mapping | Set):
        raise TypeError
    if isinstance(given, np.ndarray) and hasattr(given, "mask"):  # a masked entry has no value
        return np.where(given.mask, np.nan, _floats(np.asarray(given)))
    try:
        array = np.asarray(given)
    except (TypeError, RuntimeError):  # a tensor that needs gradients, or is on another device
        if hasattr(given, "tolist"):
            return _floats(given.tolist())
        if isinstance(given, list | tuple):
            return np.array([_floats(item) for item in given])
        return np.array(float(given))
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    if array.dtype.kind != "O":
        raise TypeError
    unreal = str | bytes | bytearray | np.complexfloating | np.datetime64 | np.timedelta64
    if any(isinstance(item, unreal) for item in array.flat):
        raise TypeError
    return np.array([float(item) for item in array.flat]).reshape(array.shape)


def number(name: str, given: Any) -> float:
    """Return `given` as a float, after checking that it holds exactly one real number."""
    if isinstance(given, float):
        return float(given)
    array = numbers(name, given)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, got shape {array.shape}.")
    return float(array.item())


def whole(name: str, given: Any, least: int = 0, most: float = math.inf) -> int:
    """Return `given` as an int, after checking that it is whole and from `least` to `most`."""
    value = given if isinstance(given, int) else number(name, given)
    if not (least <= value <= most and value % 1 == 0):
        limit = f"from {least} to {most:,}" if most < math.inf else f"of at least {least}"
        raise ValueError(f"{name} must be a whole number {limit}, got {given!r}.")
    return int(value)


def within(name: str, given: Any, interval: str) -> float:
    """Check a number against an interval written as in mathematics, such as "(0, 1]"."""
    value = number(name, given)
    low, high = map(float, interval[1:-1].split(","))
    above = value > low if interval[0] == "(" else value >= low
    below = value < high if interval[-1] == ")" else value <= high
    if not (above and below):
        raise ValueError(f"{name} must lie in {interval}, got {given!r}.")
    return value


def one_of(name: str, given: Any, allowed: Collection[Any]) -> Any:
    if given not in list(allowed):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, got {given!r}.")
    return given


def call_repr(name: str, item: Any, positional: int = 0) -> str:
    """Return the text of the call that makes the dataclass `item`, without default arguments.

    The first `positional` fields are always shown, and without their names.
    """
    arguments = []
    for place, field in enumerate(dataclasses.fields(item)):
        value = getattr(item, field.name)
        if place < positional:
            arguments.append(_BRIEF.repr(value))
        elif type(value) is not type(field.default) or value != field.default:
            arguments.append(f"{field.name}={_BRIEF.repr(value)}")
    return f"{name}({', '.join(arguments)})"


def documented_as(original: Callable[P, T]) -> Callable[[Callable[..., T]], Callable[P, T]]:
    """Return a decorator for a function that passes all of its arguments on to `original`.

    The function gets the signature of `original`, and its docstring after the first line, so that
    `help` shows and explains the arguments.
    """

    def decorate(function: Any) -> Any:
        function.__signature__ = inspect.signature(original)
        details = (original.__doc__ or "").partition("\n")[2]
        details = details.replace(original.__name__, function.__name__)
        function.__doc__ = f"{function.__doc__}\n{details}"
        return function

    return decorate


def outside_level() -> int:
    """Return the `stacklevel` that makes a warning point at the user's own line of code."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__name__", "").startswith("mras_adapters."):
        frame, level = frame.f_back, level + 1
    return level


def require(module: str, extra: str) -> ModuleType:
    """Import and return an optional package.

    If the package is missing or too old, raise an ImportError that names the `extra` to install.
    """
    try:
        imported = importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"This needs {module.split('.')[0]}, which the extra '{extra}' brings: "
            f"install mras_adapters[{extra}]."
        ) from error
    except Exception:  # an old host may not even import beside a new NumPy
        if module in HOSTS:
            with contextlib.suppress(importlib.metadata.PackageNotFoundError):
                _check_version(module, importlib.metadata.version(HOSTS[module][0]), extra)
        raise
    if module in HOSTS:
        _check_version(module, imported.__version__, extra)
    return imported


def _check_version(module: str, found: str, extra: str) -> None:
    package, least = HOSTS[module]
    have, need = ([*map(int, re.findall(r"\d+", text)[:3])] for text in (found, least))
    if have < need:
        raise ImportError(
            f"This needs {package} {least} or later, but {found} is installed. "
            f"Install mras_adapters[{extra}] to upgrade it."
        )
