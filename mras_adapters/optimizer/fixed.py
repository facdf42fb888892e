"""Asks for distinct candidates that share some values."""

from collections.abc import Mapping

import numpy as np

from .._common import Array
from ..engine import Engine
from ..results.advice import Params
from ..results.points import keys_of
from ..results.record import Record, Results
from ..space.space import Space

# The search is asked at most this many times in a row without giving a point that is new.
_MOST_IDLE_ASKS = 30


def ask_fixed(engine: Engine, count: int, params: Params) -> Results:
    """Return `count` pending asks that have these values, and that differ from each other."""
    fixed = _point_of(engine.space, params)
    found: dict[int, Record] = {}
    idle = 0
    try:
        while len(found) < count or not found:
            asks = engine.ask_allowed(count - len(found), fixed=fixed)
            idle += 1
            for key, ask in zip(keys_of(engine.space, asks.points), asks.records(), strict=True):
                if found.setdefault(key, ask) is ask:
                    idle = 0
                else:
                    engine.pending.release(int(ask.number))
            if idle == _MOST_IDLE_ASKS:
                raise ValueError(
                    f"Only {len(found)} distinct candidates with the fixed values were found. Ask "
                    "for fewer, or fix fewer parameters."
                )
    except BaseException:
        for ask in found.values():
            engine.pending.release(int(ask.number))
        raise
    return Results.of_records(list(found.values()))


def _point_of(space: Space, params: Params) -> Array | None:
    """Return a point with the fixed values and NaN for the others, or None if none is fixed."""
    if not isinstance(params, Mapping):
        raise TypeError(f"fixed must map parameter names to values, got {params!r:.80}.")
    space.check_names("fixed", params)
    point = np.full(space.width, np.nan)
    for name, dimension, cells in space.layout:
        if name in params:
            point[cells] = dimension.to_cells(f"fixed[{name!r}]", params[name])
    used = space.conditions.masked(point[None])[0]
    for name, dimension, cells in space.layout:
        if name in params and np.isnan(used[cells.start]):
            raise ValueError(
                f"fixed has {name!r}, which is used only when {dimension.when}. Fix that too."
            )
    return point if params else None
