"""Evaluates the constraints' functions for a batch of points."""

from collections.abc import Callable

import numpy as np

from ..._common import Array

# Values from one call for many points may differ by this share from the values of single calls.
_ROUNDING = 1e-9


class ForBatches:
    """Turns a function of one point, which may also take many points as columns, into one of rows.

    With `vectorized=True`, SciPy passes columns to every constraint. Our users may pair that option
    with a constraint for single points, such as `np.linalg.norm`. So the first batch is evaluated
    in both ways, and later batches are passed as columns only if the two ways have agreed.
    """

    def __init__(self, function: Callable[[Array], Array], may_take_columns: bool) -> None:
        self._function = function
        self._takes_columns = None if may_take_columns else False

    def __call__(self, points: Array) -> list[Array]:
        if self._takes_columns and len(points) > 1:
            return list(self._function(points.T))
        values = list(map(self._function, points))
        if self._takes_columns is None and len(points) > 1:
            self._takes_columns = self._agrees(points, values)
        return values

    def _agrees(self, points: Array, values: list[Array]) -> bool:
        try:
            single = np.array(values)
            together = self._function(points.T)
        except Exception:  # A function for single points may fail in any way.
            return False
        margin = _ROUNDING * np.abs(single[np.isfinite(single)]).max(initial=0)
        has_shape = together.shape == single.shape
        return has_shape and np.allclose(together, single, rtol=0, atol=margin, equal_nan=True)
