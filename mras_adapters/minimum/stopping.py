"""The stopping rules of `mras_minimize`, and the status and message that each rule reports."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._common import Array
from .._common.checks import whole, within
from ..engine import Engine
from ..results import ranking
from ..results.tolerance import Tolerance, clearly_below
from .evidence import Finding, objection

# If the caller sets no `maxfev`, a run may use this many evaluations per variable.
_SAFETY_LIMIT = 50_000
# Infeasible points cost no evaluation, so they need a limit of their own. Beyond a fixed allowance,
# a run may try this many points per call of the objective.
_POINTS_A_CALL = 50
# A noisy run that has no stopping rule at all gets this many evaluations per variable.
_NOISY_BUDGET = 1000


class Verdict(NamedTuple):
    success: bool
    status: int
    message: str


CALLBACK = 99  # SciPy's status for a run that its callback stopped
_FINDINGS = {
    Finding.RAN_AWAY: Verdict(
        False, 7, "The search ran away: the value keeps falling as x grows. Give bounds."
    ),
    Finding.PLATEAU: Verdict(
        False, 8, "The search ended on a plateau, where x can move without changing the value."
    ),
    Finding.SLOPE: Verdict(
        False, 9, "The search stalled, but x is no local minimum: lower values lie next to it."
    ),
    Finding.UNCONFIRMED: Verdict(
        False, 10, "The search stalled at a kink or an edge, and cannot tell if x is a minimum."
    ),
}


class StopRules:
    """The limits, the tolerances and the target that decide when a run stops."""

    def __init__(
        self, maxfev: Any, maxiter: Any, tol: Any, atol: Any, target: Any, size: int, noisy: bool
    ) -> None:
        maxfev, maxiter = (None if limit == math.inf else limit for limit in (maxfev, maxiter))
        if noisy and all(rule is None for rule in (maxfev, maxiter, tol, atol, target)):
            maxfev = _NOISY_BUDGET * size
        self._limited = maxfev is not None
        self.maxfev = whole("maxfev", maxfev, 1) if self._limited else _SAFETY_LIMIT * size
        self.limit = self.maxfev if self._limited else None
        self.searching, self._size = self.maxfev, size
        self._maxiter = math.inf if maxiter is None else whole("maxiter", maxiter, 0)
        self.is_only_the_start = self._maxiter == 0
        self._tolerant = tol is not None or atol is not None
        self._tol = within("tol", tol or 0, "[0, inf]")
        self._atol = within("atol", atol or 0, "[0, inf]")
        self._target = None if target is None else within("target", target, "[-inf, inf]")
        least = -math.inf if self._target is None else self._target
        self.tolerance = Tolerance(self._tol, self._atol, least)
        # With no limit given an exact run will be long, which is all that the engine needs to know.
        # A noisy run would plan its generations for that length, and so it gets no budget.
        self.budget = self.maxfev if self._limited or not (noisy or maxiter) else None
        self._polish = False

    def keep_some_for_a_polish(self) -> None:
        self.searching = self.maxfev - min(self.maxfev // 5, 200 * (self._size + 1))
        self._polish = True

    @property
    def described(self) -> str:
        return repr((self.limit, self._maxiter, self._tol, self._atol, self._target, self._polish))

    def at_target(self, engine: Engine) -> Verdict | None:
        if self._target is not None and _has_reached(engine, self._target):
            return Verdict(True, 0, "The target value has been reached.")
        return None

    def convergence(self, engine: Engine) -> float:
        """Return the convergence as `differential_evolution` reports it to a callback.

        The value is 1 or more once the latest losses agree within the tolerance.
        """
        latest = _latest_losses(engine)
        if not latest.size:
            return 0.0
        with np.errstate(all="ignore"):
            return float((self._atol + self._tol * abs(latest.mean())) / (latest.std() + 1e-300))

    def verdict(self, engine: Engine, nfev: int, nit: int, refuted: float) -> Verdict | None:
        """Return the run's verdict if a rule stops the run now, or else None.

        `refuted` is the loss of a point that was taken for a minimum and has failed the test, or
        infinity if there is no such point. Claims by local searches count again only when the best
        loss is clearly lower, and agreeing values no longer count.
        """
        if reached := self.at_target(engine):
            return reached
        status = engine.status()
        is_new = refuted == math.inf or _is_clearly_below(engine, refuted)
        if self._tolerant and is_new and status.accuracy < math.inf:
            return Verdict(True, 0, "The search has reached a minimum, within the tolerance.")
        do_agree = self._tolerant and refuted == math.inf and self.convergence(engine) >= 1
        if do_agree or (self._tolerant and status.converged):
            return Verdict(True, 0, "The values have converged within the tolerance.")
        reason = status.stop_reason(patient=self._limited, trusts_starts=is_new)
        if reason:
            return Verdict(self._target is None, 0, reason)
        # A limit that is the caller's only stopping rule is the wanted ending, not a failure.
        wanted = not self._tolerant and self._target is None
        if nfev >= self.searching:
            return Verdict(wanted and self._limited, 1, "The limit on evaluations was reached.")
        if nit >= self._maxiter and engine.log.count:
            return Verdict(wanted, 2, "The limit on iterations was reached.")
        region = engine.space.region
        if region is not None and region.is_stuck:
            return Verdict(False, 1, "The linear constraints are too hard to sample.")
        if engine.log.count > 10_000 + _POINTS_A_CALL * nfev:
            return Verdict(wanted, 1, "The limit on infeasible points was reached.")
        return None

    def out_of_time(self) -> Verdict:
        wanted = not self._tolerant and self._target is None
        return Verdict(wanted, 6, "The time limit was reached.")


def _has_reached(engine: Engine, target: float) -> bool:
    """Return whether a feasible loss, or under noise a mean, is shown to reach `target`."""
    if engine.problem.noisy:
        return bool(engine.status().upper_limit <= min(target, np.finfo(float).max))
    return ranking.feasible_loss(engine.best()) <= target


def _is_clearly_below(engine: Engine, loss: float) -> bool:
    best = engine.best()
    return best is not None and clearly_below(best.losses[0, 0], loss, engine.log.loss_scale)


def _latest_losses(engine: Engine) -> Array:
    """Return the latest feasible losses for judging convergence, or no losses if too few exist."""
    size = 20 + 2 * engine.context.first.population()
    latest = engine.update().latest_draws(4 * size)
    losses = latest.losses[ranking.tiers(latest) == ranking.FEASIBLE, 0]
    return losses[-size:] if len(losses) >= size else losses[:0]


def _never_improved(engine: Engine) -> bool:
    """Return whether the first result is still the best, although there are other results."""
    best, log = engine.best(), engine.log
    if best is None or log.count < 2 or log.forgotten or engine.problem.noisy:
        return False
    return not ranking.beats(best, log.between(0, 1))


def checked(verdict: Verdict, finding: Finding | None) -> Verdict:
    """Return the verdict of a run that claimed convergence, given what the verification found.

    A `finding` of None means that the verification was cut short.
    """
    if finding is None:
        return Verdict(False, 10, f"{verdict.message} No evaluations were left to test x.")
    if finding is Finding.MINIMUM_ON_AXES:
        return verdict._replace(message=f"{verdict.message} x was tested along the axes only.")
    return _FINDINGS.get(finding, verdict)


def judged(verdict: Verdict, engine: Engine, rules: StopRules) -> Verdict:
    """Return the final verdict, after correcting `verdict` by the evidence of the results.

    Whatever stopped the run, the results may show that no point was usable, that the target was
    reached, or that the best point is not a minimum.
    """
    best = engine.best()
    tier = ranking.FAILED if best is None else ranking.tiers(best)[0]
    if tier == ranking.FAILED:
        return Verdict(False, 3, f"No evaluation gave a finite value. {verdict.message}")
    if tier == ranking.INFEASIBLE:
        return Verdict(False, 4, f"No feasible point was found. {verdict.message}")
    if verdict.status != CALLBACK and (reached := rules.at_target(engine)):
        return reached  # A polish may have reached the target after the search stopped.
    # An verdict that is a verification's finding has replaced a claim of convergence, so that run
    # counts as converged too.
    finding = objection(engine, verdict.status == 0 or verdict in _FINDINGS.values())
    if finding is not None and verdict != _FINDINGS[finding]:
        if verdict.status == 0 or (finding is Finding.RAN_AWAY and verdict.status != CALLBACK):
            verdict = _FINDINGS[finding]
        else:
            verdict = verdict._replace(message=f"{verdict.message} {_FINDINGS[finding].message}")
    if _never_improved(engine):
        return verdict._replace(message=f"{verdict.message} The run never improved on its start.")
    return verdict
