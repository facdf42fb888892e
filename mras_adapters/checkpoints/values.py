"""Plain data as JSON, and back. Any other object becomes a placeholder."""

import enum
import math
from collections.abc import Callable
from typing import Any

import numpy as np


def encoded(value: Any, named: bool) -> Any:
    """Return plain data in a form that JSON can hold, and a placeholder for any other object.

    If `named`, the placeholder records the object's name.
    """
    value = value.item() if isinstance(value, np.generic) else value
    if type(value) is float and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in (tuple, list):
        return {type(value).__name__: [encoded(item, named) for item in value]}
    if type(value) is dict:
        return {
            "dict": [[encoded(key, named), encoded(item, named)] for key, item in value.items()]
        }
    if type(value) is np.ndarray and value.dtype == np.float64 and np.isfinite(value).all():
        return {"array": value.tolist()}
    if not named:
        return {"object": None}
    name = value.name if isinstance(value, enum.Enum) else getattr(value, "__name__", None)
    return {"object": name if isinstance(name, str) else type(value).__name__}


def decoded(value: Any, placeholder: Callable[[str], Any]) -> Any:
    """Reverse `encoded`. An object that was not stored becomes `placeholder(name)`."""
    match value:
        case {"float": text}:
            return float(text)
        case {"tuple": items}:
            return tuple(decoded(item, placeholder) for item in items)
        case {"list": items}:
            return [decoded(item, placeholder) for item in items]
        case {"dict": pairs}:
            return {decoded(key, placeholder): decoded(item, placeholder) for key, item in pairs}
        case {"array": items}:
            return np.array(items, dtype=np.float64)
        case {"object": name}:
            return placeholder(name or "an object")
    return value
