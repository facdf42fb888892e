"""The interface between the controller and a phase. A phase knows nothing of other phases."""

from abc import ABC, abstractmethod

import numpy as np

from .._common import Array, Rng
from ..models.product import Product
from ..results.record import Results
from ..space.conditions import Conditions
from .base import Setting, TraceEntry


class Phase(ABC):
    """A part of the search that observes results, proposes points, and says when it is finished."""

    told = 0
    finished = False

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.space = setting.space

    @abstractmethod
    def horizon(self) -> int:
        """Return how many more results complete the phase's current step, such as a generation.

        A global phase that has enough results returns zero until the present round has ended.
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

    def awaits(self, points: Array) -> Array:
        """Return a mask of the points that the phase keeps proposing until told or pending."""
        return np.zeros(len(points), dtype=bool)


class GlobalPhase(Phase):
    """A phase that draws its points from the method's model."""

    @property
    @abstractmethod
    def model(self) -> Product: ...

    def sample_nearby(self, rng: Rng, count: int) -> Array:
        """Return rows that may take the place of proposed points which turn out to be repeats."""
        return self.model.sample(rng, count)

    def estimates(self, are_tested: bool) -> Results:
        """Return the points with the best estimated means under noise, best first.

        Each has its estimated mean as its loss. If the points `are_tested` before one of them is
        recommended, they may include points that could fail or be infeasible.
        """
        return self.setting.no_results()

    @abstractmethod
    def summary(self) -> TraceEntry | None:
        """Return the trace entry for the phase's latest update, or None before the first update."""

    @property
    def conditions(self) -> Conditions:
        return self.space.conditions


class Run(GlobalPhase):
    """A global phase that learns in generations.

    A generation has at least `population` results. It goes on until the controller calls
    `end_generation` at the end of a round, so that a larger batch is still one generation.

    Attributes:
        generation: The results that the present generation has so far, in parts.
        generations: How many generations have ended.
    """

    population: int

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.generation: list[Results] = []
        self.generations = 0
        self._generation_start = 0  # This is the value of `told` when the generation began.
        self._summary: TraceEntry | None = None

    @property
    def is_lost(self) -> bool:
        """Whether the run has no feasible result, and its scores are all equal and give no lead."""
        return False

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

    @abstractmethod
    def _learn(self, results: Results, asked: float) -> None:
        """Update the model and the summary from the results of one generation."""
