"""The translation of SciPy's forms of a start and of bounds into dimensions, and of `args`."""

import inspect
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeWarning

from ..._common import Array
from ..._common.checks import number, numbers
from ..._common.limits import MAX_DIMENSIONS
from ...space.dimensions import Dimension, Integer, Real


def dimensions_for(x0: Any, bounds: Any, integrality: Any, spread: Any) -> dict[str, Dimension]:
    if x0 is None and bounds is None:
        raise ValueError("x0 and bounds are both None. Give at least one.")
    start = None if x0 is None else _start(x0)
    low, high = _ends(bounds)
    size = len(low) if start is None else len(start)
    if size > MAX_DIMENSIONS:
        raise ValueError(f"x0 has {size:,} entries; the limit is {MAX_DIMENSIONS:,}.")
    low, high = _each("bounds", low, size), _each("bounds", high, size)
    integers = _each("integrality", False if integrality is None else integrality, size) != 0
    if (wrong := np.flatnonzero(~(low <= high))).size:
        i = wrong[0]
        raise ValueError(f"bounds[{i}] is ({low[i]}, {high[i]}). Give (low, high), without NaN.")
    if start is not None and ((start < low) | (start > high)).any():
        warnings.warn("x0 is not within the bounds, and was moved in.", OptimizeWarning, 4)
    low, high = np.where(integers, np.ceil(low), low), np.where(integers, np.floor(high), high)
    if (wrong := np.flatnonzero(low > high)).size:
        raise ValueError(f"bounds[{wrong[0]}] holds no integer. Widen it or change integrality.")
    if start is not None:
        start = np.where(integers, np.rint(start), start).clip(low, high)
    starts = [None] * size if start is None else start.tolist()
    spreads = [None] * size if spread is None else _each("spread", spread, size).tolist()
    kinds = [Integer if is_integer else Real for is_integer in integers.tolist()]
    rows = zip(kinds, low.tolist(), high.tolist(), starts, spreads, strict=True)
    return {
        f"x{i}": kind(least, most, start=centre, spread=deviation)
        for i, (kind, least, most, centre, deviation) in enumerate(rows)
    }


def arguments_for(fun: Any, args: Any) -> tuple[Any, ...]:
    """Return the further arguments of `fun`. As in `minimize`, only a tuple is unpacked."""
    if isinstance(args, list) and not _takes(fun, args) and _takes(fun, *args):
        raise TypeError(
            f"args is a list, which is passed to fun as one argument, and fun takes {len(args)}. "
            "Pass tuple(args)."
        )
    return args if isinstance(args, tuple) else (args,)


def _takes(fun: Any, *args: Any) -> bool:
    """Return whether `fun` can be called with a point and `args`."""
    try:
        inspect.signature(fun).bind(None, *args)
    except (TypeError, ValueError):
        return False
    return True


def _start(x0: Any) -> Array:
    if isinstance(x0, Bounds) or np.array(x0, dtype=object).shape[1:] == (2,):
        raise ValueError(
            "x0 must be a vector, and looks like bounds. The second argument is the start, as in "
            "minimize. Write bounds= before the bounds."
        )
    start = np.atleast_1d(numbers("x0", x0))
    if start.ndim > 1 or not start.size:
        raise ValueError(f"x0 must be a vector of at least one number, got shape {start.shape}.")
    if not np.isfinite(start).all():
        raise ValueError("x0 holds NaN or infinity. Give finite numbers.")
    return start


def _ends(bounds: Any) -> tuple[Array, Array]:
    """Return the lower and the upper bounds as two arrays, with infinity for a missing bound."""
    if bounds is None:
        bounds = Bounds()
    if isinstance(bounds, Bounds):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = np.array(list(bounds) if isinstance(bounds, Iterator) else bounds, dtype=object)
    if pairs.shape[1:] == (2, 1):  # each end is an array of one number
        pairs = pairs[:, :, 0]
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError(f"bounds must be Bounds or (low, high) pairs, got shape {pairs.shape}.")
    low = [-np.inf if end is None else number("bounds", end) for end in pairs[:, 0]]
    high = [np.inf if end is None else number("bounds", end) for end in pairs[:, 1]]
    return np.array(low), np.array(high)


def _each(name: str, given: Any, size: int) -> Array:
    """Return one value for each of `size` variables, from a single value or a full list."""
    values = np.atleast_1d(numbers(name, given))
    if values.ndim > 1:
        raise ValueError(f"{name} must be a number or a vector, got shape {values.shape}.")
    if values.shape not in ((1,), (size,)):
        raise ValueError(f"{name} has {len(values)} entries for {size} variables. Give one each.")
    return np.broadcast_to(values, size)
