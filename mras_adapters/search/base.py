"""What the searches share.

A search's state depends on the results in the log and on nothing else: proposing changes nothing.
So telling the same results again rebuilds it, which is how checkpoints and Optuna studies resume.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._common import Array, Rng
from ..models.product import Product
from ..results.advice import Advice
from ..results.conditions import Conditions
from ..results.log import Readable, Results
from ..results.repeats import Draw, Repeats
from ..space.space import Space
from .streams import Streams

_logger = logging.getLogger("mras_adapters")


def with_values(points: Array, values: Array) -> Array:
    """The points, with those of `values` that are not NaN."""
    return np.where(np.isnan(values), points, values)


class TraceEntry(NamedTuple):
    """The search's inner state after an update."""

    evaluations: int
    threshold: float
    spread: float
    effective_size: float
    sample_size: int
    restarts: int


@dataclass(frozen=True)
class Setting:
    """What a search is given. It only reads the log and the pending points."""

    space: Space
    first: Product
    log: Readable
    repeats: Repeats
    streams: Streams
    noisy: bool
    budget: int | None
    advice: Advice | None


class Search(ABC):
    """`update` must be called as soon as the log holds `due` results."""

    due: int
    start = 0  # the first result that the next update needs
    restarts = 0
    idle_restarts = 0  # how many runs in a row ended without a new best value
    stop: str | None = None
    descends = False  # whether it can follow an equality constraint
    probing = False  # whether its next points are settled, and not drawn

    def __init__(self, setting: Setting) -> None:
        self.setting, self.space, self.log = setting, setting.space, setting.log
        self._model = setting.first
        self._trace: list[TraceEntry] = []

    @property
    def model(self) -> Product:
        return self._model

    @property
    def conditions(self) -> Conditions:
        """Which parameters the search expects a point to leave unused."""
        return Conditions()

    @abstractmethod
    def propose(self, number: int, count: int, prompt: bool) -> tuple[Array, Array | None]:
        """Points for the asks from `number` on, and their log densities where weights need them.

        A `prompt` caller tells them all before asking again.
        """

    def propose_given(self, number: int, count: int, fixed: Array) -> Array:
        """Points that have the values of `fixed`, where those are not NaN."""
        return with_values(self.propose(number, count, True)[0], fixed)

    @abstractmethod
    def update(self) -> "Search":
        """Learn from the results up to `due`, and return the search that goes on."""

    @abstractmethod
    def estimate(self) -> Results | None:
        """For a noisy objective: the point with the best mean, and that mean."""

    def batch_size(self) -> int:
        """How many points to evaluate together."""
        return self.due - self.start

    def next_batch_size(self) -> int:
        return min(self.batch_size(), self.due - self.log.count)

    def trace(self) -> list[TraceEntry]:
        return self._trace

    def wants(self, point: Array) -> bool:
        """Whether it would propose this point again and again, until it is told or pending."""
        return self.probing

    def _drawn(self, sample: Callable[[Rng, int], Array], rng: Rng) -> Draw:
        return lambda count: self.space.to_points(sample(rng, count))

    def _from_start(self, number: int, points: Array) -> Array:
        """The very first ask takes the values that the user gave as a start."""
        if number == 0:
            start = self.space.snap(self.space.start.copy())
            points[0] = with_values(points[0], start)
        return points

    def _rows(self, points: Array) -> Array:
        """Rows to fit. An inactive parameter gets a draw from the model, which teaches nothing."""
        rows = self.space.to_rows(points)
        if np.abs(rows).max(initial=0) <= 1e100:  # the usual case, which NaN fails
            return rows
        missing = np.isnan(rows)
        if missing.any():
            draws = self.model.sample(self.setting.streams.get("fill", self.due), len(rows))
            rows = np.where(missing, draws, rows)
        return rows.clip(-1e100, 1e100, out=rows)

    def _note(self, threshold: float, effective: float, size: int) -> None:
        spread = self.model.spread()
        entry = TraceEntry(self.due, float(threshold), spread, effective, size, self.restarts)
        self._trace.append(entry)
        _logger.debug("%s", entry)
