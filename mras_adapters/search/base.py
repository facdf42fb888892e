"""The interface between the engine and a search.

A search's state depends only on the results in the log, and proposing points changes nothing.
Telling the same results again therefore rebuilds the state, which is how checkpoints and Optuna
studies resume.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._common import Array
from ..models.product import Product
from ..results.advice import Advice
from ..results.log import Log
from ..results.record import Results
from ..results.repeats import Repeats
from ..space.conditions import Conditions
from ..space.space import Space
from .streams import Streams
from .tolerance import Tolerance


@dataclass(frozen=True)
class Setting:
    """What the engine gives a search. The search reads `log` and `repeats`, and adds to neither.

    `first` is the first model, which is the distribution that the search begins with.

    If the objective is `noisy`, a single value proves little, so a self-setting search never ends
    at a minimum. If the search also `measures`, it keeps the end of the budget to measure the mean
    of its answer. A host that reports no such mean has no use for that.
    """

    space: Space
    first: Product
    log: Log
    repeats: Repeats
    streams: Streams
    noisy: bool
    budget: int | None
    advice: Advice | None
    tolerance: Tolerance
    measures: bool

    @property
    def objectives(self) -> int:
        return self.log.objectives

    def no_results(self) -> Results:
        return self.log.between(0, 0)


class Proposal(NamedTuple):
    """The points that a search proposes.

    Attributes:
        log_densities: A function that returns the log density with which each point was drawn, or
            None if the search has no such densities to record.
        can_wait: Whether the next update can compute the densities itself, provided that no other
            result is told before the results of these points.
    """

    points: Array
    log_densities: Callable[[], Array] | None = None
    can_wait: bool = False


class Estimate(NamedTuple):
    """The point that a search recommends under noise.

    Attributes:
        result: The point, with its estimated mean as its loss.
        stderr: The standard error of that mean if it was measured on fresh samples, or else NaN.
        upper_limit: A loss that the true mean has been shown to lie below, or else infinity.
    """

    result: Results
    stderr: float = math.nan
    upper_limit: float = math.inf


class TraceEntry(NamedTuple):
    """The search's inner state after an update."""

    evaluations: int
    threshold: float
    spread: float
    effective_size: float
    sample_size: int
    restarts: int = 0


class Search(ABC):
    """The base class of the papers' loop and of a self-setting method's controller."""

    start = 0  # the log position of the first result that the search still needs
    stop: str | None = None  # why a paper's own stopping rule has ended the search
    searches_locally = False

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.space = setting.space
        self.log = setting.log

    @abstractmethod
    def update(self) -> None:
        """Learn from the results that are new in the log."""

    @abstractmethod
    def propose(self, number: int, count: int, fixed: Array | None) -> Proposal:
        """Propose `count` points, for the asks from `number` on.

        The points take those values of `fixed` that are not NaN.
        """

    @property
    @abstractmethod
    def model(self) -> Product: ...

    @abstractmethod
    def batch_size(self) -> int:
        """Return how many points to evaluate together, if nothing cuts the batch short."""

    @abstractmethod
    def next_batch_size(self) -> int: ...

    @abstractmethod
    def trace(self) -> list[TraceEntry]: ...

    def estimate(self) -> Estimate | None:
        """Return the point with the best estimated mean, if the search allows for noise."""
        return None

    def upper_limit(self) -> float:
        """Return the `upper_limit` of the estimate, without the work of making that estimate."""
        return math.inf

    def seeds(self, number: int, count: int) -> Array:
        """Return a seed for each of `count` asks from `number` on."""
        return self.setting.streams.seeds("single seed", np.arange(number, number + count))

    @property
    def is_deterministic(self) -> bool:
        """Whether the search's next points are already decided, and not drawn at random."""
        return False

    @property
    def converged(self) -> bool:
        """Whether the search has converged to a minimum."""
        return False

    @property
    def stagnant(self) -> bool:
        """Whether the search has converged, and its restarts have since found nothing better."""
        return False

    @property
    def basins(self) -> int:
        """How many distinct local minima the search has found."""
        return 0

    @property
    def covered(self) -> bool:
        """Whether local searches from independent starts have seen nearly every basin."""
        return False

    @property
    def accuracy(self) -> float:
        """How far the best loss may lie above its local minimum, if a local search has shown it."""
        return math.inf

    @property
    def conditions(self) -> Conditions:
        """The rules that predict which parameters a point will leave unused."""
        return self.space.conditions

    def latest_draws(self, count: int) -> Results:
        """Return the last `count` results that came from the model and not from a local search."""
        return self.log.between(self.log.count - count, self.log.count)

    def awaits(self, point: Array) -> bool:
        """Return whether the search would keep proposing this point until it is told or pending."""
        return False


def with_values(points: Array, values: Array | None) -> Array:
    """Return the points, overwritten with those entries of `values` that are not NaN."""
    return points if values is None else np.where(np.isnan(values), points, values)
