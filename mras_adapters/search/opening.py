"""The self-setting search while results are few: the model is fitted afresh to all of them."""

import math

import numpy as np

from .._common import Array, Rng
from ..methods.base import Plan
from ..methods.weights import effective_size
from ..models.product import Product, first_model
from ..results import ranking
from ..results.conditions import Conditions
from ..results.log import Results
from ..space.space import Space
from .base import Search, Setting, TraceEntry
from .design import design
from .elites import Elites
from .generations import Generations
from .screening import Screen

_MOST_COLUMNS = 256
_MOST_TRACED = 300  # entries; each costs a fit


def suits(space: Space) -> bool:
    """Only numbers and choices have the distances that the opening relies on."""
    known = len(space.numeric) + len(space.choices) == len(space.free)
    return known and space.width <= _MOST_COLUMNS


class Opening(Search):
    def __init__(self, setting: Setting, plan: Plan) -> None:
        super().__init__(setting)
        self._plan, self._tuning = plan, plan.opening
        self._screen = Screen(setting, self._tuning)
        self._prior = first_model(self.space, "diagonal")
        self._design_size = min(self._tuning.design_size, len(self.space.free) + 3)
        self._length = self._choose_length()
        self._kept = self.log.between(0, 0).copy()
        self._fitted: tuple[int, Elites, Conditions] | None = None  # a cache
        self.due = int(min(self._length, self._tuning.pool))

    def _choose_length(self) -> float:
        """After how many results the generations take over."""
        tuning, dimension = self._tuning, len(self.space.free)
        if self.log.objectives > 1:
            return math.inf  # one Gaussian cannot cover a front
        if self.space.choices or self.space.discrete:
            length = tuning.discrete_length
        elif self.setting.noisy:
            length = tuning.most_length
        else:
            length = max(tuning.least_length, tuning.length_per_dimension * dimension)
            length = min(length, tuning.most_length)
        if (self.setting.budget or 0) > tuning.cheap_budget * length:
            return max(tuning.cheap_length, 2 * dimension)
        return length

    def batch_size(self) -> int:
        """Small batches learn most from each result, so a small budget gets them."""
        usual = self._plan.population or self._model.population()
        size = min((self.setting.budget or 100) // self._tuning.batches, usual)
        return min(max(1, size), super().batch_size())

    @property
    def model(self) -> Product:
        return self._fit(self.log.count)[0].model if self.log.count >= 3 else self._model

    @property
    def conditions(self) -> Conditions:
        return self._fit(self.log.count)[1] if self.log.count >= 3 else Conditions()

    def _pool(self, told: int) -> Results:
        return self._kept.joined(self.log.between(self.start, told))

    def _fit(self, told: int) -> tuple[Elites, Conditions]:
        if self._fitted is None or self._fitted[0] != told:
            pool, first = self._pool(told), self.setting.first
            elites = Elites(self.space, first, self._prior, self._plan, pool, told)
            self._fitted = told, elites, Conditions.learn(self.space, elites.results)
        return self._fitted[1:]

    def trace(self) -> list[TraceEntry]:
        """Worked out afresh: while the search runs, a model is fitted only if an ask needs it."""
        if self.log.forgotten:
            return []
        replay, last, entries = Opening(self.setting, self._plan), min(self.due, self.log.count), []
        for told in range(3, last + 1, 1 + last // _MOST_TRACED):
            while replay.due < told:
                replay.update()
            elites, _ = replay._fit(told)
            threshold = float(elites.scores[len(elites.weights) - 1])
            spread, effective = elites.model.spread(), effective_size(elites.weights)
            entries.append(TraceEntry(told, threshold, spread, effective, len(elites.results), 0))
        return entries

    def update(self) -> Search:
        pool, size = self._pool(self.due), self._tuning.pool
        conditional = np.isnan(pool.points[ranking.tiers(pool) == ranking.FEASIBLE]).any()
        if self.due >= self._length and not conditional:  # nor can it cover several branches
            return self._hand_over(self._fit(self.due)[0])
        keep = ranking.scores(pool).argsort(kind="stable").argsort() < size // 2
        keep[-size // 6 :] = True
        if self.setting.noisy:  # choosing by value would keep the lucky
            keep = np.arange(len(pool)) >= len(pool) - 2 * size // 3
        self._kept, self.start, self._fitted = pool[keep], self.due, None
        self.due += size // 3
        return self

    def _hand_over(self, elites: Elites) -> Search:
        model, gaussian = elites.model, elites.model.gaussian
        if gaussian is not None and not self.setting.noisy:
            best = elites.rows[0, self.space.numeric]
            model = model.with_gaussian(gaussian.at(best, gaussian.covariance))
        return Generations(self.setting, self._plan, model, self.due, elites.results[[0]])

    def propose(self, number: int, count: int, prompt: bool) -> tuple[Array, None]:
        streams, told = self.setting.streams, self.log.count
        elites = self._fit(told)[0] if told >= 3 else None
        # Until two results differ there is nothing to learn, so the design goes on, ever wider.
        blind = not elites or elites.scores[0] == elites.scores[-1]
        if not elites or blind or max(told, number) < self._design_size:
            reach = 2 ** min(max(told / self._tuning.design_size - 1, 0), 40)
            points = design(self.space, streams.get("design"), number, count, reach)
            points, model = self._from_start(number, points), self._prior
            rng = streams.get("ask", number)
        else:
            model, rng = elites.model, streams.get("ask", number)
            points = self._learned(elites, number, count, rng)
        samplers = [model.sample, self._prior.sample]
        return self.setting.repeats.replaced(points, self.conditions, samplers, rng), None

    def _learned(self, elites: Elites, number: int, count: int, rng: Rng) -> Array:
        points = self._neglected(elites, rng) if count > 1 or number % 2 else elites.rows[:0]
        # Under noise, points around the best tell more of its place than points on it.
        screened = (count + number % 2) // 2 if self.setting.noisy else count
        if self._plan.screening and self._screen.usable and len(points) < screened:
            self._screen.tune(self.log.count, self._pool, self.start)
            points = self._screen.choose(elites, self.conditions, points, screened, rng)
        if len(points) == count:
            return points
        draws = elites.model.sample(rng, count - len(points))
        return np.concatenate([points, self.space.to_points(draws)])

    def _neglected(self, elites: Elites, rng: Rng) -> Array:
        """A new point in a branch that has not had a fair try, if there is such a branch."""
        repeats, conditions = self.setting.repeats, self.conditions
        if not conditions.rules or self.start:  # a thinned pool no longer shows the tries
            return elites.rows[:0]
        pending = conditions.masked(repeats.pending_points())
        tried = np.concatenate([elites.results.points, pending])
        for branch in conditions.neglected(self.space, tried):
            draws = self.space.to_points(self._prior.sample(rng, 8))
            points = np.where(np.isnan(branch), draws, branch)
            new = repeats.new(points, 1, conditions)
            if new:
                return points[new]
        return elites.rows[:0]

    def estimate(self) -> Results | None:
        told = self.log.count
        if not self._screen.usable or told < 3:
            return None
        self._screen.tune(told, self._pool, self.start)
        return self._screen.estimate(self._fit(told)[0])
