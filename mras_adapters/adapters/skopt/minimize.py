"""Functions with the signature of `skopt.gp_minimize`."""

from numbers import Real
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult
from skopt.callbacks import VerboseCallback, check_callback
from skopt.utils import eval_callbacks

from ..._common.checks import whole
from ..._common.signatures import documented_as
from ...methods.base import SelfSetting
from ...methods.ce import CE
from ...methods.mars import MARS
from ...methods.mras import MRAS, checked_method
from .arguments import OF_GP_MINIMIZE, named
from .job import Objective
from .optimizer import Optimizer


def mras_minimize(func: Objective, dimensions: Any, *args: Any, **options: Any) -> OptimizeResult:
    """Minimize `func`. It takes the arguments of `skopt.gp_minimize`, by name or by position.

    Args:
        func: Takes a list with a value for each dimension, and returns a number.
        dimensions: Anything that `skopt.space.Space` takes, or a `Space`.
        n_calls: How many evaluations to make; 100 by default. It may also be passed as the third
            positional argument.
        x0, y0: One starting point or several, and their values. Without `y0`, the points of `x0`
            are evaluated first, and count toward `n_calls`.
        callback: A function or a list of functions. Each is given the result so far, and may return
            True to stop the search.
        verbose: Print each value.
        catch: An evaluation that raises one of these exceptions counts as a failure.
        timeout: After this many seconds, no new evaluation begins.
        options: All other arguments are passed to `mras_adapters.skopt.Optimizer`.

    Returns:
        An `OptimizeResult` that scikit-optimize's plots, `dump` and `load` accept.

    Raises:
        TypeError, ValueError: An argument is wrong.
        BaseException: Whatever `func` raises, with the results so far as `partial_result`.

    Example:
        >>> from mras_adapters.skopt import mras_minimize
        >>> mras_minimize(lambda x: (x[0] - 3) ** 2, [(0, 9)], n_calls=10, random_state=0).x
        [3]
    """
    return _minimize(func, dimensions, **_options(MRAS, args, options))


@documented_as(mras_minimize)
def ce_minimize(func: Objective, dimensions: Any, *args: Any, **options: Any) -> OptimizeResult:
    """Minimize `func` as `mras_minimize` does, with `CE()` as the default method."""
    return _minimize(func, dimensions, **_options(CE, args, options))


@documented_as(mras_minimize)
def mars_minimize(func: Objective, dimensions: Any, *args: Any, **options: Any) -> OptimizeResult:
    """Minimize `func` as `mras_minimize` does, with `MARS()` as the default method."""
    return _minimize(func, dimensions, **_options(MARS, args, options))


def _options(default: type[SelfSetting], args: tuple[Any, ...], options: Any) -> dict[str, Any]:
    """Return all the arguments by name, with `default` as the method if none is given."""
    # A lone number after `dimensions` is `n_calls`, although `gp_minimize` takes an estimator
    # there.
    counted = len(args) == 1 and isinstance(args[0], Real | np.ndarray)
    options = named(["n_calls"] if counted else OF_GP_MINIMIZE, args, options)
    return options | {"method": checked_method(options.get("method"), default)}


def _minimize(
    func: Objective,
    dimensions: Any,
    *,
    n_calls: int = 100,
    x0: Any = None,
    y0: Any = None,
    callback: Any = None,
    verbose: bool = False,
    catch: Any = (),
    timeout: float | None = None,
    **options: Any,
) -> OptimizeResult:
    n_calls = whole("n_calls", n_calls, int(y0 is None))
    optimizer = Optimizer(dimensions, **{"budget": n_calls, **options})
    # The objective is left out of `specs`, so that a result can be pickled even if `func` is a
    # lambda.
    optimizer.specs = {
        "function": "mras_minimize",
        "args": {"n_calls": n_calls, "x0": x0, "y0": y0},
    }
    starts = _starts(optimizer, x0)
    optimizer.n_initial_points_ += len(starts)
    callbacks = list(check_callback(callback))
    if verbose:
        callbacks.append(VerboseCallback(n_calls, n_init=len(starts) if y0 is None else 0))
    if y0 is not None:
        values = np.reshape(y0, (-1, 2)) if optimizer._timed else np.ravel(y0)
        if not starts or len(values) != len(starts):
            raise ValueError(f"y0 has {len(values)} values for the {len(starts)} points of x0.")
        result, starts = optimizer.tell(starts, values), []
        if eval_callbacks(callbacks, result):
            return result
    if len(starts) > n_calls:
        raise ValueError(f"n_calls must be at least {len(starts)}, the number of points in x0.")
    return optimizer._calls(func, n_calls, starts, callbacks).run(catch, timeout)


def _starts(optimizer: Optimizer, x0: Any) -> list[list[Any]]:
    """Return `x0` as a list of points, all of which are checked before any is evaluated."""
    if x0 is None or not len(x0):
        return []
    translation = optimizer._translation
    try:
        return [translation.values(translation.point(x)) for x in x0]
    except (TypeError, ValueError):
        listed = all(isinstance(x, list | np.ndarray) for x in x0)
        if listed and not optimizer.space.is_partly_categorical:
            raise
        return [translation.values(translation.point(x0))]
