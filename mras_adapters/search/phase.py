"""The interface between the controller and a phase. A phase knows nothing of other phases."""

from abc import ABC, abstractmethod

import numpy as np

from .._common import Array
from ..models.product import Product
from ..results.conditions import Conditions
from ..results.record import Results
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
        """Return points for the asks from `number` on, without changing the phase's state."""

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

    @abstractmethod
    def estimate(self) -> Results | None:
        """Return the point with the best estimated mean under noise, with that mean as its loss."""

    @abstractmethod
    def summary(self) -> TraceEntry | None:
        """Return the trace entry for the phase's latest update, or None before the first update."""

    @property
    def conditions(self) -> Conditions:
        return Conditions()
