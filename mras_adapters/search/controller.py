"""The self-setting search's schedule.

One global phase is active at a time: the Bayesian phase, and then runs of CMA-ES. Beside it there
may be a local search, which is asked first and whose results the global phase never sees.
"""

import math
from array import array
from collections.abc import Callable
from functools import partial

import numpy as np

from .._common import Array
from ..methods.base import SelfSetting
from ..models.product import Product
from ..results import ranking
from ..results.conditions import Conditions, is_irregular
from ..results.log import Results
from .base import Proposal, Search, Setting, TraceEntry
from .bayes import constants as bayes
from .bayes.phase import BayesPhase, suits
from .cma.phase import CMAPhase
from .cma.restarts import Restarts
from .local import constants as local
from .local.phase import LocalPhase, Work
from .local.sqp import Reached, Start, descend
from .local.starts import fresh_start, sweep
from .phase import Phase
from .warm_start import initial_model

_PATIENCE = 300  # other results while one is awaited: slow workers against a lost candidate


class Controller(Search):
    def __init__(self, setting: Setting, method: SelfSetting) -> None:
        super().__init__(setting)
        self._method = method
        self.follows_equalities = self._uses_local = self._suits_local()
        population = method.population or setting.first.population()
        self._restarts = Restarts(setting, population, method.covariance is None)
        self._phases: list[tuple[Phase, int]] = []
        self._cma: CMAPhase | None = None
        self._spare: BayesPhase | None = None  # for fixed values during CMA-ES, as a cache
        self._local: LocalPhase | None = None
        self._positions = array("q")  # in the log, of the global phases' results
        self._last_model = setting.first
        self._best: Results | None = None  # of the global phases,
        self._record: Results | None = None  # of ended runs and local searches,
        self._local_record: Results | None = None  # of local searches,
        self._fresh_record: Results | None = None  # of those that no restart had led,
        self._run_record: Results | None = None  # and of CMA-ES
        self._heard: Results | None = None
        self._generation = setting.no_results()
        self._idle_runs = self._idle_locals = self._locals = 0
        self._patience = _PATIENCE
        self._credit = 0.0  # evaluations that local searches may still take
        self._appointments = self._choose_appointments()
        if suits(self.space):
            self._begin(BayesPhase(setting, method, self._bayes_length()))
        else:
            self._begin_cma(initial_model(setting))

    def update(self) -> None:
        while self.start < self.log.count:
            horizon = self._global.horizon()
            stop = min(self.log.count, self.start + min(horizon, self._local_horizon()))
            results, positions = self.log.detailed(self.start, stop), np.arange(self.start, stop)
            if self._local is not None:
                others = self._observe_local(self._local, results)
                results, positions = results[others], positions[others]
            self.start = stop
            run, ended = self._cma, False
            if len(results):
                self._positions.extend(positions.tolist())
                self._best = ranking.better(self._best, results[[ranking.best(results)]])
                ended = self._observe_global(results, len(results) == horizon)
            if self._local is None and self.start >= self._appointments[0]:
                del self._appointments[0]
                self._begin_from_best(self._best, wary=False)
            if len(results) == horizon:
                if self._local is None and self._cma is not None and self._uses_local:
                    self._consider(run, ended)
                self._generation = self._generation[:0]
            self._settle()

    def _observe_global(self, results: Results, completes: bool) -> bool:
        """Whether a run of CMA-ES has ended."""
        phase, run = self._global, self._cma
        if run is not None:
            self._generation = self._generation.joined(results)
            if completes and suits(self.space) and is_irregular(self._generation):
                self._cma = None
                self._begin(self._caught_up(BayesPhase(self.setting, self._method, math.inf)))
                return False
        phase.observe(results, self._record)
        if run is not None and completes:
            self._credit += self._share() * len(self._generation)
            self._last_model = run.model
        if not phase.finished:
            return False
        assert phase.best is not None
        if run is None:
            self._credit += self._share() * phase.told
            model, gaussian = phase.model, phase.model.gaussian
            if gaussian is not None and not self.setting.noisy:
                best = self.space.to_rows(phase.best.points[0])[self.space.numeric]
                best = np.where(np.isnan(best), gaussian.mean, best)
                model = model.with_gaussian(gaussian.at(best, gaussian.covariance))
            self._last_model = model
            self._begin_cma(model, phase.best).recent = self.latest_draws(bayes.DISCRETE_LENGTH)
            return False
        improved = self._clearly_beats(phase.best, self._record)
        self._idle_runs = 0 if improved or not self._restarts.count else self._idle_runs + 1
        self._record = ranking.better(self._record, phase.best) or phase.best
        restarts = self._restarts
        self._begin_cma(restarts.next_model(phase.told, run.termination, self._record, improved))
        return True

    def _observe_local(self, phase: LocalPhase, results: Results) -> Array:
        """Gives which of the results are left for the global phase."""
        awaited = phase.awaits(results.points)
        self._credit -= int(awaited.sum())
        self._patience -= int((~awaited).sum())
        if awaited.any():
            if awaited.sum() == phase.horizon():
                self._patience = _PATIENCE
            phase.observe(results[awaited], self._record)
        if phase.finished or not self._patience:
            self._local = None
        if phase.outcome is not None and phase.best is not None:
            gained = self._clearly_beats(phase.best, self._local_record)
            self._idle_locals = 0 if gained else self._idle_locals + 1
            self._local_record = ranking.better(self._local_record, phase.best)
            if self._is_fresh:
                self._fresh_record = ranking.better(self._fresh_record, phase.best)
            if self._locals == 1:
                self._credit = 0
        return ~awaited

    def _settle(self) -> None:
        self.is_deterministic = self._local is not None
        heard = self._local_record
        if self._local is None and self._cma is not None and heard is not None:
            if heard is not self._heard and self._clearly_beats(heard, self._record):
                self._idle_runs = 0
            self._record, self._heard = ranking.better(self._record, heard), heard
        at_rest = self._local is None and self._cma is not None
        self.converged = at_rest and self._restarts.count > 0
        hopeful = self._idle_locals < local.IDLE_DESCENTS and self._leads()
        self.stagnant = at_rest and self._idle_runs >= 2 and not hopeful

    def _consider(self, run: CMAPhase | None, ended: bool) -> None:
        """After a generation of `run`, or before the first."""
        constrained = bool(self.log.constraints)
        wait = local.CONSTRAINED_WAIT if constrained else local.WAIT
        if len(self._positions) < wait * len(self.space.continuous):
            return
        if not self._locals:
            self._begin_from_best(self._best, wary=True)
        elif run is not None and run.best is not None:
            self._run_record = ranking.better(self._run_record, run.best)
            inviting = ended or (self._credit > 0 and run.trust > local.INVITING_TRUST)
            if inviting and self._clearly_beats(run.best, self._local_record):
                self._begin_from_best(self._generation[[ranking.best(self._generation)]], not ended)
            elif self._credit > 0 and (self._restarts.count or constrained):
                self._begin_elsewhere()

    def _begin_from_best(self, best: Results | None, wary: bool) -> None:
        """Unless a local search has already done as well."""
        if best is None or (self._cma is None and is_irregular(self.latest_draws(2**14))):
            self._locals += 1
            return
        if not self._clearly_beats(best, self._local_record):
            return
        columns, frame, gaussian = self.space.continuous, None, self._last_model.gaussian
        if self._cma is not None and gaussian is not None and not self.log.constraints:
            frame = gaussian.marginal_factor(np.searchsorted(self.space.numeric, columns))
        start = Start(best.points[0], columns, best, self._least_loss(), frame, wary)
        self._begin_local(partial(descend, self.space, start), not self._restarts.count)

    def _begin_elsewhere(self) -> None:
        space, loss = self.space, self._least_loss()
        rng = self.setting.streams.get("descent", self._locals)
        best = ranking.better(self._local_record, self._run_record)
        assert best is not None
        can_sweep = loss < math.inf and not self.log.constraints
        if can_sweep and (self._locals == 1 or rng.random() < local.SWEEP_SHARE):
            reached, seed = Reached(best.points[0], loss), int(rng.integers(2**63))
            self._begin_local(partial(sweep, space, reached, self.log.unit, seed), False)
        else:
            start = Start(
                fresh_start(self.setting, best.points[0], rng), space.continuous, None, loss
            )
            self._begin_local(partial(descend, space, start), True)

    def _begin(self, phase: Phase) -> None:
        self._global = phase
        self._phases.append((phase, self._restarts.count))

    def _begin_cma(self, model: Product, best: Results | None = None) -> CMAPhase:
        size, told = self._restarts.size, len(self._positions)
        self._cma = CMAPhase(self.setting, self._method, model, size, told, best)
        self._begin(self._cma)
        return self._cma

    def _begin_local(self, solver: Callable[[], Work[Reached | None]], fresh: bool) -> None:
        phase = LocalPhase(self.setting, solver)
        self._locals += 1
        if not phase.finished:
            self._local, self._is_fresh, self._patience = phase, fresh, _PATIENCE

    def _caught_up(self, phase: BayesPhase) -> BayesPhase:
        while positions := self._positions[phase.told : phase.told + phase.horizon()]:
            results = self.log.at(positions)
            phase.told += len(positions) - len(results)  # the log has forgotten those
            phase.observe(results, None)
        return phase

    def _local_horizon(self) -> int:
        if self._local is not None:
            return min(self._local.horizon(), self._patience)
        return int(min(max(self._appointments[0] - self.start, 1), 2**62))

    def _least_loss(self) -> float:
        record = ranking.better(self._local_record, self._run_record)
        if record is None or ranking.tiers(record)[0] != ranking.FEASIBLE:
            return math.inf
        return float(record.losses[0, 0])

    def _clearly_beats(self, result: Results, other: Results | None) -> bool:
        return other is None or ranking.clearly_beats(result, other, self.log.unit)

    def _leads(self) -> bool:
        """Whether local searches on their own do as well as CMA-ES."""
        fresh, searched = self._fresh_record, self._run_record
        return fresh is not None and (searched is None or not self._clearly_beats(searched, fresh))

    def _share(self) -> float:
        return local.WINNING_SHARE if self._leads() else local.LOSING_SHARE

    def _bayes_length(self) -> float:
        """After how many results CMA-ES takes over."""
        space, dimension = self.space, len(self.space.free)
        if self.log.objectives > 1:
            return math.inf  # one Gaussian cannot cover a front
        continuous = not (space.choices or space.discrete or self.setting.noisy)
        if continuous:
            length = max(bayes.LEAST_LENGTH, bayes.LENGTH_PER_DIMENSION * dimension)
            length = min(length, bayes.MOST_LENGTH)
        else:
            length = bayes.DISCRETE_LENGTH if space.choices or space.discrete else bayes.MOST_LENGTH
        if (self.setting.budget or 0) > bayes.CHEAP_BUDGET * length:
            return max(bayes.CHEAP_LENGTH, 2 * dimension)
        return length * (bayes.SCREENED_LENGTH if continuous and self._method.screening else 1)

    def _suits_local(self) -> bool:
        """A local model needs exact values of one objective, and parameters without steps."""
        if self.setting.noisy or self.log.objectives > 1 or not self._method.screening:
            return False
        size, budget = len(self.space.continuous), self.setting.budget
        least = local.LEAST_BUDGET_UNSCALED if self._is_unscaled() else local.LEAST_BUDGET
        return 0 < size <= local.MOST_DIMENSIONS and (
            budget is None or budget >= least * (size + 1)
        )

    def _is_unscaled(self) -> bool:
        """Whether the first model may be far off a scale that only the start shows."""
        space = self.space
        started = not np.isnan(space.start[space.continuous]).any()
        return started and len(space.continuous) == len(space.free) and bool(space.unscaled.any())

    def _choose_appointments(self) -> list[float]:
        """After how many results a local search begins from the best, whatever has happened."""
        if not self._uses_local:
            return [math.inf]
        size, budget = len(self.space.continuous), self.setting.budget
        appointments = [1.0] if self._is_unscaled() else []
        if budget and size == len(self.space.free):
            closing = min(local.CLOSING_BUDGET * (size + 1), local.CLOSING_SHARE * budget)
            appointments.append(math.ceil(budget - closing))
        return [*appointments, math.inf]

    def propose(self, number: int, count: int, fixed: Array | None) -> Proposal:
        if fixed is not None and self._cma is not None and suits(self.space):
            spare, self._spare = self._spare, None  # Ctrl-C may cut the catching up short
            self._spare = self._caught_up(spare or BayesPhase(self.setting, self._method, math.inf))
            return Proposal(self._spare.propose(number, count, fixed))
        if fixed is not None or self._local is None:
            return Proposal(self._global.propose(number, count, fixed))
        points = self._local.propose(number, count, None)
        if len(points) < count:
            rest = self._global.propose(number + len(points), count - len(points), None)
            points = np.concatenate([points, rest])
        return Proposal(points)

    def batch_size(self) -> int:
        return self._global.batch_size()

    def next_batch_size(self) -> int:
        if self._local is not None:
            return self._local.batch_size()
        return min(self._global.batch_size(), self._global.horizon(), self._local_horizon())

    @property
    def model(self) -> Product:
        return self._global.model

    @property
    def conditions(self) -> Conditions:
        return self._global.conditions

    def estimate(self) -> Results | None:
        return self._global.estimate()

    def latest_draws(self, count: int) -> Results:
        return self.log.at(self._positions[-count:])

    def awaits(self, point: Array) -> bool:
        return self._local is not None or bool(self._global.awaits(point[None])[0])

    def trace(self) -> list[TraceEntry]:
        return [
            entry._replace(evaluations=self._positions[entry.evaluations - 1] + 1, restarts=count)
            for phase, count in self._phases
            for entry in phase.trace()
        ]
