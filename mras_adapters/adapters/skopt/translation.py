"""The translation between scikit-optimize's lists of values and an engine's points."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import skopt

from ..._common import Array
from ..._common.checks import number, numbers
from ..._common.costs import as_cost, warn_unless_cost
from ...engine import Engine
from ...results.points import agree
from ...results.record import Record
from ...space.space import Space
from ..skopt_dimensions import from_skopt


def space_for(given: skopt.Space) -> Space:
    dimensions = {f"x[{i}]": from_skopt(d) for i, d in enumerate(given.dimensions)}
    return Space(dimensions, partial(_is_allowed, given) if given.constraint else None)


def _is_allowed(space: skopt.Space, params: dict[str, Any]) -> bool:
    return bool(space.constraint(list(params.values())))


class Reading(NamedTuple):
    """The checked value of one evaluation, with its time if the optimizer is told times."""

    value: float
    kept: Any  # This is the entry for the optimizer's `yi`.
    time: float | None = None

    def completed(self, ask: Record) -> Record:
        """Return the ask's record with this value, and with this time as its cost."""
        return ask._replace(losses=np.array([self.value]), cost=as_cost(self.time))

    def warn_of_time(self) -> None:
        if self.time is not None and math.isfinite(self.value):
            warn_unless_cost(self.time)


class Translation(NamedTuple):
    """Converts points and results between scikit-optimize's form and the engine's form.

    If `timed` is True, each result is a pair of a value and a time.
    """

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

    def read(self, name: str, y: Any) -> Reading:
        if not self.timed:
            value = number(name, y)
            return Reading(value, value)
        pair = numbers(name, y)
        if pair.shape != (2,):
            raise ValueError(f"With this acq_func, {name} must be a value and a time, got {y!r}.")
        value, time = pair.tolist()
        return Reading(value, [value, math.log(as_cost(time))], time)

    def ask_of(self, point: Array) -> Record:
        """Return the pending ask that has this point, or else a record without an ask number.

        scikit-optimize's points have no identity, so an ask is known only by its values.
        """
        space = self.engine.space
        asks = (
            ask
            for ask in self.engine.pending.values()
            if agree(space, ask.point, point, is_exact=True)
        )
        return next(asks, None) or self.engine.unasked(point)
