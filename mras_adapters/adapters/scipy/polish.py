"""A polish by one of SciPy's minimizers, or by the caller's own function."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ..._common import Array
from ...space.space import Space
from .constraints import Constraints, bounds_around


class _Spent(Exception):
    """Ends the minimizer when no further evaluation is allowed."""


def polish_with(
    polisher: Any,
    evaluate: Callable[[Array], float | None],
    space: Space,
    constraints: Constraints,
    start: Array,
) -> None:
    """Run a minimizer from `start`, with the integers held at their values.

    Args:
        polisher: A function with the signature of `minimize`. For anything else, L-BFGS-B is used,
            or SLSQP if there are constraints.
        evaluate: Returns the loss at a point, or None if the polish must end there.
    """
    bounds = bounds_around(start, space)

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
