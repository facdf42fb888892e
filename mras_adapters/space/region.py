"""The feasible region of a space, which judges points and moves them inside."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._common import Array
from .constraints import HostConstraints, function_values
from .linear import Linear

if TYPE_CHECKING:
    from .space import Space


class Region:
    """The points of a space that meet its known constraints.

    Attributes:
        has_functions: Whether some constraints are functions, which can only be tried.
    """

    def __init__(self, space: "Space", host: HostConstraints) -> None:
        self._space = space
        self._polytope = space.polytope
        self._host = host
        self._has_own = not all(isinstance(item, Linear) for item in space.constraints)
        self.has_functions = self._has_own or host.values is not None

    def values(self, points: Array) -> list[Array]:
        """Return each point's constraint values, each at most zero if its constraint holds."""
        points = self._space.conditions.masked(points)
        linear = points[:, :0]
        if self._polytope is not None:
            linear = self._polytope.values(points, self._host.slack)
        if not self.has_functions:
            return list(linear)
        pairs = zip(linear, points, strict=True)
        return [np.concatenate([own, self._function_values(point)]) for own, point in pairs]

    def _function_values(self, point: Array) -> Array:
        if self._host.values is not None:
            return self._host.values(point)
        return function_values(self._space.constraints, partial(self._space.to_params, point))

    def allows(self, point: Array) -> bool:
        return bool((self.values(point[None])[0] <= 0).all())

    def first_allowed(self, points: Array) -> int:
        """Return the position of the first point that meets every constraint, or else zero."""
        return next((place for place, point in enumerate(points) if self.allows(point)), 0)

    def is_in_polytope(self, points: Array) -> Array:
        if self._polytope is None:
            return np.ones(len(points), dtype=bool)
        return self._polytope.holds(self._space.conditions.masked(points))

    def pulled(self, points: Array, fixed: Array | None) -> Array:
        """Return the points, nearly all inside the polytope. The `fixed` values do not move."""
        outside = np.flatnonzero(~self.is_in_polytope(points))
        if self._polytope is None or not outside.size:
            return points
        masked = self._space.conditions.masked(points[outside])
        values = self._polytope.pulled(masked, _held(masked, fixed))
        return self._with(points, outside, values)

    def repaired(self, points: Array, fixed: Array | None = None) -> Array:
        """Return the points moved inside the polytope if at all possible, and by the host."""
        pulled = self.pulled(points, fixed)
        if self._polytope is not None and pulled is not points:
            for place in np.flatnonzero(~self.is_in_polytope(pulled))[:, None]:
                masked = self._space.conditions.masked(pulled[place])
                values = self._polytope.nearest(masked[0], _held(masked, fixed)[0])
                pulled = self._with(pulled, place, values[None])
        project = self._host.project
        return pulled if project is None else np.array([project(point) for point in pulled])

    def _with(self, points: Array, places: Array, values: Array) -> Array:
        """Return a copy of the points, with the polytope's columns replaced at these places."""
        assert self._polytope is not None
        moved = points[places]
        moved[:, self._polytope.columns] = values
        points = points.copy()
        points[places] = self._space.snap(moved)
        return points


def _held(masked: Array, fixed: Array | None) -> Array:
    """Return which values may not move, because they are unused or fixed."""
    return np.isnan(masked) if fixed is None else np.isnan(masked) | ~np.isnan(fixed)
