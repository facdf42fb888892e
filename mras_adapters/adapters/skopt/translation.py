"""Between scikit-optimize's lists of values and an engine's points."""

import math
from typing import Any, NamedTuple

import numpy as np
import skopt

from ..._common import Array, number, numbers
from ...engine import Engine


class Translation(NamedTuple):
    """With `timed`, each result is a value and a time."""

    space: skopt.Space
    engine: Engine
    timed: bool

    def values(self, point: Array) -> list[Any]:
        return list(self.engine.space.to_params(point).values())

    def point(self, x: Any) -> Array:
        space = self.engine.space
        if not hasattr(x, "__len__") or len(x) != space.width:
            raise ValueError(f"x must list {space.width} values, one a dimension, got {x!r:.80}.")
        pairs = zip(space.dimensions.items(), x, strict=True)
        return np.array([d.to_cells(name, value)[0] for (name, d), value in pairs], dtype=float)

    def read(self, name: str, y: Any) -> tuple[float, Any]:
        """The value, and what `yi` keeps of it."""
        if not self.timed:
            return (number(name, y),) * 2
        pair = numbers(name, y)
        if pair.shape != (2,) or not pair[1] > 0:
            raise ValueError(f"With this acq_func, {name} must be a value and a time, got {y!r}.")
        return float(pair[0]), [float(pair[0]), math.log(pair[1])]

    def refuses(self, point: Array) -> bool:
        return self.space.constraint is not None and not self.space.constraint(self.values(point))

    def pending_as(self, point: Array) -> int | None:
        """Points have no identity here, so an ask is known by its values."""
        pending = self.engine.pending.items()
        return next((number for number, held in pending if (held.point == point).all()), None)
