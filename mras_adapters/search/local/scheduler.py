"""When a local search runs beside the global phase, and where it starts."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._common import Array
from ...problem import Problem
from ...results import ranking
from ...results.record import Results
from ..base import Context, Status
from ..phase import Phase, Run
from . import constants
from .axes import hop_along_axes
from .basins import Basins
from .hopping import hop_far
from .incumbent import Incumbent
from .mixed import mixed_search
from .phase import MOST_DIMENSIONS, LocalPhase, Steps
from .result import Ending, LocalResult

# A local search ends if this many other results arrive while it waits for one of its own, since
# the evaluation that it waits for may have been lost.
_PATIENCE = 300

# While fewer basins than this are known, every hop is an independent start. A function with a
# single basin is then soon recognised, because the starts agree.
FEW_BASINS = 3

# The search is stagnant once this many runs of CMA-ES in a row have gained nothing. More runs cost
# more evaluations, and miss fewer minima.
_IDLE_RUNS = 3

# At most this many independent starts run at once. More would hardly save further CPU time.
_MOST_WIDTH = 8

Solver = Callable[[], Steps[LocalResult | list[LocalResult] | None]]


def suits(problem: Problem) -> bool:
    """Return whether the problem has one exact loss, and a manageable number of real parameters."""
    is_exact = not problem.noisy and problem.objectives == 1
    return is_exact and 0 < len(problem.space.continuous) <= MOST_DIMENSIONS


class LocalScheduler:
    """Begins and ends local searches, and passes their results to them.

    Args:
        delay: How many results the first local search waits for, or None if none may begin.

    Attributes:
        incumbent: The best result, and what is known about the minimum near it.
        phase: The local search that is under way, if there is one.
        basins: The minima at which independent starts have ended.
    """

    def __init__(self, context: Context, delay: float | None) -> None:
        self._context = context
        self._delay = delay
        self.incumbent = Incumbent(context)
        self.phase: LocalPhase | None = None
        self.basins = Basins()
        self._told = 0  # This counts all results, and `_spent` those of local searches.
        self._spent = 0
        self._set_due()
        self._waited = 0
        self._hops = 0
        self._was_far = False  # This says whether the latest hops were independent starts.
        # Hops may begin until local searches have had this many results in all.
        self._hop_allowance = 0.0
        # This says whether the present search began independently of the earlier searches.
        self._is_independent = True

    def _set_due(self) -> None:
        delay = self._delay
        self._due = math.inf if delay is None else _next_due(self._context, delay, self._told)

    def horizon(self, may_begin: bool) -> float:
        """Return how many results can arrive before a local search may begin or be abandoned."""
        if self.phase is not None:
            return _PATIENCE - self._waited
        return self._due - self._told if may_begin else math.inf

    def observe(self, results: Results) -> Array:
        """Pass on the results that the local search awaits, and return a mask of those results."""
        self._told += len(results)
        self.incumbent.observe(results)
        if self.phase is None:
            return np.zeros(len(results), dtype=bool)
        places = self.phase.places_of(results.points)
        awaited = places >= 0
        count = int(awaited.sum())
        self._spent += count
        self._waited += len(results) - count
        if count == self.phase.horizon():
            self._waited = 0
        if count:
            self.phase.observe(results[awaited], places[awaited], self._told)
        return awaited

    def allow_hops(
        self, run: Run, restarts: int, drawn: int, latest: Callable[[], Results]
    ) -> None:
        """Let local searches have as many results as the global phases have `drawn`.

        The first run has the evaluations to itself, unless the `latest` result has constraints, on
        which CMA-ES stalls.
        """
        if self._delay is None or run.is_lost:
            return
        if restarts or run.finished or latest().record(0).all_constraints.size:
            self._hop_allowance = drawn

    def end_if_over(self) -> None:
        """End the local search if it has returned, or has waited in vain."""
        if self.phase is None or not (self.phase.finished or self._waited == _PATIENCE):
            return
        returned = self.phase.result
        self.phase = None
        self._set_due()
        if returned is None:
            self.incumbent.note_minimum()
            return
        for result in returned if isinstance(returned, list) else [returned]:
            self._learn_from(result)

    def _learn_from(self, result: LocalResult) -> None:
        if result.ending is Ending.GIVEN_UP:
            return
        if self._is_independent:
            self.basins.add(result, self._context.log.loss_scale)
        self.incumbent.note_result(result)
        # A stalled search has found no minimum, so a later search will go on from its point.
        if result.ending is not Ending.STALLED:
            self.incumbent.note_minimum()

    def polish(self, start: Results | None) -> None:
        """Begin a local search from this result, unless a search is under way."""
        if self.phase is None and self._delay is not None and start is not None:
            self._is_independent = False
            self._begin(partial(mixed_search, self._context, start))

    def begin_if_due(self, run: Phase | None) -> None:
        """Begin a local search if one is due. `run` is the present run of CMA-ES, if any."""
        if self.phase is not None or self._delay is None:
            return
        budget = self._context.problem.budget or 0
        head_start = constants.MULTISTART_SHARE * budget if self.basins else 0
        may_hop = self._spent < self._hop_allowance + head_start
        run_has_ended = run is not None and run.finished
        if not (run_has_ended or may_hop or self._told >= self._due):
            return
        self._set_due()
        if self.incumbent.best is None:
            return
        if self.incumbent.has_gained():
            self._begin(self._from_incumbent(run))
        elif may_hop:
            self._begin(self._from_elsewhere())

    def _begin(self, solver: Solver) -> None:
        phase = LocalPhase(self._context, solver, self._told)
        self.phase = phase if phase.has_begun else None
        self._waited = 0
        self.end_if_over()

    def status(self, has_run: bool, has_converged: bool) -> Status:
        """Return the status, given whether a run is active and an earlier run has converged."""
        is_idle = self.phase is None and has_run
        # A function with several basins gets one more small run and one more large run.
        idle_runs = _IDLE_RUNS + (2 if len(self.basins) >= FEW_BASINS else 0)
        return Status(
            converged=is_idle and has_converged,
            stagnant=is_idle and self.incumbent.idle_runs >= idle_runs,
            basins=len(self.basins),
            covered=self.basins.are_covered() and not self.incumbent.has_gained(),
            accuracy=self.incumbent.accuracy,
            is_deterministic=self.phase is not None,
        )

    def _from_incumbent(self, run: Phase | None) -> Solver:
        assert self.incumbent.best is not None
        self._is_independent = not self.basins
        is_last = self._due >= (self._context.problem.budget or math.inf)
        is_optional = run is not None and not (run.finished or is_last)
        spread = None if run is None else self._spread_of(run)
        return partial(mixed_search, self._context, self.incumbent.best, spread, is_optional)

    def _from_elsewhere(self) -> Solver:
        """Return independent starts and hops along the axes in turn."""
        context, best = self._context, self.incumbent.best
        assert best is not None
        loss = ranking.feasible_loss(best, math.inf)
        first = self._hops + 1
        width = min(1 + self.basins.starts // constants.STARTS_A_WIDTH, _MOST_WIDTH)
        has_few_basins = len(self.basins) < FEW_BASINS
        self._is_independent = not self._was_far or has_few_basins or loss == math.inf
        self._was_far = self._is_independent
        if not self._is_independent:
            self._hops += 1
            return partial(hop_along_axes, context, best.points[0], loss, first, width)
        self._hops += width
        return partial(hop_far, context, best, range(first, self._hops + 1))

    def _spread_of(self, run: Phase) -> Array | None:
        """Return a square root of the covariance that the run has for the real parameters."""
        gaussian = run.model.gaussian
        if gaussian is None:
            return None
        space = self._context.space
        return gaussian.marginal_factor(space.numeric.searchsorted(space.continuous))


def _next_due(context: Context, delay: float, told: int) -> float:
    """Return the count of results at which the next local search is due, after `told` results.

    The count usually doubles from one search to the next. If all parameters are continuous, a
    search is also due just early enough to finish within the budget.
    """
    space = context.space
    size = len(space.continuous) + 1
    budget = context.problem.budget or math.inf
    is_alone = len(space.continuous) == len(space.free)
    has_start = not any(map(math.isnan, space.start[space.continuous]))
    if not told and is_alone and has_start and space.unscaled.any():
        # Only the user's start shows the parameters' scales, so a local search begins there.
        return max(1, constants.LOCAL_LENGTH * size - budget)
    due = max(2 * told, constants.LOCAL_WAIT * size, delay)
    last = max(budget - constants.LOCAL_LENGTH * size, constants.LOCAL_WAIT * size)
    return min(due, last) if is_alone and told < last else due
