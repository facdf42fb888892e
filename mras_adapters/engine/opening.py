"""The self-setting search while results are few: the model is fitted afresh to all of them."""

import math

import numpy as np

from .._common import Array, Rng
from ..methods.base import SelfSetting
from ..methods.weights import effective_size
from ..models.product import first_model
from ..space.space import Space
from . import ranking
from .conditions import Conditions
from .design import design
from .elites import Elites
from .generations import Generations
from .log import Results
from .screening import Screen
from .search import Search, Setting

_MOST_COLUMNS = 256
_DESIGN = 10  # space-filling points, at most
_POOL = 300  # results remembered; past it, the best and the newest


def suits(space: Space) -> bool:
    """Only numbers and choices have the distances that the opening relies on."""
    known = len(space.numeric) + len(space.choices) == len(space.free)
    return known and space.width <= _MOST_COLUMNS


class Opening(Search):
    def __init__(self, setting: Setting, method: SelfSetting) -> None:
        super().__init__(setting)
        self._method, self._screen = method, Screen(setting)
        self._prior = first_model(self.space, "diagonal")
        self._design_size = min(_DESIGN, len(self.space.free) + 3)
        self._length = self._choose_length()
        self._kept = self.log.all().copy()
        self._fitted: tuple[int, Elites] | None = None
        self.due = int(min(self._length, _POOL))
        # Small batches learn most from each result, so a small budget gets them.
        usual = method.population or self.model.population()
        self.batch_size = max(1, min((setting.budget or 100) // 25, usual))

    def _choose_length(self) -> float:
        """After how many results the generations take over."""
        if self.log.objectives > 1:
            return math.inf  # one Gaussian cannot cover a front
        if self.space.choices or self.space.discrete:
            length = 1000
        else:
            length = 400 if self.setting.noisy else min(max(100, 15 * len(self.space.free)), 400)
        if (self.setting.budget or 0) > 5 * length:  # evaluations are cheap, and this is not
            return max(20, 2 * len(self.space.free))
        return length

    def _pool(self, told: int) -> Results:
        return self._kept.joined(self.log.between(self.start, told))

    def _elites(self, told: int) -> Elites:
        if self._fitted is None or self._fitted[0] != told:
            pool, first = self._pool(told), self.setting.first
            elites = Elites(self.space, first, self._prior, self._method, pool, told)
            self._fitted, self.model = (told, elites), elites.model
            threshold = elites.scores[len(elites.weights) - 1]
            self._note(told, threshold, effective_size(elites.weights), len(pool))
        return self._fitted[1]

    def update(self) -> Search:
        pool = self._pool(self.due)
        conditional = np.isnan(pool.points[ranking.tiers(pool) == ranking.FEASIBLE]).any()
        if self.due >= self._length and not conditional:  # nor can it cover several branches
            return self._hand_over(self._elites(self.due))
        keep = ranking.scores(pool).argsort(kind="stable").argsort() < _POOL // 2
        keep[-_POOL // 6 :] = True
        if self.setting.noisy:  # choosing by value would keep the lucky
            keep = np.arange(len(pool)) >= len(pool) - 2 * _POOL // 3
        self._kept, self.start, self._fitted = pool[keep], self.due, None
        self.due += _POOL // 3
        return self

    def _hand_over(self, elites: Elites) -> Search:
        model = elites.model
        if (gaussian := model.gaussian) is not None and not self.setting.noisy:
            best = elites.rows[0, self.space.numeric]
            model = model.with_gaussian(gaussian.at(best, gaussian.covariance))
        self.setting.taken.assume(Conditions())
        return Generations(self.setting, self._method, model, self.due, elites.results[[0]])

    def propose(self, number: int, count: int) -> tuple[Array, None]:
        streams, told = self.setting.streams, self.log.count
        elites = self._elites(told) if told >= 3 else None
        self.setting.taken.assume(Conditions.learn(self.space, elites.results if elites else None))
        # Until two results differ there is nothing to learn, so the design goes on, ever wider.
        blind = not elites or elites.scores[0] == elites.scores[-1]
        if not elites or blind or max(told, number) < self._design_size:
            reach = 2 ** min(max(told / _DESIGN - 1, 0), 40)
            points = design(self.space, streams.get("design"), number, count, reach)
            points, model = self._from_start(number, points), self._prior
            rng = streams.get("ask", number)
        else:
            model, rng = elites.model, streams.get("ask", number)
            points = self._learned(elites, number, count, rng)
        if not self.setting.noisy:
            points = self.setting.taken.fill(points, count, [model, self._prior], rng)
        return points, None

    def _learned(self, elites: Elites, number: int, count: int, rng: Rng) -> Array:
        points = self._neglected(elites, rng) if count > 1 or number % 2 else elites.rows[:0]
        # Under noise, points around the favourite tell more of its place than points on it.
        screened = (count + number % 2) // 2 if self.setting.noisy else count
        if self._method.screening and self._screen.usable and len(points) < screened:
            self._screen.tune(self.log.count, self._pool, self.start)
            points = self._screen.choose(elites, points, screened, rng)
        if len(points) == count:
            return points
        draws = elites.model.sample(rng, count - len(points))
        return np.concatenate([points, self.space.to_points(draws)])

    def _neglected(self, elites: Elites, rng: Rng) -> Array:
        """A new point in a branch that has not had a fair try, if there is such a branch."""
        taken = self.setting.taken
        if not taken.conditions.rules or self.start:  # a thinned pool no longer shows the tries
            return elites.rows[:0]
        pending = taken.conditions.masked(
            np.reshape([*taken.pending.values()], (-1, self.space.width))
        )
        tried = np.concatenate([elites.results.points, pending])
        for branch in taken.conditions.neglected(self.space, tried):
            draws = self.space.to_points(self._prior.sample(rng, 8))
            points = np.where(np.isnan(branch), draws, branch)
            if free := taken.free(points, 1):
                return points[free]
        return elites.rows[:0]

    def estimate(self) -> Results | None:
        if not self._screen.usable or (told := self.log.count) < 3:
            return None
        self._screen.tune(told, self._pool, self.start)
        return self._screen.estimate(self._elites(told))
