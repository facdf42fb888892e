"""When a local search runs beside the global phase, and where it starts."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._common import Array
from ...results import ranking
from ...results.record import Results
from .. import schedule
from ..base import Setting
from ..incumbent import Incumbent
from ..phase import GlobalPhase
from . import constants
from .basins import Basins
from .hopping import hop
from .mixed import mixed_search
from .outcome import Ending, Outcome
from .phase import MOST_DIMENSIONS, LocalPhase, Steps
from .share import Share

# A local search ends if this many other results arrive while it waits for one of its own, since
# the evaluation that it waits for may have been lost.
_PATIENCE = 300

# While fewer basins than this are known, every hop is an independent start. A function with a
# single basin is then soon recognised, because the starts agree.
FEW_BASINS = 3

Solver = Callable[[], Steps[Outcome | None]]


def suits(setting: Setting) -> bool:
    """Return whether the problem has one exact loss, and a manageable number of real parameters."""
    is_exact = not setting.noisy and setting.objectives == 1
    return is_exact and 0 < len(setting.space.continuous) <= MOST_DIMENSIONS


class LocalScheduler:
    """Begins and ends local searches, and passes their results to them.

    Attributes:
        phase: The local search that is under way, if there is one.
        basins: The minima at which independent starts have ended.
    """

    def __init__(self, setting: Setting, incumbent: Incumbent) -> None:
        self._setting = setting
        self._incumbent = incumbent
        self.phase: LocalPhase | None = None
        self.basins = Basins()
        self._told = 0  # This counts all results, and `_spent` those of local searches.
        self._spent = 0
        self._due = schedule.next_local_search(setting, 0)
        self._waited = 0
        self._share = Share(len(setting.space.continuous))
        self._hops = 0
        # Hops may begin until local searches have had this many results in all.
        self._hop_allowance = 0.0
        # This says whether the present search began independently of the earlier searches.
        self._is_independent = True

    @property
    def active(self) -> LocalPhase | None:
        """The local search that is under way, unless it is paused."""
        return None if self._share.pause else self.phase

    def horizon(self, may_begin: bool) -> float:
        """Return how many results can arrive before a local search may begin or be abandoned."""
        if self.phase is not None:
            return min(_PATIENCE - self._waited, self._share.horizon())
        return self._due - self._told if may_begin else math.inf

    def observe(self, results: Results) -> Array:
        """Pass on the results that the local search awaits, and return a mask of those results."""
        self._told += len(results)
        losses = ranking.feasible_losses(results)
        if self.phase is None:
            self._share.observe_global(losses)
            return np.zeros(len(results), dtype=bool)
        awaited = self.phase.awaits(results.points)
        count = int(awaited.sum())
        self._spent += count
        if not self._share.pause:
            self._waited += len(results) - count
        if count == self.phase.horizon():
            self._waited = 0
        self._share.observe_global(losses[~awaited])
        if count:
            self.phase.observe(results[awaited], self._told)
            is_long = self.phase.told >= constants.LONG_SHARE * (self._setting.budget or self._told)
            self._share.observe_local(losses[awaited], is_long)
        return awaited

    def allow_hops(self) -> None:
        """Let local searches have as many results as the global phases, or fewer if they fail."""
        self._hop_allowance = (self._told - self._spent) * self.basins.smooth_share()

    def end_if_over(self) -> None:
        """End the local search if it has returned, has waited in vain, or has been overtaken."""
        if self.phase is None:
            return
        is_over = self.phase.finished or self._waited == _PATIENCE
        if not (is_over or self._share.is_overtaken):
            return
        outcome: Outcome | None = self.phase.outcome
        self.phase = None
        self._share.begin_turn(math.inf)
        self._due = schedule.next_local_search(self._setting, self._told)
        if not is_over:
            return
        if outcome is None:
            self._incumbent.note_minimum()
        elif outcome.ending is not Ending.GIVEN_UP:
            self._learn_from(outcome)

    def _learn_from(self, outcome: Outcome) -> None:
        if self._is_independent:
            self.basins.add(outcome, self._setting.log.unit)
        self._incumbent.note_outcome(outcome)
        # A stalled search has found no minimum, so a later search will go on from its point.
        if outcome.ending is not Ending.STALLED:
            self._incumbent.note_minimum()

    def begin_if_due(self, run: GlobalPhase | None) -> None:
        """Begin a local search if one is due. `run` is the present run of CMA-ES, if any."""
        if self.phase is not None:
            return
        head_start = schedule.multistart_length(self._setting) if self.basins else 0
        may_hop = self._spent < self._hop_allowance + head_start
        run_has_ended = run is not None and run.finished
        if not (run_has_ended or may_hop or self._told >= self._due):
            return
        self._due = schedule.next_local_search(self._setting, self._told)
        if self._incumbent.has_gained():
            self._begin(self._from_incumbent(run))
        elif may_hop:
            self._begin(self._from_elsewhere())

    def _begin(self, solver: Solver) -> None:
        phase = LocalPhase(self._setting, solver, self._told)
        self.phase = phase if phase.has_begun else None
        self._share.begin_turn(ranking.feasible_loss(self._incumbent.best, math.inf))
        self._waited = 0
        self.end_if_over()

    def _from_incumbent(self, run: GlobalPhase | None) -> Solver:
        assert self._incumbent.best is not None
        self._is_independent = not self.basins
        is_last = self._due >= (self._setting.budget or math.inf)
        is_optional = run is not None and not (run.finished or is_last)
        spread = None if run is None else self._spread_of(run)
        return partial(mixed_search, self._setting, self._incumbent.best, spread, is_optional)

    def _from_elsewhere(self) -> Solver:
        assert self._incumbent.best is not None
        self._hops += 1
        self._is_independent = self._hops % 2 == 0 or len(self.basins) < FEW_BASINS
        return partial(hop, self._setting, self._incumbent.best, self._hops, self._is_independent)

    def _spread_of(self, run: GlobalPhase) -> Array | None:
        """Return a square root of the covariance that the run has for the real parameters."""
        gaussian = run.model.gaussian
        if gaussian is None:
            return None
        space = self._setting.space
        return gaussian.marginal_factor(space.numeric.searchsorted(space.continuous))
