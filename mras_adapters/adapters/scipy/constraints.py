"""The translation of SciPy's forms of constraints into the known constraints of a space."""

import contextlib
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize
from scipy.sparse import issparse

from ..._common import Array
from ..._common.checks import numbers
from ...running.workers.base import Call
from ...space.constraints import HostConstraints
from ...space.dimensions import Dimension
from ...space.linear import Linear
from ...space.space import Space
from .batches import ForBatches

# How far a constraint may be broken and still count as met, in a problem that has an equality. It
# is in the units of the constraint's value.
EQUALITY_TOLERANCE = 1e-6
# A matrix with more entries than this is too large to sample directly, and is only checked.
_MOST_ENTRIES = 10**6


class Constraints:
    """The constraints in any form that `minimize` takes, each as lower <= function(x) <= upper."""

    def __init__(self, given: Any, vectorized: bool = False) -> None:
        single = isinstance(given, dict | Bounds | LinearConstraint | NonlinearConstraint)
        listed = [given] if single else [] if given is None else given
        self._given = list(listed)
        self._vectorized = vectorized
        self.parts = [NonlinearConstraint(*_standard(item)) for item in self._given]
        self.has_equality = _has_equality(self.parts)
        # No search lands exactly on an equality. The tolerance then covers the inequalities too,
        # since the final local search does not land exactly inside them either.
        self._tolerance = EQUALITY_TOLERANCE * self.has_equality
        # These are the inequalities with `keep_feasible`, which get no tolerance.
        pairs = zip(self._given, self.parts, strict=True)
        self._strict = [part for pair in pairs if (part := _strict_part(*pair)) is not None]

    def space(self, dimensions: Mapping[str, Dimension], is_noisy: bool) -> Space:
        """Return the space that knows these constraints, and samples the linear ones directly."""
        if not self.parts:
            return Space(dimensions)
        is_linear = [
            isinstance(item, LinearConstraint)
            and item.A.shape[1] == len(dimensions)
            and np.prod(item.A.shape) <= _MOST_ENTRIES
            for item in self._given
        ]
        others = [part for part, is_one in zip(self.parts, is_linear, strict=True) if not is_one]
        # If no point meets the linear constraints, the run must still find the least violation.
        with contextlib.suppress(ValueError):
            rows = [row for item in compress(self._given, is_linear) for row in _linear_rows(item)]
            return Space(dimensions, host=self._as_known(dimensions, rows, others, is_noisy))
        return Space(dimensions, host=self._as_known(dimensions, [], self.parts, is_noisy))

    def _as_known(
        self,
        dimensions: Mapping[str, Dimension],
        linear: list[Linear],
        functions: list[NonlinearConstraint],
        is_noisy: bool,
    ) -> HostConstraints:
        strict = self._strict if self.has_equality else []
        values = partial(_values, functions, self._tolerance, strict)
        # Under noise there is no local search to follow a curved equality.
        is_projected = is_noisy and _has_equality(functions)
        project = partial(_nearest_feasible, Space(dimensions), self) if is_projected else None
        checked = ForBatches(values, self._vectorized) if functions or strict else None
        return HostConstraints(checked, linear, self._tolerance, project, self._vectorized)

    def excesses(self, x: Array) -> list[Array]:
        """Return how far each constraint is broken at `x`. A negative value means it has slack."""
        found = []
        for part in self.parts:
            values = numbers("a constraint's value", part.fun(x.copy())).ravel()
            with np.errstate(invalid="ignore"):
                found.append(np.fmax(part.lb - values, values - part.ub))
        return found

    def are_met(self, x: Array) -> bool:
        strict = self._strict if self.has_equality else []
        return bool((_values(self.parts, self._tolerance, strict, x) <= 0).all())

    def may_evaluate(self, x: Array) -> bool:
        """Return whether `x` meets every inequality that has `keep_feasible`."""
        return bool((_sides(self._strict, x) <= 0).all())


def _strict_part(item: Any, part: NonlinearConstraint) -> NonlinearConstraint | None:
    """Return a constraint's inequalities that have `keep_feasible`, or None if there are none."""
    is_strict = np.logical_and(getattr(item, "keep_feasible", False), np.less(part.lb, part.ub))
    if not is_strict.any():
        return None
    limits = np.where(is_strict, part.lb, -np.inf), np.where(is_strict, part.ub, np.inf)
    return NonlinearConstraint(part.fun, *limits)


def _has_equality(parts: list[NonlinearConstraint]) -> bool:
    return any(np.any(np.equal(part.lb, part.ub)) for part in parts)


def _values(
    parts: list[NonlinearConstraint], tolerance: float, strict: list[NonlinearConstraint], x: Array
) -> Array:
    """Return the sides of `parts`, each less the `tolerance`, and then those of `strict`."""
    sides = _sides(parts, x) - tolerance
    return np.hstack([sides, _sides(strict, x)]) if strict else sides


def _sides(parts: list[NonlinearConstraint], x: Array) -> Array:
    """Return a value for each finite lower or upper limit, at most zero if that limit holds.

    If `x` has a column for each of many points, the result has a row for each point.
    """
    sides = [x.T[..., :0]]
    for part in parts:
        values = numbers("a constraint's value", part.fun(x.copy(order="K")))
        values = values.ravel() if x.ndim == 1 else _by_point(values, x.shape[1])
        for sign, limit in ((-1, part.lb), (1, part.ub)):
            limited = np.isfinite(limit)
            if limited.all():
                sides.append(sign * (values - limit))
            elif limited.any():
                sides.append(sign * (values - np.where(limited, limit, 0))[..., limited])
    return np.hstack(sides)


def _by_point(values: Array, count: int) -> Array:
    if values.ndim > 2 or values.shape[-1:] != (count,):
        raise ValueError(
            f"With vectorized=True, a constraint must return a column for each of the {count} "
            f"columns of x, got shape {values.shape}."
        )
    return np.atleast_2d(values).T


def _standard(item: Any) -> tuple[Callable[[Array], Any], Any, Any]:
    """Return one constraint of any form as its function, lower limit and upper limit."""
    if isinstance(item, NonlinearConstraint):
        return item.fun, item.lb, item.ub
    if isinstance(item, LinearConstraint):
        return partial(_product, item.A), item.lb, item.ub
    if isinstance(item, Bounds):
        return np.asarray, item.lb, item.ub
    if isinstance(item, dict) and callable(item.get("fun")):
        upper = {"eq": 0.0, "ineq": np.inf}.get(str(item.get("type")).lower())
        if upper is not None:
            return Call(item["fun"], tuple(item.get("args", ()))), 0.0, upper
    raise TypeError(
        "constraints must hold LinearConstraint, NonlinearConstraint, Bounds, or dicts with "
        f"a 'fun' and a 'type' of 'eq' or 'ineq', got {item!r:.80}."
    )


def _product(matrix: Any, x: Array) -> Array:
    """Multiply each column by itself, since one product for all would be rounded differently."""
    return np.transpose([matrix @ column for column in x.T]) if x.ndim > 1 else matrix @ x


def _linear_rows(item: LinearConstraint) -> list[Linear]:
    matrix = item.A.toarray() if issparse(item.A) else np.asarray(item.A)
    return [
        Linear({f"x{j}": row[j] for j in np.flatnonzero(row)} or {"x0": 0}, low, high)
        for row, low, high in zip(matrix, item.lb, item.ub, strict=True)
    ]


def _nearest_feasible(space: Space, constraints: Constraints, x: Array) -> Array:
    """Return the feasible point that SLSQP finds nearest to `x`, or `x` if it finds none."""
    if constraints.are_met(x):
        return x
    row = space.to_rows(x)
    scales = space.to_rows(np.ones(space.width))

    def distance(point: Array) -> tuple[float, Array]:
        steps = point * scales - row
        return steps @ steps, 2 * steps * scales

    problem = {"bounds": bounds_around(x, space), "constraints": constraints.parts}
    with warnings.catch_warnings(action="ignore"):
        found = minimize(distance, x, jac=True, method="SLSQP", tol=1e-9, **problem).x
    found = space.snap(found)
    return found if np.isfinite(found).all() and constraints.are_met(found) else x


def bounds_around(point: Array, space: Space) -> Bounds:
    """Return the space's bounds, with each integer held at its value in `point`."""
    low = space.snap(np.full(space.width, -np.inf))
    high = space.snap(np.full(space.width, np.inf))
    low[space.stepped] = high[space.stepped] = point[space.stepped]
    # A space marks an open side with the largest float, and SciPy marks it with infinity.
    with np.errstate(invalid="ignore"):
        return Bounds(*(np.where(np.abs(end) > 1e308, end * np.inf, end) for end in (low, high)))
