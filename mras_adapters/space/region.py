"""The feasible region of a space, which judges points and moves them inside."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .._common import Array
from .constraints import HostConstraints, function_values, named
from .coordinates import Coordinates
from .linear import Linear
from .polytope.polytope import Polytope

# Repairs are given up once _MOST_WASTED programs in a row have found no point. A program that ends
# at its limit of work, and so takes far longer, counts as _HARD_PROGRAM programs.
_MOST_WASTED = 200
_HARD_PROGRAM = 50


class Region:
    """The points of a space that meet its known constraints.

    Attributes:
        has_functions: Whether some constraints are functions, which can only be tried.
    """

    def __init__(
        self,
        space: Coordinates,
        constraints: list[Any],
        polytope: Polytope | None,
        host: HostConstraints,
    ) -> None:
        self._space = space
        self._polytope = polytope
        self._constraints = constraints
        self._host = host
        self._wasted = 0
        has_own = not all(isinstance(item, Linear) for item in constraints)
        self.has_functions = has_own or host.values is not None

    def values(self, points: Array) -> list[Array]:
        """Return each point's constraint values, each at most zero if its constraint holds."""
        points = self._space.conditions.masked(points)
        linear = points[:, :0]
        if self._polytope is not None:
            linear = self._polytope.values(points, self._host.slack)
        if not self.has_functions:
            return list(linear)
        found = self._function_values(points)
        if not linear.size:
            return list(found)
        return [np.concatenate(pair) for pair in zip(linear, found, strict=True)]

    def _function_values(self, points: Array) -> Sequence[Array]:
        if self._host.values is not None:
            return self._host.values(points)
        to_params = self._space.to_params
        return [function_values(self._constraints, partial(to_params, point)) for point in points]

    def allows(self, point: Array) -> bool:
        return bool((self.values(point[None])[0] <= 0).all())

    def first_allowed(self, points: Array) -> int:
        """Return the position of the first point that meets every constraint, or else zero."""
        if self._host.is_vectorized:
            return int(np.argmax([(values <= 0).all() for values in self.values(points)]))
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
        if self._polytope is not None:
            pulled = self._solved(self._polytope, pulled, fixed)
        project = self._host.project
        return pulled if project is None else np.array([project(point) for point in pulled])

    def _solved(self, polytope: Polytope, points: Array, fixed: Array | None) -> Array:
        """Solve a program for each point outside the polytope, until the region is stuck."""
        is_inside = self.is_in_polytope(points)
        if is_inside.any():
            self._wasted = 0
        for place in np.flatnonzero(~is_inside)[:, None]:
            masked = self._space.conditions.masked(points[place])
            found = polytope.nearest(masked[0], _held(masked, fixed)[0])
            if found.point is not None:
                points = self._with(points, place, found.point[None])
                self._wasted = 0
                continue
            self._wasted += 1 if found.is_empty else _HARD_PROGRAM
            if self.is_stuck:
                break
        return points

    @property
    def is_stuck(self) -> bool:
        """Whether so many repairs in a row have failed that further tries are not worth making."""
        return self._wasted >= _MOST_WASTED

    def why_stuck(self, point: Array) -> str:
        """Return a message that names the linear constraints which the failed `point` breaks."""
        assert self._polytope is not None
        linear = [*self._constraints, *self._host.linear]
        rows = self._polytope.broken_rows(self._space.conditions.masked(point[None]))
        return (
            f"No point was found that meets {named(linear, rows)}. The set is too hard to sample, "
            "or it is empty once the unused and the fixed parameters are counted. Loosen a limit, "
            "or give a feasible start."
        )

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
