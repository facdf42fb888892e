"""Which global phase is active, which results each phase sees, and when the next takes over.

One global phase is active at a time: first Bayesian optimization, and then runs of CMA-ES or, in a
discrete space, of annealing. A local search may run beside the global phase. The local search is
asked for points first, and no global phase sees its results. A global phase takes a step only at
the end of a round, so that it learns from a whole batch at once.
"""

from array import array

import numpy as np

from .._common import Array
from ..methods.base import SelfSetting
from ..models.product import Product
from ..results import ranking
from ..results.record import Results
from ..space.conditions import Conditions
from . import schedule
from .admit import admitted
from .base import Proposal, Search, Setting, TraceEntry
from .bayes import phase as bayes
from .cma import constants as cma
from .cma.phase import CMAPhase
from .cma.restarts import Restarts
from .discrete import places
from .discrete.restarts import AnnealingRestarts
from .incumbent import Incumbent
from .irregular import Irregularity
from .local import scheduler as local
from .phase import GlobalPhase, Run
from .rounds import Rounds
from .warm_start import initial_model

# The search is stagnant once this many runs of CMA-ES in a row have gained nothing. More runs cost
# more evaluations, and miss fewer minima.
_IDLE_RUNS = 3

# A run of CMA-ES that carries on from an earlier phase is given this many of the latest results.
_HANDED_ON = schedule.MOST_BAYES_LENGTH


class Controller(Search):
    """The search of a self-setting method."""

    def __init__(self, setting: Setting, method: SelfSetting) -> None:
        super().__init__(setting)
        self._method = method
        self._spent = 0  # This counts the results for which the objective was called.
        self.searches_locally = method.screening and local.suits(setting)
        self._incumbent = Incumbent(setting)
        self._local = local.LocalScheduler(setting, self._incumbent)
        self._restarts = Restarts(setting, method)
        self._annealing = None
        self._bayes_length = schedule.bayes_length(setting)
        if method.screening and setting.objectives == 1 and places.suits(self.space):
            self._annealing = AnnealingRestarts(setting, method)
            self._bayes_length = schedule.bayes_length_before_annealing(setting)
        self._bayes = self._new_bayes() if bayes.suits(self.space) else None
        self._run: Run | None = None  # This is the phase that follows the Bayesian phase.
        self._irregularity = Irregularity()
        self._rounds = Rounds()
        self._positions = array("q")  # The global phases' results lie at these log positions.
        self._run_trace: list[TraceEntry] = []
        if self._bayes is None or self._bayes.finished:
            self._run = self._first_run(initial_model(setting), setting.no_results())

    def update(self) -> None:
        while self.start < self.log.count:
            results = self.log.between(self.start, self.start + self._horizon())
            self._observe(results[: self._rounds.read(results, self._stops_at_end_of_round())])
            self._advance()

    def _stops_at_end_of_round(self) -> bool:
        """Return whether something may have to be decided when the present round ends."""
        return self._awaits_end_of_round()

    def _awaits_end_of_round(self) -> bool:
        """Return whether the global phase has the results for its next step."""
        if self._run is not None:
            return not self._run.horizon()
        return self._active.finished and not self._irregularity.is_high

    def _advance(self) -> None:
        """End the phases that have finished, and begin the phases that are due."""
        self._local.end_if_over()
        # Only the Gaussian process can learn from pruned results and inactive parameters.
        if self._irregularity.is_high:
            self._run = None
            return
        takes_step = self._awaits_end_of_round() and not self._rounds.left
        if takes_step and self._run is not None:
            self._end_generation(self._run)
        if self.searches_locally:
            self._local.begin_if_due(self._run)
        if takes_step and self._active.finished:
            self._run = self._next_run()

    def _first_run(self, model: Product, earlier: Results) -> Run:
        """Return the first run. The `earlier` results, of the Bayesian phase, led to `model`."""
        if self._annealing is not None:
            return self._annealing.next_run(self._best_start(), self._left())
        return self._new_cma(model, earlier)

    def _best_start(self) -> Results | None:
        """Return the result from which a run of annealing may go on."""
        return self._incumbent.best

    def _left(self) -> int:
        """Return how many results of the budget are left for the search, or else zero."""
        return max((self.setting.budget or 0) - self._spent, 0)

    def _next_run(self) -> Run:
        """Return the global phase that follows the phase which has just finished."""
        if self._run is None:
            model = self._handed_on(self.model)
            return self._first_run(model, self.latest_draws(_HANDED_ON))
        assert self._incumbent.best is not None
        self._incumbent.note_end_of_run()
        if self._annealing is not None:
            self._restarts.count += 1
            return self._annealing.next_run(self._best_start(), self._left())
        model = self._restarts.restarted(self._incumbent.best, self._run.is_lost)
        return self._new_cma(model, self.setting.no_results())

    def _horizon(self) -> int:
        """Return how many results can be taken in before any phase may change."""
        phases = self._bayes, self._run, self._local.phase
        # A phase with a horizon of zero awaits the end of the round.
        steps = [phase.horizon() or self._rounds.left for phase in phases if phase is not None]
        if self._bayes is not None:
            steps.append(self._irregularity.horizon())
        return int(min(*steps, self._local_horizon()))

    def _local_horizon(self) -> float:
        may_begin = self.searches_locally and not self._irregularity.is_high
        return self._local.horizon(may_begin)

    def _count(self, results: Results) -> None:
        self.start += len(results)
        self._spent += len(results) - int(results.column("refused").sum())

    def _observe(self, results: Results) -> None:
        positions = np.arange(self.start, self.start + len(results))
        self._count(results)
        self._incumbent.observe(results)
        is_local = self._local.observe(results)
        if not is_local.any():
            self._observe_globally(results, positions)
        elif not is_local.all():
            self._observe_globally(results[~is_local], positions[~is_local])

    def _observe_globally(self, results: Results, positions: Array) -> None:
        self._positions.extend(positions.tolist())
        # The Bayesian phase stays up to date, to serve fixed values and irregular results later.
        if self._bayes is not None:
            self._bayes.observe(results)
            self._irregularity.observe(results)
        if self._run is not None:
            self._run.observe(results)

    def _end_generation(self, run: Run) -> None:
        run.end_generation(self._rounds.asked)
        entry = run.summary()
        assert entry is not None
        restarts = self._restarts.count
        self._run_trace.append(entry._replace(evaluations=self.start, restarts=restarts))
        if not self.searches_locally:
            return
        # CMA-ES has its first run to itself, unless there are constraints, on which it stalls.
        is_constrained = self.latest_draws(1).record(0).all_constraints.size > 0
        if (restarts or run.finished or is_constrained) and not run.is_lost:
            self._local.allow_hops()

    def _new_bayes(self) -> bayes.BayesPhase:
        return bayes.BayesPhase(self.setting, self._method, self._bayes_length)

    def _new_cma(self, model: Product, earlier: Results) -> CMAPhase:
        population = self._restarts.population
        # With several objectives a run sees only ranks, which no earlier loss can be compared with.
        is_single = self.setting.objectives == 1
        minimum = ranking.feasible_loss(self._incumbent.minimum if is_single else None)
        return CMAPhase(self.setting, self._method, model, population, earlier, minimum)

    def _handed_on(self, model: Product) -> Product:
        """Return the Bayesian phase's diagonal model in the form with which the first run begins.

        That form has the first model's kind of covariance, and a floor under its deviations. In
        many dimensions the elites agree on most parameters merely because few were ever changed.
        """
        first = self.setting.first.gaussian
        if first is None or model.gaussian is None:
            return model
        least = np.exp(-cma.FASTEST_SHRINKING * len(self._positions) / len(first.mean))
        covariance = first.diagonal(np.maximum(model.gaussian.deviations, least) ** 2)
        return model.with_gaussian(first.at(model.gaussian.mean, covariance))

    @property
    def _active(self) -> GlobalPhase:
        phase = self._run or self._bayes
        assert phase is not None
        return phase

    def propose(self, number: int, count: int, fixed: Array | None) -> Proposal:
        phase = self._active
        points = np.empty((0, self.space.width))
        if fixed is not None:
            phase = self._bayes or phase
        elif self._local.active is not None:
            points = self._local.active.propose(count)
        if rest := count - len(points):
            points = np.vstack([points, admitted(phase, number + len(points), rest, fixed, points)])
        return Proposal(points)

    def batch_size(self) -> int:
        return self._active.batch_size()

    def next_batch_size(self) -> int:
        if self._local.active is not None:
            return self._local.active.batch_size()
        horizon = self._active.horizon() or self._rounds.left
        return int(min(self._active.batch_size(), horizon, self._local_horizon()))

    @property
    def is_deterministic(self) -> bool:
        return self._local.active is not None

    @property
    def converged(self) -> bool:
        return self._local.phase is None and self._run is not None and self._restarts.count > 0

    @property
    def stagnant(self) -> bool:
        # A function with several basins gets one more small run and one more large run.
        extra_runs = 2 if self.basins >= local.FEW_BASINS else 0
        return self.converged and self._incumbent.idle_runs >= _IDLE_RUNS + extra_runs

    @property
    def basins(self) -> int:
        return len(self._local.basins)

    @property
    def covered(self) -> bool:
        return self._local.basins.are_covered() and not self._incumbent.has_gained()

    @property
    def accuracy(self) -> float:
        return self._incumbent.accuracy

    @property
    def model(self) -> Product:
        return self._active.model

    @property
    def conditions(self) -> Conditions:
        return self._active.conditions

    def latest_draws(self, count: int) -> Results:
        return self.log.at(self._positions[-count:])

    def awaits(self, point: Array) -> bool:
        return self._local.active is not None or bool(self._active.awaits(point[None])[0])

    def trace(self) -> list[TraceEntry]:
        """Return the trace of the Bayesian phase, and then that of the later runs.

        The Bayesian phase fits a model only when an ask needs the model, so its results are
        replayed here.
        """
        if self._bayes is None or not self._bayes_length:
            return self._run_trace
        replay = self._new_bayes()
        entries = []
        while (first := replay.told) < len(self._positions):
            positions = self._positions[first : first + min(1 + first // 200, replay.horizon())]
            if positions[0] < self.log.forgotten or (replay.finished and self._run_trace):
                break
            replay.observe(self.log.at(positions))
            if entry := replay.summary():
                entries.append(entry._replace(evaluations=positions[-1] + 1))
        return entries + self._run_trace
