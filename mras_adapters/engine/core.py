"""The engine, on arrays. `Optimizer` and the adapters translate to and from it."""

import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._common import Array, largest_batch, one_of, whole
from ..methods.base import Method, Published, SelfSetting
from ..methods.mras import MRAS
from ..models.product import first_model
from ..space.space import Space
from . import opening, ranking
from .generations import Generations
from .log import Log, Results
from .published import PublishedSearch
from .search import Search, Setting, Streams
from .taken import Taken

SIGNS = {"minimize": 1.0, "maximize": -1.0}


def checked_method(method: Any, default: type[SelfSetting] = MRAS) -> Method:
    if method is not None and not isinstance(method, Published | SelfSetting):
        raise TypeError(f"method must be an object such as MRAS() or CE.published(), got {method!r}.")
    return default() if method is None else method


def checked_seed(seed: Any, name: str = "seed") -> int:
    """A whole number as it is, a draw from a NumPy generator, or fresh entropy for None."""
    if seed is None:
        return secrets.randbits(63)
    if isinstance(seed, np.random.SeedSequence | np.random.BitGenerator):
        seed = np.random.default_rng(seed)
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(seed.bytes(8))
    return whole(name, int(seed) if isinstance(seed, np.integer) else seed)


class Engine:
    """Everything here is minimised: `signs` turn objective values into losses and back."""

    def __init__(
        self,
        space: Space,
        method: Method | None = None,
        directions: Sequence[str] = ("minimize",),
        seed: Any = None,
        budget: int | None = None,
        noisy: bool = False,
    ) -> None:
        if not directions:
            raise ValueError("direction is empty. Give 'minimize' or 'maximize' for each objective.")
        self.space, self.method, self.seed = space, checked_method(method), checked_seed(seed)
        self.directions = [one_of("direction", direction, SIGNS) for direction in directions]
        self.signs = np.array([SIGNS[direction] for direction in directions])
        self.budget = None if budget is None else whole("budget", budget)
        self.noisy = bool(one_of("noisy", noisy, (True, False)))
        self.log = Log(space.width, len(directions))
        self.taken = Taken(space, self.log)
        self.asked = 0
        self._best: Results | None = None
        self._best_read = 0
        self._search = self._first_search()

    def _first_search(self) -> Search:
        space, method = self.space, self.method
        first = first_model(space, method.covariance)
        setting = Setting(
            space, first, self.log, self.taken, Streams(self.seed), self.noisy, self.budget, []
        )
        if isinstance(method, Published):
            rule = method._rule(space.width, self.signs[0], largest_batch(space.width))
            return PublishedSearch(setting, rule)
        assert isinstance(method, SelfSetting)
        if opening.suits(space):
            return opening.Opening(setting, method)
        return Generations(setting, method, first)

    @property
    def search(self) -> Search:
        """The search, once it has learned from every result.

        Learning waits until here so that `tell` cannot fail, even if a user's schedule does.
        """
        if self.log.count >= self._search.due:
            with np.errstate(all="ignore"):
                while self.log.count >= self._search.due:
                    self._search = self._search.update()
        return self._search

    def ask(self, count: int) -> tuple[Array, Array]:
        """Points for the next `count` ask numbers, and their log densities or NaN."""
        count = whole("count", count, 1, largest_batch(self.space.width))
        search = self.search
        with np.errstate(all="ignore"):
            points, densities = search.propose(self.asked, count)
        self.asked += count
        return points, np.full(count, np.nan) if densities is None else densities

    def tell(self, results: Results) -> None:
        if not self.log.has_room(len(results)):
            self.best()
            self.log.forget(self.search.start)
        self.log.append(results)

    def batch_size(self) -> int:
        """How many points to evaluate together, whatever the number of workers."""
        search = self.search
        size = min(search.due - self.log.count, largest_batch(self.space.width))
        if isinstance(search, opening.Opening):
            return min(size, search.batch_size)
        return size

    def best(self) -> Results | None:
        """The best result told."""
        if self._best_read < self.log.count:
            new = self.log.between(self._best_read, self.log.count)
            with np.errstate(all="ignore"):
                leader = new[[ranking.best(new)]]
                if self._best is None or ranking.best(self._best.joined(leader)):
                    self._best = leader
            self._best_read = self.log.count
        return self._best

    def recommendation(self) -> Results | None:
        """The best result or, under noise, the point with the best estimated mean."""
        if not (self.noisy and self.log.count):
            return self.best()
        with np.errstate(all="ignore"):
            return self.search.estimate() or self.best()
