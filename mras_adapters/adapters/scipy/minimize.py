"""`mras_minimize` and its siblings."""

import os
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from scipy.optimize import OptimizeResult, OptimizeWarning

from ..._common import largest_batch, whole
from ...engine import Engine, checked_method, checked_seed
from ...methods.base import Method
from ...methods.ce import CE
from ...methods.mars import MARS
from ...running import checkpoint as files
from ...running.workers import opened, progress_bar
from .problem import Constraints, call, space_for
from .solver import Solver
from .stopping import Outcome, Rules, judged, notifier


def mras_minimize(
    fun: Callable[..., Any],
    x0: Any = None,
    args: Any = (),
    *,
    method: Method | None = None,
    bounds: Any = None,
    constraints: Any = (),
    integrality: Any = None,
    spread: Any = None,
    maxfev: int | None = None,
    maxiter: int | None = None,
    tol: float | None = None,
    atol: float | None = None,
    target: float | None = None,
    callback: Callable[..., Any] | None = None,
    rng: Any = None,
    seed: Any = None,
    noisy: bool = False,
    vectorized: bool = False,
    workers: Any = 1,
    batch_size: int | None = None,
    polish: Any = None,
    checkpoint: files.FilePath | None = None,
    progress: bool = False,
    disp: bool = False,
    **unknown: Any,
) -> OptimizeResult:
    """Minimize `fun(x, *args)` by model reference adaptive search.

    It also serves as `method=` of `scipy.optimize.minimize`. Arguments that
    `differential_evolution` has follow its conventions.

    Args:
        x0: The start. It may be None if there are `bounds`.
        method: A method object, to set its options or to run a published form.
        spread: The first standard deviation of each variable. None is a third of its range, or
            max(1, |x0|) without one.
        maxfev: The most points to evaluate. Alone, it is a budget that restarts use up.
        maxiter: The most batches to evaluate.
        tol, atol: Stop when the latest values' standard deviation is within
            `atol + tol * |mean|`, or when the search first converges.
        target: Stop at a value this low.
        noisy: The same point can give different values; `x` and `fun` are then estimates.
        workers: Also a `concurrent.futures` executor or a Dask client.
        batch_size: Points evaluated together. None lets the search choose, whatever `workers` is.
        polish: End with a local search. None does so if there is an equality constraint.
        checkpoint: Save to this path after each batch, and resume from it if it exists.
        progress: Show a progress bar.
        disp: Print the best value after each batch.

    An exception from `fun`, or Ctrl-C, carries the result so far as `partial_result`.
    """
    if ignored := sorted(unknown.keys() - {"jac", "hess", "hessp"}):
        warnings.warn(f"Unknown solver options: {', '.join(ignored)}", OptimizeWarning, 2)
    if rng is not None and seed is not None:
        raise TypeError("rng and seed are two names for one argument. Give only rng.")
    if vectorized and workers != 1:
        warnings.warn("workers overrides vectorized, as in differential_evolution.", stacklevel=2)
    space, limits = space_for(x0, bounds, integrality, spread), Constraints(constraints)
    method = checked_method(method)
    polish = limits.has_equality if polish is None else polish
    rules = Rules(maxfev, maxiter, tol, atol, target, space.width, bool(polish))
    if batch_size is not None:
        batch_size = whole("batch_size", batch_size, 1, largest_batch(space.width))
    if checkpoint is not None and os.path.exists(checkpoint):
        engine, notes = files.load(checkpoint, space, method)
    else:
        seed = checked_seed(seed if rng is None else rng, "rng")
        # With no limit given the run will be long, which is all that the engine needs to know.
        budget = rules.maxfev if maxfev is not None or maxiter is None else None
        engine, notes = Engine(space, method, seed=seed, budget=budget, noisy=noisy), {}
    args = args if isinstance(args, tuple) else (args,)
    solver = Solver(engine, partial(call, fun, args), limits, vectorized and workers == 1)
    solver.nfev, solver.nit = notes.get("nfev", engine.log.count), notes.get("nit", 0)

    def save() -> None:
        if checkpoint is not None:
            files.save(checkpoint, engine, {"nfev": solver.nfev, "nit": solver.nit})

    save()  # a bad path should fail before any evaluation is spent
    notify = notifier(callback, solver, rules)
    try:
        with opened(workers) as pool, progress_bar(progress, engine, maxfev) as show:
            while not (outcome := rules.outcome(solver)):
                solver.step(min(batch_size or engine.batch_size(), rules.left(solver)), pool)
                save()
                show(solver.nfev)
                if disp:
                    print(f"mras_minimize step {solver.nit}: f(x)= {solver.result().fun}")
                if outcome := notify():
                    break
        if polish and not noisy:
            solver.polish(polish, rules.maxfev)
    except BaseException as error:
        stopped = Outcome(False, 5, f"Interrupted by {type(error).__name__}.")
        error.__dict__["partial_result"] = solver.result(constrained=False, **stopped._asdict())
        error.add_note("The result so far is this exception's partial_result.")
        save()
        raise
    return solver.result(**judged(outcome, engine)._asdict())


def ce_minimize(fun: Callable[..., Any], x0: Any = None, args: Any = (), **options: Any) -> Any:
    """`mras_minimize` with `CE()` as the default method."""
    method = checked_method(options.pop("method", None), CE)
    return mras_minimize(fun, x0, args, method=method, **options)


def mars_minimize(fun: Callable[..., Any], x0: Any = None, args: Any = (), **options: Any) -> Any:
    """`mras_minimize` with `MARS()` as the default method."""
    method = checked_method(options.pop("method", None), MARS)
    return mras_minimize(fun, x0, args, method=method, **options)
