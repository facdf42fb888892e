"""When `mras_minimize` stops, and what it then says."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._common import whole, within
from ...engine import Engine
from ...results import ranking
from ...results.log import Results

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
        maxfev, maxiter = (None if limit == math.inf else limit for limit in (maxfev, maxiter))
        self._limited = maxfev is not None
        self.maxfev = whole("maxfev", maxfev, 1) if self._limited else _SAFETY_LIMIT * size
        self.limit = self.maxfev if self._limited else None
        self.searching = self.maxfev - polish * min(self.maxfev // 5, 200 * (size + 1))
        self._maxiter = math.inf if maxiter is None else whole("maxiter", maxiter, 1)
        self._tolerant = tol is not None or atol is not None
        self._tol = within("tol", tol or 0, "[0, inf]")
        self._atol = within("atol", atol or 0, "[0, inf]")
        self._target = None if target is None else within("target", target, "[-inf, inf]")
        # With no limit given the run will be long, which is all that the engine needs to know.
        self.budget = self.maxfev if self._limited or maxiter is None else None
        self.described = repr(
            (self.limit, self._maxiter, self._tol, self._atol, self._target, polish)
        )

    def convergence(self, engine: Engine) -> float:
        """As differential evolution reports it: 1 or more once the tolerance is met."""
        latest = engine.latest_losses()
        if not latest.size:
            return 0.0
        with np.errstate(all="ignore"):
            return float((self._atol + self._tol * abs(latest.mean())) / (latest.std() + 1e-300))

    def outcome(self, engine: Engine, nfev: int, nit: int) -> Outcome | None:
        if self._target is not None and _reaches(engine.best(), self._target):
            return Outcome(True, 0, "The target value has been reached.")
        if self._tolerant and (self.convergence(engine) >= 1 or engine.restarts):
            return Outcome(True, 0, "The values have converged within the tolerance.")
        reason = engine.stop_reason(patient=self._limited)
        if reason:
            return Outcome(self._target is None, 0, reason)
        # A limit that is the caller's only stopping rule is the wanted ending, not a failure.
        wanted = not self._tolerant and self._target is None
        if nfev >= self.searching:
            return Outcome(wanted and self._limited, 1, "The limit on evaluations was reached.")
        if nit >= self._maxiter:
            return Outcome(wanted, 2, "The limit on iterations was reached.")
        if engine.log.count > 10_000 + _POINTS_A_CALL * nfev:
            return Outcome(wanted, 1, "The limit on infeasible points was reached.")
        return None

    def out_of_time(self) -> Outcome:
        wanted = not self._tolerant and self._target is None
        return Outcome(wanted, 6, "The time limit was reached.")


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
