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
        raise TypeError(
            f"method must be an object such as MRAS() or CE.published(), got {method!r}."
        )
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
            raise ValueError(
                "direction is empty. Give 'minimize' or 'maximize' for each objective."
            )
        self.space, self.method, self.seed = space, checked_method(method), checked_seed(seed)
        self.directions = [one_of("direction", direction, SIGNS) for direction in directions]
        self.signs = np.array([SIGNS[direction] for direction in directions])
        self.budget = None if budget is None else whole("budget", budget)
        self.noisy = bool(one_of("noisy", noisy, (True, False)))
        self._distinct = isinstance(self.method, SelfSetting) and not self.noisy
        self.log = Log(space.width, len(directions))
        self.taken = Taken(space, self.log)
        self.asked = 0
        self.pending_densities: dict[int, float] = {}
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

    def with_objectives(self, count: int) -> "Engine":
        """A new engine with these pending asks, for a host that learns the count late."""
        directions = self.directions[:1] * count
        engine = Engine(self.space, self.method, directions, self.seed, self.budget, self.noisy)
        engine.asked = self.asked
        for number, point in self.taken.pending.items():
            engine.hold(number, point, self.pending_densities[number])
        return engine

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

    def ask(self, count: int, prompt: bool = False) -> tuple[Array, Array]:
        """Points for the next `count` ask numbers, and their log densities or NaN.

        A `prompt` caller tells them all before asking again. Their densities can then wait for
        the update, which needs only the elites'.
        """
        count = whole("count", count, 1, largest_batch(self.space.width))
        search = self.search
        with np.errstate(all="ignore"):
            if prompt and isinstance(search, PublishedSearch):
                points, densities = search.propose(self.asked, count, prompt)
            else:
                points, densities = search.propose(self.asked, count)
        self.asked += count
        return points, np.full(count, np.nan) if densities is None else densities

    def hold(self, number: int, point: Array, log_density: float = np.nan) -> None:
        """Mark an ask as being evaluated, so that later ones keep away from it."""
        self.taken.hold(number, point)
        self.pending_densities[number] = log_density

    def release(self, number: int) -> float:
        """Undo `hold`, and return the log density given to it."""
        self.taken.release(number)
        return self.pending_densities.pop(number, np.nan)

    def is_taken(self, point: Array) -> bool:
        """Whether the method would refuse to propose this point now."""
        return self._distinct and not self.taken.free(point[None], 1)

    def draws(self, count: int) -> Array:
        """Plain draws from the current model, for the next ask number."""
        with np.errstate(all="ignore"):
            rng = self.search.setting.streams.get("draws", self.asked)
            return self.space.to_points(self.search.model.sample(rng, count))

    def tell(self, results: Results) -> None:
        if not self.log.has_room(len(results)):
            self.best()
            self.log.forget(self.search.start)
        self.log.append(results)

    def batch_size(self) -> int:
        """How many points to evaluate together, whatever the number of workers."""
        search = self.search
        size = min(search.due - self.log.count, largest_batch(self.space.width))
        if self._distinct and self.log.count < self.space.size:
            size = int(min(size, self.space.size - self.log.count))
        if isinstance(search, opening.Opening):
            return min(size, search.batch_size)
        return size

    def exhausted(self) -> bool:
        """Whether nothing is left to learn: every point is told, and values never vary."""
        return not self.noisy and self.log.count > 0 and self.taken.exhausted()

    def stop_reason(self, patient: bool = False) -> str | None:
        """A `patient` caller has a budget to use, and wants restarts to go on."""
        if self.exhausted():
            return "Every point of the space has been evaluated."
        if not patient and self.search.idle_restarts >= 2:
            return "The search has converged, and two restarts found nothing better."
        return self.search.stop

    def latest_losses(self) -> Array:
        """The last few feasible losses, to judge convergence by; none if there are too few."""
        size = 20 + 2 * self.search.model.population()
        latest = self.log.between(self.log.count - 4 * size, self.log.count)
        losses = latest.losses[ranking.tiers(latest) == ranking.FEASIBLE, 0]
        return losses[-size:] if len(losses) >= size else losses[:0]

    def best(self) -> Results | None:
        """The best result told."""
        if self._best_read < self.log.count:
            new = self.log.between(self._best_read, self.log.count)
            with np.errstate(all="ignore"):
                leader = new[[ranking.best(new)]]
                if self._best is None or ranking.beats(leader, self._best):
                    self._best = leader
            self._best_read = self.log.count
        return self._best

    def recommendation(self) -> Results | None:
        """The best result or, under noise, the point with the best estimated mean."""
        if not (self.noisy and self.log.count):
            return self.best()
        with np.errstate(all="ignore"):
            return self.search.estimate() or self.best()
