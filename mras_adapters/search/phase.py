"""What the controller asks of a phase. A phase knows no other."""

from abc import ABC, abstractmethod

import numpy as np

from .._common import Array
from ..models.product import Product
from ..results.conditions import Conditions
from ..results.record import Results
from .base import Setting, TraceEntry


class Phase(ABC):
    """Observes results, proposes points, and says when it has finished."""

    told = 0
    finished = False

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.space = setting.space

    @abstractmethod
    def horizon(self) -> int:
        """How many more results complete its current step."""

    @abstractmethod
    def observe(self, results: Results) -> None:
        """Take in at most a horizon of results."""

    @abstractmethod
    def propose(self, number: int, count: int, fixed: Array | None) -> Array:
        """Points for the asks from `number` on. It changes nothing."""

    @abstractmethod
    def batch_size(self) -> int:
        """How many points to evaluate together."""

    def awaits(self, points: Array) -> Array:
        """Which of these it has settled on, and would propose until they are told or pending."""
        return np.zeros(len(points), dtype=bool)


class GlobalPhase(Phase):
    """One that draws its points from the method's model."""

    @property
    @abstractmethod
    def model(self) -> Product: ...

    @abstractmethod
    def estimate(self) -> Results | None:
        """For a noisy objective: the point with the best mean, and that mean."""

    @abstractmethod
    def summary(self) -> TraceEntry | None:
        """Of its latest update."""

    @property
    def conditions(self) -> Conditions:
        return Conditions()
