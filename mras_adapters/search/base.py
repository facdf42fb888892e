"""What the engine asks of a search, and what it gives one.

A search's state depends on the results in the log and on nothing else: proposing changes nothing.
So telling the same results again rebuilds it, which is how checkpoints and Optuna studies resume.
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
from ..results.conditions import Conditions
from ..results.log import Log
from ..results.record import Results
from ..results.repeats import Repeats
from ..space.space import Space
from .streams import Streams
from .tolerance import Tolerance


@dataclass(frozen=True)
class Setting:
    """What a search is given. It only reads the log and the pending points.

    If it is `noisy`, a single value proves little, so no self-setting search ends at a minimum: the
    Bayesian phase lasts longest, there is no local search, and CMA-ES widens when it stalls.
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

    @property
    def objectives(self) -> int:
        return self.log.objectives

    def no_results(self) -> Results:
        return self.log.between(0, 0)


class Proposal(NamedTuple):
    """Points, and where weights need it, a way to work out the density that they followed."""

    points: Array
    log_densities: Callable[[], Array] | None = None
    can_wait: bool = False  # an update can find the densities itself, if nothing is told before


class TraceEntry(NamedTuple):
    """The search's inner state after an update."""

    evaluations: int
    threshold: float
    spread: float
    effective_size: float
    sample_size: int
    restarts: int = 0


class Search(ABC):
    """The papers' loop, or the controller of a self-setting method."""

    start = 0  # the first result that it still needs of the log
    stop: str | None = None  # why a paper's own rule has ended it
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
        """For the asks from `number` on. The points take the values of `fixed` that are not NaN."""

    @property
    @abstractmethod
    def model(self) -> Product: ...

    @abstractmethod
    def estimate(self) -> Results | None:
        """For a noisy objective: the point with the best mean, and that mean."""

    @abstractmethod
    def batch_size(self) -> int:
        """How many points to evaluate together, if nothing cuts the batch short."""

    @abstractmethod
    def next_batch_size(self) -> int: ...

    @abstractmethod
    def trace(self) -> list[TraceEntry]: ...

    @property
    def is_deterministic(self) -> bool:
        """Whether its next points are settled, and not drawn."""
        return False

    @property
    def converged(self) -> bool:
        """Whether it has come to rest at a minimum."""
        return False

    @property
    def stagnant(self) -> bool:
        """Whether restarts have then found nothing better."""
        return False

    @property
    def basins(self) -> int:
        """How many minima it has told apart."""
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
        """Which parameters the search expects a point to leave unused."""
        return Conditions()

    def latest_draws(self, count: int) -> Results:
        """The last results that stem from the model."""
        return self.log.between(self.log.count - count, self.log.count)

    def awaits(self, point: Array) -> bool:
        """Whether it would propose this point again and again, until it is told or pending."""
        return False


def with_values(points: Array, values: Array | None) -> Array:
    """The points, with those of `values` that are not NaN."""
    return points if values is None else np.where(np.isnan(values), points, values)


def with_start(space: Space, points: Array, number: int) -> Array:
    """The very first ask takes the values that the user gave as a start."""
    if number == 0:
        points[0] = with_values(points[0], space.snap(space.start.copy()))
    return points
