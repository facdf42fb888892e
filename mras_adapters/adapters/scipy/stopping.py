"""When `mras_minimize` stops, and what it then says."""

import inspect
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._common import whole, within
from ...engine import Engine
from ...results import ranking
from ...results.log import Results
from .solver import Solver

_SAFETY_LIMIT = 50_000  # evaluations a variable, when the caller sets no limit
_POINTS_A_CALL = 50  # infeasible points cost no evaluation, so they need a limit of their own


class Outcome(NamedTuple):
    success: bool
    status: int
    message: str


class Rules:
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

    def outcome(self, solver: Solver) -> Outcome | None:
        engine = solver.engine
        if self._target is not None and _reaches(engine.best(), self._target):
            return Outcome(True, 0, "The target value has been reached.")
        if self._tolerant and (self.convergence(engine) >= 1 or engine.restarts):
            return Outcome(True, 0, "The values have converged within the tolerance.")
        if reason := engine.stop_reason(patient=self._limited):
            return Outcome(self._target is None, 0, reason)
        # A limit that is the caller's only stopping rule is the wanted ending, not a failure.
        wanted = not self._tolerant and self._target is None
        if self.left(solver) <= 0:
            return Outcome(wanted and self._limited, 1, "The limit on evaluations was reached.")
        if solver.nit >= self._maxiter:
            return Outcome(wanted, 2, "The limit on iterations was reached.")
        if engine.log.count > 10_000 + _POINTS_A_CALL * solver.nfev:
            return Outcome(wanted, 1, "The limit on infeasible points was reached.")
        return None


def _reaches(best: Results | None, target: float) -> bool:
    low = best is not None and best.losses[0, 0] <= target
    return bool(best and low and ranking.tiers(best)[0] == ranking.FEASIBLE)


def judged(outcome: Outcome, engine: Engine) -> Outcome:
    best = engine.best()
    tier = ranking.FAILED if best is None else ranking.tiers(best)[0]
    if tier == ranking.FAILED:
        return Outcome(False, 3, f"No evaluation gave a finite value. {outcome.message}")
    if tier == ranking.INFEASIBLE:
        return Outcome(False, 4, f"No feasible point was found. {outcome.message}")
    return outcome


def notifier(callback: Any, solver: Solver, rules: Rules) -> Callable[[], Outcome | None]:
    """Calls the callback in the form that its signature asks for."""
    try:
        parameters = dict(inspect.signature(callback).parameters)
    except (TypeError, ValueError):  # None, or a built-in without a signature
        parameters = {}
    needed = [p for p in parameters.values() if p.default is p.empty and p.kind < p.VAR_POSITIONAL]

    def notify() -> Outcome | None:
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
        return Outcome(False, 99, "The callback stopped the search.") if asked else None

    return notify
