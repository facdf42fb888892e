"""`mras_minimize`, `ce_minimize` and `mars_minimize`, which follow SciPy's conventions."""

import warnings
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any

from scipy.optimize import OptimizeResult, OptimizeWarning

from ..._common.checks import whole
from ..._common.limits import largest_batch
from ..._common.noisy import Noisy, check_takes_seed, checked_noisy
from ..._common.seeds import host_seed
from ..._common.signatures import documented_as
from ...checkpoints.checkpoint import Checkpoint
from ...checkpoints.loading import FilePath, check_seeding, judges_alike, load
from ...engine import Engine
from ...methods.base import Method
from ...methods.ce import CE
from ...methods.mars import MARS
from ...methods.mras import checked_method
from ...minimum.conclusion import Conclusion
from ...minimum.stopping import StopRules, judged
from ...problem import Problem
from ...running.loop import Loop, results_attached
from ...running.options import RunOptions, is_serial
from ...running.progress import progress_bar
from ...running.workers.base import Call
from ...search.plan import searches_locally
from .callbacks import notifier
from .constraints import Constraints
from .job import MinimizeJob, with_seed
from .problem import arguments_for, dimensions_for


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
    noisy: Noisy = False,
    vectorized: bool = False,
    workers: Any = 1,
    batch_size: int | None = None,
    polish: Any = None,
    checkpoint: FilePath | None = None,
    catch: Any = (),
    timeout: float | None = None,
    evaluation_timeout: float | None = None,
    progress: bool = False,
    disp: bool = False,
    **unknown: Any,
) -> OptimizeResult:
    """Minimize `fun(x, *args)` by model reference adaptive search.

    This function can also be passed as `method=` to `scipy.optimize.minimize`. The arguments that
    it shares with `differential_evolution` follow the conventions of `differential_evolution`.

    Args:
        fun: Takes a vector and then `args`, and returns a number. NaN marks a failure.
        x0: The starting point, which is evaluated first. It may be None if `bounds` are given. A
            starting point outside the bounds is moved inside them, with a warning.
        method: A method object, to set its options or to run a published form.
        bounds: `Bounds` or (low, high) pairs. None or infinity leaves a side open.
        constraints: Constraints in any form that `minimize` takes. They are checked before `fun` is
            called. The points are drawn directly from the set that a `LinearConstraint` allows.
        integrality: True for each variable that is a whole number. Its bounds are rounded inwards.
        spread: The initial standard deviation of each variable. The default is a third of the
            variable's range. If a variable has no finite range, or one that is a million times
            wider than its starting value and than 1, its scale is found from that value.
        maxfev: The most points to evaluate. If no other stopping rule is given, the search restarts
            until it has used up this budget.
        maxiter: The most batches to evaluate. With 0, only the start is evaluated.
        tol, atol: Stop at the first local minimum whose value is known to within
            `atol + tol * |fun|`. A looser tolerance may save evaluations.
        target: Stop as soon as a feasible point has this value or a lower one.
        callback: A function to call after each batch. It may return True or raise `StopIteration`
            to stop the search. It takes `intermediate_result`, `x` or `x, convergence`.
        rng, seed: Two names for one argument: a whole number or a NumPy generator. None uses
            NumPy's global generator.
        vectorized: Whether `fun` takes many points as columns, and returns a value for each column.
            If the constraints can take columns too, they are also called once for each batch.
        noisy: True if the same point can give different values. "seeded" if it can, and `fun`
            takes a keyword `seed` for its random numbers, which the search then chooses. With
            `vectorized`, `seed` is an array. A noisy run is never polished, and if it has no
            stopping option it makes 1,000 evaluations per variable. With a `maxfev` of at least
            120, its last evaluations measure the mean at `x`.
        workers: A number of processes, a map-like callable, an executor or a Dask client.
        batch_size: How many points are evaluated together. None lets the search choose, and that
            choice does not depend on `workers`.
        polish: Whether to end with a local search from the best point. None polishes only if there
            is an equality constraint that the method cannot follow itself. A callable with the
            signature of `minimize` replaces the built-in local search. Beyond 300 variables,
            L-BFGS-B or SLSQP is used instead of the built-in search. Up to a fifth of `maxfev` is
            kept for the polish.
        checkpoint: Save to this path as results come in, and resume from it if it exists.
        catch: An evaluation that raises one of these exceptions counts as a failure.
        timeout: After this many seconds, no new evaluation begins.
        evaluation_timeout: End a call of `fun` after this many seconds, and count it as a failure.
            `workers` must be a number, and even a single worker then runs in a separate process.
        progress: Show a progress bar.
        disp: Print the best value after each batch.

    Returns:
        An `OptimizeResult` with SciPy's fields, `stderr`, `history`, `distribution` and, with
        constraints, `maxcv`, `constr` and `constr_violation`. `stderr` is the standard error of
        `fun`, which is 0 without noise and NaN where it is unknown. `distribution` is the search's
        last model. `success` is False if the search ran away towards infinity, ended on a plateau
        or a slope, or cannot tell whether `x` is a minimum.

    Raises:
        TypeError, ValueError: An argument is wrong, or `checkpoint` belongs to another problem.
        BaseException: Whatever `fun` raises, or the interruption by Ctrl-C or SIGTERM. The
            exception carries the result so far as its `partial_result` attribute.

    Example:
        >>> from scipy.optimize import rosen
        >>> from mras_adapters import mras_minimize
        >>> mras_minimize(rosen, [-1.2, 1], tol=1e-8, rng=0).x.round(2).tolist()
        [1.0, 1.0]
    """
    if ignored := sorted(unknown.keys() - {"jac", "hess", "hessp"}):
        warnings.warn(f"Unknown solver options: {', '.join(ignored)}", OptimizeWarning, 2)
    if rng is not None and seed is not None:
        raise TypeError("rng and seed are two names for one argument. Give only rng.")
    if vectorized and not is_serial(workers):
        warnings.warn("workers overrides vectorized, as in differential_evolution.", stacklevel=2)
    vectorized = vectorized and is_serial(workers)
    limits = Constraints(constraints, vectorized)
    space = limits.space(dimensions_for(x0, bounds, integrality, spread), bool(noisy))
    method = checked_method(method)
    rules = StopRules(maxfev, maxiter, tol, atol, target, space.width, bool(noisy))
    tolerance = rules.tolerance
    if batch_size is not None:
        batch_size = whole("batch_size", batch_size, 1, largest_batch(space.width))
    options = RunOptions(workers, batch_size, None, catch, timeout, evaluation_timeout)
    call = Call(fun, arguments_for(fun, args))
    is_seeded = checked_noisy(noisy) == "seeded"
    if is_seeded:
        check_takes_seed("fun", fun, x0, *call.args)
        call = Call(partial(with_seed, fun), call.args)
    with nullcontext() if checkpoint is None else Checkpoint(checkpoint) as file:
        if file is not None and file.exists():
            engine, notes = load(file.path, space, method, ["minimize"], tolerance=tolerance)
            check_seeding(file.path, engine, is_seeded)
            if not judges_alike(engine, limits.are_met, lambda record: record.violation <= 0):
                raise ValueError(
                    f"Cannot resume from {str(checkpoint)!r}: it was saved with other constraints. "
                    "Give the same ones, or use another file."
                )
        else:
            seed = host_seed(seed if rng is None else rng, "rng")
            problem = Problem(space, budget=rules.budget, noisy=noisy, tolerance=tolerance)
            engine = Engine(problem, method, seed)
            notes = {}
        if polish is None:
            polish = limits.has_equality and not searches_locally(engine.problem, method)
        if polish and not engine.problem.noisy:
            rules.keep_some_for_a_polish()
        conclusion = Conclusion(engine, rules, notes)
        job = MinimizeJob(engine, call, limits, vectorized, conclusion, notifier(callback, disp))
        bar = progress_bar(progress, engine, rules.limit, lambda: conclusion.nfev)
        with results_attached(job.partial_result), bar as show:
            loop = Loop(job, options, file, show)
            # A bad path should fail before any evaluation is spent.
            if file is not None:
                file.begin(engine, job.notes(), keep_other=False)
            loop.run()
            verdict = job.conclude(polish, options, file)
    return job.final_result(judged(verdict, engine, rules))


@documented_as(mras_minimize)
def ce_minimize(fun: Callable[..., Any], x0: Any = None, args: Any = (), **options: Any) -> Any:
    """Minimize `fun` as `mras_minimize` does, with `CE()` as the default method."""
    method = checked_method(options.pop("method", None), CE)
    return mras_minimize(fun, x0, args, method=method, **options)


@documented_as(mras_minimize)
def mars_minimize(fun: Callable[..., Any], x0: Any = None, args: Any = (), **options: Any) -> Any:
    """Minimize `fun` as `mras_minimize` does, with `MARS()` as the default method."""
    method = checked_method(options.pop("method", None), MARS)
    return mras_minimize(fun, x0, args, method=method, **options)
