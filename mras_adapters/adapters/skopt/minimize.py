"""Functions with the signature of `skopt.gp_minimize`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult
from skopt.callbacks import VerboseCallback, check_callback
from skopt.utils import eval_callbacks

from ..._common import whole
from ...engine import checked_method
from ...methods.ce import CE
from ...methods.mars import MARS
from .job import Calls
from .optimizer import Optimizer

Objective = Callable[[list[Any]], float]


def mras_minimize(
    func: Objective,
    dimensions: Any,
    n_calls: int = 100,
    *,
    x0: Any = None,
    y0: Any = None,
    callback: Any = None,
    verbose: bool = False,
    catch: Any = (),
    timeout: float | None = None,
    **options: Any,
) -> OptimizeResult:
    """Minimize `func` in `n_calls` evaluations. `options` go to `mras_adapters.skopt.Optimizer`.

    `x0` is one point or several. Without `y0` they are evaluated first, within `n_calls`.
    An evaluation that raises one of the exceptions in `catch` counts as a failure, and none begins
    after `timeout` seconds. Any other exception carries the results so far as `partial_result`.
    """
    n_calls = whole("n_calls", n_calls, 1)
    optimizer = Optimizer(dimensions, **{"budget": n_calls, **options})
    # The objective stays out, so that a result can be pickled even if it is a lambda.
    optimizer.specs = {
        "function": "mras_minimize",
        "args": {"n_calls": n_calls, "x0": x0, "y0": y0},
    }
    starts = _starts(optimizer, x0)
    callbacks = list(check_callback(callback))
    if verbose:
        callbacks.append(VerboseCallback(n_total=n_calls))
    if y0 is not None:
        if not starts or np.size(y0) != len(starts):
            raise ValueError(f"y0 has {np.size(y0)} values for the {len(starts)} points of x0.")
        result, starts = optimizer.tell(starts, np.ravel(y0)), []
        if eval_callbacks(callbacks, result):
            return result
    if len(starts) > n_calls:
        raise ValueError(f"n_calls must be at least {len(starts)}, the number of points in x0.")
    points = [optimizer._point(x) for x in starts]
    return Calls(optimizer, func, n_calls, points, callbacks).run(catch, timeout)


def _starts(optimizer: Optimizer, x0: Any) -> list[list[Any]]:
    """The points of `x0`, checked before any is evaluated."""
    if x0 is None or not len(x0):
        return []
    try:
        return [optimizer._values(optimizer._point(x)) for x in x0]
    except (TypeError, ValueError):
        if (
            all(isinstance(x, list | np.ndarray) for x in x0)
            and not optimizer.space.is_partly_categorical
        ):
            raise
        return [optimizer._values(optimizer._point(x0))]


def ce_minimize(
    func: Objective, dimensions: Any, n_calls: int = 100, **options: Any
) -> OptimizeResult:
    """`mras_minimize` with `CE()` as the default method."""
    method = checked_method(options.pop("method", None), CE)
    return mras_minimize(func, dimensions, n_calls, method=method, **options)


def mars_minimize(
    func: Objective, dimensions: Any, n_calls: int = 100, **options: Any
) -> OptimizeResult:
    """`mras_minimize` with `MARS()` as the default method."""
    method = checked_method(options.pop("method", None), MARS)
    return mras_minimize(func, dimensions, n_calls, method=method, **options)
