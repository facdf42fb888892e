"""A polish by one of SciPy's minimizers, or by the caller's own function, and a projection."""

import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from ..._common import Array
from ...space.space import Space
from .problem import Constraints


class _Spent(Exception):
    """Ends the minimizer when no further evaluation is allowed."""


def polish_with(
    polisher: Any,
    evaluate: Callable[[Array], float | None],
    start: Array,
    space: Space,
    constraints: Constraints,
) -> None:
    """Run a minimizer from `start`, with the integers held at their values.

    Args:
        polisher: A function with the signature of `minimize`. For anything else, L-BFGS-B is used,
            or SLSQP if there are constraints.
        evaluate: Returns the loss at a point, or None if no evaluation or no time is left.
    """
    bounds = _bounds_around(start, space)

    def fun(x: Array) -> float:
        loss = evaluate(np.clip(x, bounds.lb, bounds.ub)) if np.isfinite(x).all() else None
        if loss is None:
            raise _Spent
        return loss

    problem: dict[str, Any] = {"bounds": bounds, "constraints": constraints.parts}
    if not callable(polisher):
        polisher = minimize
        problem.update(method="SLSQP" if constraints.parts else "L-BFGS-B", tol=1e-12)
    with contextlib.suppress(_Spent):
        polisher(fun, start, **problem)


def nearest_feasible(x: Array, space: Space, constraints: Constraints) -> Array:
    """Return the feasible point that SLSQP finds nearest to `x`, or `x` if it finds none."""
    if constraints.violation(x) <= 0:
        return x
    bounds = _bounds_around(x, space)
    row = space.to_rows(x)
    scales = space.to_rows(np.ones(space.width))

    def distance(point: Array) -> tuple[float, Array]:
        steps = point * scales - row
        return steps @ steps, 2 * steps * scales

    problem = {"bounds": bounds, "constraints": constraints.parts}
    with warnings.catch_warnings(action="ignore"):
        found = minimize(distance, x, jac=True, method="SLSQP", tol=1e-9, **problem).x
    found = space.snap(found)
    return found if np.isfinite(found).all() and constraints.violation(found) <= 0 else x


def _bounds_around(point: Array, space: Space) -> Bounds:
    """Return the space's bounds, with each integer held at its value in `point`."""
    low = space.snap(np.full(space.width, -np.inf))
    high = space.snap(np.full(space.width, np.inf))
    low[space.stepped] = high[space.stepped] = point[space.stepped]
    # A space marks an open side with the largest float, and SciPy marks it with infinity.
    with np.errstate(invalid="ignore"):
        return Bounds(*(np.where(np.abs(end) > 1e308, end * np.inf, end) for end in (low, high)))
