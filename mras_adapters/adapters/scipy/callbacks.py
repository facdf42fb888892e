"""Support for each of the callback signatures that SciPy accepts."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .job import MinimizeJob


def notifier(callback: Any, disp: bool) -> Callable[[MinimizeJob], bool]:
    """Return a function that reports a job's progress, and returns whether to stop.

    The function calls `callback` with the arguments that the callback's signature asks for.
    """
    try:
        parameters = dict(inspect.signature(callback).parameters)
    except (TypeError, ValueError):  # The callback is None, or a built-in without a signature.
        parameters = {}
    needed = [p for p in parameters.values() if p.default is p.empty and p.kind < p.VAR_POSITIONAL]

    def notify(job: MinimizeJob) -> bool:
        if disp:
            print(f"mras_minimize step {job.conclusion.nit}: f(x)= {job.result().fun}")
        if callback is None:
            return False
        result = job.result(convergence=job.conclusion.rules.convergence(job.engine))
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
        return isinstance(stop, bool | np.bool_) and bool(stop)

    return notify
