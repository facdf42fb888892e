"""`mras_minimize` and its siblings."""

import inspect
import math
import os
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from ..._common import largest_batch, whole, within
from ...engine import checkpoint as files
from ...engine import ranking
from ...engine.core import Engine, checked_method, checked_seed
from ...engine.log import Results
from ...engine.workers import opened, progress_bar
from ...methods.base import Method
from ...methods.ce import CE
from ...methods.mars import MARS
from .problem import Constraints, call, space_for
from .solver import Solver

_SAFETY_LIMIT = 50_000  # evaluations a variable, when the caller sets no limit
_POINTS_A_CALL = 50  # infeasible points cost no evaluation, so they need a limit of their own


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
    rules = _Rules(maxfev, maxiter, tol, atol, target, space.width, bool(polish))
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
    notify = _notifier(callback, solver, rules)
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
        stopped = _Outcome(False, 5, f"Interrupted by {type(error).__name__}.")
        error.__dict__["partial_result"] = solver.result(constrained=False, **stopped._asdict())
        error.add_note("The result so far is this exception's partial_result.")
        save()
        raise
    return solver.result(**_judged(outcome, engine)._asdict())


def ce_minimize(fun: Callable[..., Any], x0: Any = None, args: Any = (), **options: Any) -> Any:
    """`mras_minimize` with `CE()` as the default method."""
    method = checked_method(options.pop("method", None), CE)
    return mras_minimize(fun, x0, args, method=method, **options)


def mars_minimize(fun: Callable[..., Any], x0: Any = None, args: Any = (), **options: Any) -> Any:
    """`mras_minimize` with `MARS()` as the default method."""
    method = checked_method(options.pop("method", None), MARS)
    return mras_minimize(fun, x0, args, method=method, **options)


class _Outcome(NamedTuple):
    success: bool
    status: int
    message: str


class _Rules:
    """When to stop."""

    def __init__(
        self, maxfev: Any, maxiter: Any, tol: Any, atol: Any, target: Any, size: int, polish: bool
    ) -> None:
        self._limited = maxfev is not None
        self.maxfev = whole("maxfev", maxfev, 1) if self._limited else _SAFETY_LIMIT * size
        self._searching = self.maxfev - polish * min(self.maxfev // 5, 200 * (size + 1))
        self._maxiter = math.inf if maxiter is None else whole("maxiter", maxiter, 1)
        self._tolerant = tol is not None or atol is not None
        self._tol = within("tol", tol or 0, "[0, inf]")
        self._atol = within("atol", atol or 0, "[0, inf]")
        self._target = None if target is None else within("target", target, "[-inf, inf]")

    def left(self, solver: Solver) -> int:
        return self._searching - solver.nfev

    def convergence(self, engine: Engine) -> float:
        """As differential evolution reports it: 1 or more once the tolerance is met."""
        latest = engine.latest_losses()
        if not latest.size:
            return 0.0
        with np.errstate(all="ignore"):
            return float((self._atol + self._tol * abs(latest.mean())) / (latest.std() + 1e-300))

    def outcome(self, solver: Solver) -> _Outcome | None:
        engine = solver.engine
        if self._target is not None and _reaches(engine.best(), self._target):
            return _Outcome(True, 0, "The target value has been reached.")
        if self._tolerant and (self.convergence(engine) >= 1 or engine.search.restarts):
            return _Outcome(True, 0, "The values have converged within the tolerance.")
        if reason := engine.stop_reason(patient=self._limited):
            return _Outcome(self._target is None, 0, reason)
        # A limit that is the caller's only stopping rule is the wanted ending, not a failure.
        wanted = not self._tolerant and self._target is None
        if self.left(solver) <= 0:
            return _Outcome(wanted and self._limited, 1, "The limit on evaluations was reached.")
        if solver.nit >= self._maxiter:
            return _Outcome(wanted, 2, "The limit on iterations was reached.")
        if engine.log.count - solver.nfev > max(
            _POINTS_A_CALL * min(self.maxfev, solver.nfev + 1000), 10_000
        ):
            return _Outcome(wanted, 1, "The limit on infeasible points was reached.")
        return None


def _reaches(best: Results | None, target: float) -> bool:
    low = best is not None and best.losses[0, 0] <= target
    return bool(best and low and ranking.tiers(best)[0] == ranking.FEASIBLE)


def _judged(outcome: _Outcome, engine: Engine) -> _Outcome:
    best = engine.best()
    tier = ranking.FAILED if best is None else ranking.tiers(best)[0]
    if tier == ranking.FAILED:
        return _Outcome(False, 3, f"No evaluation gave a finite value. {outcome.message}")
    if tier == ranking.INFEASIBLE:
        return _Outcome(False, 4, f"No feasible point was found. {outcome.message}")
    return outcome


def _notifier(callback: Any, solver: Solver, rules: _Rules) -> Callable[[], _Outcome | None]:
    """Calls the callback in the form that its signature asks for."""
    try:
        parameters = dict(inspect.signature(callback).parameters)
    except (TypeError, ValueError):  # None, or a built-in without a signature
        parameters = {}
    needed = [p for p in parameters.values() if p.default is p.empty and p.kind < p.VAR_POSITIONAL]

    def notify() -> _Outcome | None:
        if callback is None:
            return None
        result = solver.result(convergence=rules.convergence(solver.engine))
        try:
            if set(parameters) == {"intermediate_result"}:
                stop = callback(intermediate_result=result)
            elif len(needed) == 2:
                stop = callback(result.x, result.convergence)
            elif "convergence" in parameters:
                stop = callback(result.x, convergence=result.convergence)
            else:
                stop = callback(result.x)
        except StopIteration:
            stop = True
        asked = isinstance(stop, bool | int | np.bool_) and stop
        return _Outcome(False, 99, "The callback stopped the search.") if asked else None

    return notify
