"""The interfaces between the controller and the algorithms that it runs.

A phase knows nothing of other phases. What a run needs from earlier phases comes in a `Handover`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from .._common import Array, Rng
from ..methods.base import SelfSetting, elite_weights
from ..models.gaussian import Gaussian
from ..models.product import Product
from ..problem import Problem
from ..results.record import Results
from ..space.conditions import Conditions
from .base import Context, TraceEntry


class Phase(ABC):
    """A global search that observes results, proposes points, and says when it is finished."""

    told = 0
    finished = False

    def __init__(self, context: Context) -> None:
        self.context = context
        self.space = context.space

    @abstractmethod
    def horizon(self) -> int:
        """Return how many more results complete the phase's current step, such as a generation.

        A phase that has enough results returns zero until the present round has ended.
        """

    @abstractmethod
    def observe(self, results: Results) -> None:
        """Learn from new results, which go beyond `horizon()` only to complete a round."""

    @abstractmethod
    def propose(self, number: int, count: int, fixed: Array | None) -> Array:
        """Return points for the asks from `number` on, without changing the phase's state.

        The phase may use `fixed` to choose better points. `admit.py` puts those values in place.
        """

    @abstractmethod
    def batch_size(self) -> int:
        """Return how many points to evaluate together."""

    @abstractmethod
    def summary(self) -> TraceEntry | None:
        """Return the trace entry for the phase's latest update, or None before the first update."""

    @property
    def model(self) -> Product:
        """The distribution of the phase's points. A phase that fits none shows the first model."""
        return self.context.first

    def handed_on(self) -> Product:
        """Return the model with which a run that follows this phase begins."""
        return self.model

    def sample_nearby(self, rng: Rng, count: int) -> Array:
        """Return rows that may take the place of proposed points which turn out to be repeats."""
        return self.model.sample(rng, count)

    def awaits(self, point: Array) -> bool:
        """Return whether the phase keeps proposing this point until it is told or pending."""
        return False

    def estimates(self, are_tested: bool) -> Results:
        """Return the points with the best estimated means under noise, best first.

        Each has its estimated mean as its loss. If the points `are_tested` before one of them is
        recommended, they may include points that could fail or be infeasible.
        """
        return self.context.no_results()

    @property
    def conditions(self) -> Conditions:
        """The rules that predict which parameters a point will leave unused."""
        return self.space.conditions


class Run(Phase):
    """A global phase that learns in generations.

    A generation has at least `population` results. It goes on until the controller calls
    `end_generation` at the end of a round, so that a larger batch is still one generation.

    Attributes:
        generation: The results that the present generation has so far, in parts.
        generations: How many generations have ended.
    """

    population: int

    def __init__(self, context: Context, method: SelfSetting) -> None:
        super().__init__(context)
        self._method = method
        self.generation: list[Results] = []
        self.generations = 0
        self._generation_start = 0  # This is the value of `told` when the generation began.
        self._summary: TraceEntry | None = None

    @property
    def best(self) -> Results | None:
        """The run's best result, if the run keeps track of that."""
        return None

    @property
    def is_lost(self) -> bool:
        """Whether the run has no feasible result, and its scores are all equal and give no lead."""
        return False

    @property
    def has_failed(self) -> bool:
        """Whether every evaluation of the last generation has failed."""
        return self._summary is not None and self._summary.elites == 0

    def horizon(self) -> int:
        return max(self._generation_start + self.population - self.told, 0)

    def batch_size(self) -> int:
        return self.population

    def summary(self) -> TraceEntry | None:
        return self._summary

    def observe(self, results: Results) -> None:
        self.told += len(results)
        self.generation.append(results)

    def end_generation(self, asked: float) -> None:
        """Update the model. `asked` is the number of the next ask, or NaN if that is unknown."""
        results = Results.concatenated(self.generation)
        self.generation = []
        self._generation_start = self.told
        self._learn(results, asked)
        self.generations += 1

    def _weights(self, model: Product | Gaussian, ranked: Array, size: float) -> Array:
        """Return the method's weights for the elites, which are the first rows of `ranked`.

        `ranked` holds the rows that did not fail, best first. The elites are a share of `size`.
        """

        def log_densities(count: int) -> Array:
            return model.log_density(ranked[:count])

        limits = 2, len(ranked)
        k = self.generations
        return elite_weights(self._method, k, log_densities, size, limits, model.elite_factor())

    @abstractmethod
    def _learn(self, results: Results, asked: float) -> None:
        """Update the model and the summary from the results of one generation."""


class Handover(NamedTuple):
    """What the search knows when a run begins.

    Attributes:
        previous: The run that has just finished, or None if the new run follows no run.
        restarts: How many runs have finished.
        model: Returns the model that the phase before the run hands on.
        best: The best result so far.
        minimum: The best result as it was when a run or a local search last ended.
        left: How many results of the budget are left for the search, or 0 if that is unknown.
        latest_draws: Returns that many of the latest results of the global phases.
        estimates: Under noise, returns the points that are believed to be best, best first.
    """

    previous: Run | None
    restarts: int
    model: Callable[[], Product]
    best: Results | None
    minimum: Results | None
    left: int
    latest_draws: Callable[[int], Results]
    estimates: Callable[[], Results]


class Strategy(ABC):
    """Makes the runs of one algorithm, one after another."""

    def __init__(self, context: Context, method: SelfSetting) -> None:
        self.context = context
        self.method = method

    @staticmethod
    @abstractmethod
    def accepts(problem: Problem, method: SelfSetting) -> bool:
        """Return whether the strategy suits the problem's space, objectives and noise."""

    @abstractmethod
    def next_run(self, handover: Handover) -> Run: ...
