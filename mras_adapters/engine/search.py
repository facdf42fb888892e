"""What the engine's three searches share.

A search's state depends on the results in the log and on nothing else: proposing changes nothing.
So telling the same results again rebuilds it, which is how checkpoints and Optuna studies resume.
"""

import hashlib
import logging
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._common import Array, Rng
from ..models.product import Product
from ..space.space import Space
from .log import Log, Results
from .taken import Taken

_logger = logging.getLogger("mras_adapters")


class Streams:
    """Random streams by purpose and number, each a function of the seed alone."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self._rng = np.random.default_rng(0)

    def get(self, purpose: str, number: int = 0) -> Rng:
        """Valid until the next call: building a new generator would cost ten times as much."""
        digest = hashlib.blake2b(
            f"{self.seed} {purpose} {number}".encode(), digest_size=32
        ).digest()
        state, increment = int.from_bytes(digest[:16]), int.from_bytes(digest[16:]) | 1
        self._rng.bit_generator.state = {
            "bit_generator": "PCG64",
            "state": {"state": state, "inc": increment},
            "has_uint32": 0,
            "uinteger": 0,
        }
        return self._rng


class Moment(NamedTuple):
    """The search's inner state after an update."""

    evaluations: int
    threshold: float
    spread: float
    effective_size: float
    sample_size: int
    restarts: int


@dataclass
class Setting:
    space: Space
    first: Product
    log: Log
    taken: Taken
    streams: Streams
    noisy: bool
    budget: int | None
    trace: list[Moment]


class Search(ABC):
    """`update` must be called as soon as the log holds `due` results."""

    due: int
    start = 0  # the first result that the next update needs
    restarts = 0
    idle_restarts = 0  # how many runs in a row ended without a new best value
    stop: str | None = None

    def __init__(self, setting: Setting) -> None:
        self.setting, self.space, self.log = setting, setting.space, setting.log
        self.model = setting.first

    @abstractmethod
    def propose(self, number: int, count: int) -> tuple[Array, Array | None]:
        """Points for the asks from `number` on, and their log densities where weights need them."""

    @abstractmethod
    def update(self) -> "Search":
        """Learn from the results up to `due`, and return the search that goes on."""

    @abstractmethod
    def estimate(self) -> Results | None:
        """For a noisy objective: the point with the best mean, and that mean."""

    def _from_start(self, number: int, points: Array) -> Array:
        """The very first ask takes the values that the user gave as a start."""
        if number == 0:
            start = self.space.snap(self.space.start.copy())
            points[0] = np.where(np.isnan(start), points[0], start)
        return points

    def _rows(self, points: Array) -> Array:
        """Rows to fit. An inactive parameter gets a draw from the model, which teaches nothing."""
        rows = self.space.to_rows(points)
        if (missing := np.isnan(rows)).any():
            draws = self.model.sample(self.setting.streams.get("fill", self.due), len(rows))
            rows = np.where(missing, draws, rows)
        return rows.clip(-1e100, 1e100, out=rows)

    def _note(self, evaluations: int, threshold: float, effective: float, size: int) -> None:
        spread = math.nan
        if (gaussian := self.model.gaussian) is not None:
            spread = math.sqrt(gaussian.deviations @ gaussian.deviations / len(gaussian.mean))
        moment = Moment(evaluations, float(threshold), spread, effective, size, self.restarts)
        self.setting.trace.append(moment)
        _logger.debug("%s", moment)
