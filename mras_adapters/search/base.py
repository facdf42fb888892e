"""The interface between the engine and a search.

A search's state depends only on the results in the log, and proposing points changes nothing.
Telling the same results again therefore rebuilds the state, which is how checkpoints and Optuna
studies resume.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._common import Array
from .._common.seeds import Streams
from ..methods.base import Method, Published
from ..methods.weights import effective_size
from ..models.product import Product, first_model
from ..problem import Problem
from ..results import ranking
from ..results.log import Log
from ..results.record import Results
from ..results.repeats.pending import Pending
from ..results.repeats.repeats import Repeats
from ..space.conditions import Conditions
from ..space.space import Space


@dataclass(frozen=True)
class Context:
    """What the engine gives a search. The search reads `log` and `pending`, and changes neither.

    `first` is the first model, which is the distribution that the search begins with.
    """

    problem: Problem
    space: Space
    first: Product
    log: Log
    pending: Pending
    repeats: Repeats
    streams: Streams

    @classmethod
    def of(cls, problem: Problem, method: Method, seed: int) -> "Context":
        """Return the context of a search that has no results yet."""
        space = problem.space
        log = Log(space.width, problem.objectives, problem.budget or 0)
        pending = Pending(space)
        forbids_repeats = not (problem.noisy or isinstance(method, Published))
        repeats = Repeats(space, log, pending, forbids_repeats)
        first = first_model(space, method.covariance)
        return cls(problem, space, first, log, pending, repeats, Streams(seed))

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
    """The search's inner state after an update. `History.iterations` describes the quantities.

    Attributes:
        threshold: The loss of the last elite, or NaN if that result is not feasible.
        label: The name of the phase, or of the step of a published algorithm.
        position: The length of the log at the update.
        is_last: Whether the update ended its run, so that a restart follows.
    """

    label: str
    threshold: float
    sample_size: int
    elites: float = math.nan
    effective_sample_size: float = math.nan
    spread: float = math.nan
    quantile: float = math.nan
    temperature: float = math.nan
    position: int = 0
    is_last: bool = False

    @classmethod
    def of(cls, label: str, last: Results, size: int, weights: Array, spread: float) -> Self:
        """Return the entry for elites with these weights, among `size` results.

        `last` is the worst of the elites.
        """
        if not weights.size:
            return cls(label, math.nan, size, 0, spread=spread)
        threshold = ranking.feasible_loss(last)
        return cls(label, threshold, size, len(weights), effective_size(weights), spread)


class Status(NamedTuple):
    """How far a search has come.

    Attributes:
        stop: Why a paper's own stopping rule has ended the search, if it has.
        is_exhausted: Whether every point of the space has been told, and there is no noise.
        converged: Whether the search has converged to a minimum.
        stagnant: Whether the search has converged, and its restarts have found nothing better.
        basins: How many distinct local minima the search has found.
        covered: Whether local searches from independent starts have seen nearly every basin.
        accuracy: How far the best loss may lie above its minimum, if a local search has shown it.
        upper_limit: Under noise, a loss that the answer's true mean has been shown to lie below.
        is_deterministic: Whether the next points are already decided, and not drawn at random.
    """

    stop: str | None = None
    is_exhausted: bool = False
    converged: bool = False
    stagnant: bool = False
    basins: int = 0
    covered: bool = False
    accuracy: float = math.inf
    upper_limit: float = math.inf
    is_deterministic: bool = False

    def stop_reason(self, patient: bool = False, trusts_starts: bool = True) -> str | None:
        """Return why the search looks finished, or None if it does not.

        Args:
            patient: Whether the caller has a budget to use up, and so wants restarts to go on.
            trusts_starts: Whether to stop once nearly every basin is `covered`.
        """
        if self.is_exhausted:
            return "Every point of the space has been evaluated."
        if not patient and (self.stagnant or (trusts_starts and self.covered)):
            basins = "1 basin" if self.basins == 1 else f"{self.basins} basins"
            seen = f" It saw {basins}." if self.basins else ""
            return f"The search has converged, and restarts have found nothing better.{seen}"
        return self.stop


class Search(ABC):
    """The base class of the papers' loop and of a self-setting method's controller."""

    position = 0  # The search no longer needs the results before this position in the log.

    def __init__(self, context: Context) -> None:
        self.context = context
        self.space = context.space
        self.log = context.log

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
    def usual_batch_size(self) -> int:
        """Return how many points to evaluate together, if nothing cuts the batch short."""

    @abstractmethod
    def next_batch_size(self) -> int: ...

    @abstractmethod
    def trace(self) -> list[TraceEntry]: ...

    @abstractmethod
    def status(self) -> Status: ...

    def estimate(self) -> Estimate | None:
        """Return the point with the best estimated mean, if the search allows for noise."""
        return None

    def seeds(self, number: int, count: int) -> Array:
        """Return a seed for each of `count` asks from `number` on."""
        return self.context.streams.seeds("single seed", np.arange(number, number + count))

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
