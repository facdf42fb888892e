"""Which global phase is active, which results each phase sees, and when the next takes over.

One global phase is active at a time: first Bayesian optimization, and then the runs of a strategy.
A local search may run beside the global phase. The local search is asked for points first, and no
global phase sees its results. A global phase takes a step only at the end of a round, so that it
learns from a whole batch at once. A run may pause while a second strategy has its turn, during
which no local search begins. `plan.py` chooses the algorithms.
"""

from array import array
from bisect import bisect_left
from collections.abc import Callable
from functools import partial

import numpy as np

from .._common import Array
from ..models.product import Product
from ..results.record import Results
from ..space.conditions import Conditions
from .admit import admitted
from .base import Context, Proposal, Search, Status, TraceEntry
from .irregular import Irregularity
from .local.scheduler import LocalScheduler
from .phase import Handover, Phase, Run, Strategy
from .rounds import Rounds
from .turns import Turns
from .warm_start import initial_model


class Controller(Search):
    """The search of a self-setting method.

    Args:
        new_bayes: Makes a Bayesian phase that has no results yet, or is None if there is no such
            phase.
        reserve: How many results of the budget are kept from the search.

    Attributes:
        spent: How many of the results so far have cost a call of the objective.
        run: The present run of the strategy, or None while the Bayesian phase is active.
    """

    def __init__(
        self,
        context: Context,
        new_bayes: Callable[[], Phase] | None,
        strategy: Strategy,
        turns: Turns,
        local: LocalScheduler,
        reserve: int,
    ) -> None:
        super().__init__(context)
        self._new_bayes = new_bayes
        self._strategy = strategy
        self._turns = turns
        self._local = local
        self._reserve = reserve
        self.spent = 0
        self.rounds = Rounds()
        self.run: Run | None = None
        self._paused: Run | None = None  # This run waits while the second strategy has its turn.
        self._restarts = 0
        self._has_converged = False  # A run that ends among failed points has not converged.
        self._bayes = None if new_bayes is None else new_bayes()
        self._irregularity = Irregularity()
        self._positions = array("q")  # The global phases' results lie at these log positions.
        self._bayes_read = 0  # The Bayesian phase has seen this many of those results.
        self._run_trace: list[TraceEntry] = []
        if self._bayes is None or self._bayes.finished:
            self._begin_run(partial(initial_model, context))

    def update(self) -> None:
        while self.position < self.log.count:
            self.read(stops_at_end_of_round=self._awaits_end_of_round())

    def read(self, stops_at_end_of_round: bool, is_paused: bool = False) -> Results:
        """Take in the next results, up to the first at which a phase may change, and return them.

        While the search `is_paused`, the results are counted and no phase sees them.
        """
        results = self.log.between(self.position, self.position + self._horizon())
        if self._bayes is not None:
            results = results[: self._irregularity.horizon(results)]
        results = results[: self.rounds.read(results, stops_at_end_of_round)]
        if not is_paused:
            self._observe(results)
        self.position += len(results)
        self.spent += len(results) - int(results.column("refused").sum())
        self._advance()
        return results

    def _horizon(self) -> int:
        """Return how many results can be taken in before any phase may change."""
        phases = self._active, self._local.phase
        # A phase with a horizon of zero awaits the end of the round.
        steps = [phase.horizon() or self.rounds.left for phase in phases if phase is not None]
        return int(min(*steps, self._local_horizon()))

    def _local_horizon(self) -> float:
        return self._local.horizon(may_begin=not (self._irregularity.is_high or self._paused))

    def _observe(self, results: Results) -> None:
        is_local = self._local.observe(results)
        if is_local.all():
            return
        self._positions.extend((self.position + np.flatnonzero(~is_local)).tolist())
        results = results[~is_local] if is_local.any() else results
        if self._bayes is not None:
            self._irregularity.observe(results)
        self._active.observe(results)
        if self.run is None:
            self._bayes_read = len(self._positions)

    def _caught_up(self) -> Phase | None:
        """Return the Bayesian phase, once it has seen the results that came while it was idle.

        The phase serves again when values are fixed, and when many results are irregular.
        """
        bayes = self._bayes
        kept = bisect_left(self._positions, self.log.forgotten)
        while bayes is not None and (first := max(self._bayes_read, kept)) < len(self._positions):
            positions = self._positions[first : first + bayes.horizon()]
            bayes.observe(self.log.at(positions))
            self._bayes_read = first + len(positions)
        return bayes

    def _awaits_end_of_round(self) -> bool:
        """Return whether the global phase has the results for its next step."""
        if self.run is not None:
            return not self.run.horizon()
        return self._active.finished and not self._irregularity.is_high

    def _advance(self) -> None:
        """End the phases that have finished, and begin the phases that are due."""
        self._local.end_if_over()
        # Only the Gaussian process can learn from pruned results and inactive parameters.
        if self._irregularity.is_high:
            self.run = self._paused = None
            self._caught_up()
            return
        takes_step = self._awaits_end_of_round() and not self.rounds.left
        if takes_step and self.run is not None:
            self._end_generation(self.run)
            self._take_turns(self.run)
        if self._paused is not None:
            return
        self._local.begin_if_due(self.run)
        if takes_step and self._active.finished:
            self._begin_run(self._active.handed_on)

    def _end_generation(self, run: Run) -> None:
        run.end_generation(self.rounds.asked)
        if entry := run.summary():
            entry = entry._replace(position=self.position, is_last=run.finished)
            self._run_trace.append(entry)
        if self._paused is None:
            drawn = len(self._positions) - self._turns.spent
            self._local.allow_hops(run, self._restarts, drawn, partial(self.latest_draws, 1))

    def _take_turns(self, run: Run) -> None:
        """Pause the first strategy's run for a run of the second, or end that pause."""
        second = self._turns.strategy
        if second is None:
            return
        if self._paused is not None and run.finished:
            self.run, self._paused = self._paused, None
            self._turns.note_end(self.position, run.told)
            self._local.polish(run.best)
            return
        length = self._turns.length(self.position, self.left())
        if length and self._paused is None and not run.finished and self._local.incumbent.best:
            self._paused = run
            self.run = second.next_run(self._handover(run.handed_on)._replace(left=length))

    def _begin_run(self, model: Callable[[], Product]) -> None:
        if self.run is not None:
            self._restarts += 1
            self._has_converged |= not self.run.has_failed
            self._local.incumbent.note_end_of_run()
        self.run = self._strategy.next_run(self._handover(model))

    def _handover(self, model: Callable[[], Product]) -> Handover:
        incumbent = self._local.incumbent
        return Handover(
            previous=self.run,
            restarts=self._restarts,
            model=model,
            best=incumbent.best,
            minimum=incumbent.minimum,
            left=self.left(),
            latest_draws=self.latest_draws,
            estimates=partial(self.estimates, are_tested=False),
        )

    def left(self) -> int:
        """Return how many results of the budget are left for the search, or else zero."""
        return max((self.context.problem.budget or 0) - self._reserve - self.spent, 0)

    @property
    def _active(self) -> Phase:
        phase = self.run or self._bayes
        assert phase is not None
        return phase

    def propose(self, number: int, count: int, fixed: Array | None) -> Proposal:
        phase = self._active
        points = np.empty((0, self.space.width))
        if fixed is not None:
            phase = self._caught_up() or phase
        elif self._local.phase is not None:
            points = self._local.phase.propose(count)
        if rest := count - len(points):
            points = np.vstack([points, admitted(phase, number + len(points), rest, fixed, points)])
        return Proposal(points)

    def usual_batch_size(self) -> int:
        return self._active.batch_size()

    def next_batch_size(self) -> int:
        if self._local.phase is not None:
            return self._local.phase.batch_size()
        horizon = self._active.horizon() or self.rounds.left
        return int(min(self._active.batch_size(), horizon, self._local_horizon()))

    def status(self) -> Status:
        return self._local.status(self.run is not None, self._has_converged)

    @property
    def model(self) -> Product:
        return self._active.model

    @property
    def conditions(self) -> Conditions:
        return self._active.conditions

    def estimates(self, are_tested: bool) -> Results:
        """Return the points with the best estimated means. `Phase.estimates` describes them."""
        estimates = self._active.estimates(are_tested)
        bayes = None if len(estimates) else self._caught_up()
        return estimates if bayes is None else bayes.estimates(are_tested)

    def latest_draws(self, count: int) -> Results:
        return self.log.at(self._positions[-count:])

    def awaits(self, point: Array) -> bool:
        return self._local.phase is not None or self._active.awaits(point)

    def trace(self) -> list[TraceEntry]:
        """Return the trace of the Bayesian phase, and then that of the later runs.

        The Bayesian phase fits a model only when an ask needs the model, so its results are
        replayed here.
        """
        if self._new_bayes is None or (replay := self._new_bayes()).finished:
            return self._run_trace
        entries = []
        while (first := replay.told) < len(self._positions):
            positions = self._positions[first : first + min(1 + first // 200, replay.horizon())]
            if positions[0] < self.log.forgotten or (replay.finished and self._run_trace):
                break
            replay.observe(self.log.at(positions))
            if entry := replay.summary():
                entries.append(entry._replace(position=positions[-1] + 1))
        return entries + self._run_trace
