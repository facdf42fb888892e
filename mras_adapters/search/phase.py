"""What the controller asks of a phase. A phase knows no other."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from .._common import Array, Rng
from ..models.product import Product
from ..results.conditions import Conditions
from ..results.log import Results
from ..results.repeats import Draw
from .base import Setting, TraceEntry, with_values


class Phase(ABC):
    """Observes results, proposes points, and says when it has finished."""

    told = 0
    finished = False
    best: Results | None = None

    def __init__(self, setting: Setting) -> None:
        self.setting, self.space = setting, setting.space

    @abstractmethod
    def observe(self, results: Results, incumbent: Results | None) -> None:
        """Take in at most a horizon of results."""

    @abstractmethod
    def propose(self, number: int, count: int, fixed: Array | None) -> Array:
        """Points for the asks from `number` on. It changes nothing."""

    @abstractmethod
    def horizon(self) -> int:
        """How many results complete its current step."""

    @abstractmethod
    def batch_size(self) -> int:
        """How many points to evaluate together."""

    def awaits(self, points: Array) -> Array:
        """Which of these it has settled on, and would propose until they are told."""
        return np.zeros(len(points), dtype=bool)

    @property
    def model(self) -> Product:
        return self.setting.first

    @property
    def conditions(self) -> Conditions:
        return Conditions()

    def estimate(self) -> Results | None:
        return None

    def trace(self) -> list[TraceEntry]:
        return []

    def _drawn(self, sample: Callable[[Rng, int], Array], rng: Rng) -> Draw:
        return lambda count: self.space.to_points(sample(rng, count))

    def _from_start(self, number: int, points: Array) -> Array:
        """The very first ask takes the values that the user gave as a start."""
        if number == 0:
            start = self.space.snap(self.space.start.copy())
            points[0] = with_values(points[0], start)
        return points
