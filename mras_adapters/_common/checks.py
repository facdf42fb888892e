"""Checks of the user's arguments, whose errors and warnings name the argument."""

import inspect
import math
from collections.abc import Collection, Mapping, Set
from typing import Any

import numpy as np

from . import Array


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
    if isinstance(given, float) or (isinstance(given, int) and abs(given) < 2**63):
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


def outside_level() -> int:
    """Return the `stacklevel` that makes a warning point at the user's own line of code."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__name__", "").startswith("mras_adapters."):
        frame, level = frame.f_back, level + 1
    return level
