"""The self-setting search while results are few: the model is fitted afresh to all of them."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .._common import Array, Rng
from ..methods.base import Plan
from ..methods.weights import effective_size
from ..models.product import Product, first_model
from ..results.conditions import Conditions
from ..results.log import Results
from ..space.space import Space
from ..surrogates.gaussian_process import Hyperparameters
from .advisor import Advisor
from .base import Search, Setting, TraceEntry, with_values
from .design import design
from .elites import Elites
from .generations import Generations, is_irregular
from .neglect import Untried, neglected_branches
from .pool import Pool, Ranked, representatives
from .screening import Screen

_LEAST_RESULTS = 3  # for a fit
_MOST_COLUMNS = 256
_MOST_TRACED = 300  # entries; each costs a fit


def suits(space: Space) -> bool:
    """Only numbers and choices have the distances that the opening relies on."""
    known = len(space.numeric) + len(space.choices) == len(space.free)
    return known and space.width <= _MOST_COLUMNS


class _Fit(NamedTuple):
    key: tuple[int, bytes | None]  # the number of results, and the fixed values
    elites: Elites
    conditions: Conditions


class Opening(Search):
    """One that takes over from the generations, after `since` results, never ends."""

    def __init__(self, setting: Setting, plan: Plan, since: int = 0) -> None:
        super().__init__(setting)
        self._plan, self._tuning, self._since = plan, plan.opening, since
        self._advisor = None if setting.advice is None else Advisor(self.space, setting.advice)
        self._screen = Screen(setting, self._tuning, self._advisor)
        self._screens = plan.screening and self._screen.usable
        self._prior = first_model(self.space, "diagonal")
        self._design_size = min(self._tuning.design_size, len(self.space.free) + 3)
        if self._advisor is not None:
            self._design_size = len(self._advisor.firsts) + self._tuning.advised_design
        self._length = math.inf if since else self._choose_length()
        self._kept = Pool(self.log.between(0, 0).copy(), np.arange(0))
        self._untried = Untried(self.space)
        self._fitted: _Fit | None = None  # a cache
        self.due = int(min(self._length, self._tuning.pool))

    def _choose_length(self) -> float:
        """After how many results the generations take over."""
        tuning, dimension = self._tuning, len(self.space.free)
        if self.log.objectives > 1:
            return math.inf  # one Gaussian cannot cover a front
        continuous = not (self.space.choices or self.space.discrete or self.setting.noisy)
        if continuous:
            length = max(tuning.least_length, tuning.length_per_dimension * dimension)
            length = min(length, tuning.most_length)
        else:
            discrete = self.space.choices or self.space.discrete
            length = tuning.discrete_length if discrete else tuning.most_length
        if (self.setting.budget or 0) > tuning.cheap_budget * length:
            return max(tuning.cheap_length, 2 * dimension)
        return length * (tuning.screened_length if continuous and self._screens else 1)

    def batch_size(self) -> int:
        """Small batches learn most from each result, so a small budget gets them."""
        usual = self._plan.population or self._model.population()
        return max(1, min((self.setting.budget or 100) // self._tuning.batches, usual))

    @property
    def model(self) -> Product:
        told = self.log.count
        return self._fit(told).elites.model if told >= _LEAST_RESULTS else self._model

    @property
    def conditions(self) -> Conditions:
        told = self.log.count
        if self._fitted is not None and self._fitted.key[0] == told:
            return self._fitted.conditions
        return Conditions.learn(self.space, self._pool(told).results)

    def _pool(self, told: int) -> Pool:
        return self._kept.extended(self.log, self.start, told)

    def _rank(self, told: int, fixed: Array | None = None) -> tuple[Ranked, Conditions]:
        pool = self._pool(told)
        conditions = Conditions.learn(self.space, pool.results)
        return Ranked(pool, self.log, self.space, conditions.dropped, fixed), conditions

    def _fit(self, told: int, fixed: Array | None = None) -> _Fit:
        key = told, None if fixed is None else fixed.tobytes()
        if self._fitted is None or self._fitted.key != key:
            ranked, conditions = self._rank(told, fixed)
            elites = Elites(self.space, self.setting.first, self._prior, self._plan, ranked, told)
            self._fitted = _Fit(key, elites, conditions)
        return self._fitted

    def trace(self) -> list[TraceEntry]:
        """Worked out afresh: while the search runs, a model is fitted only if an ask needs it."""
        if self.log.forgotten:
            return []
        replay, entries = Opening(self.setting, self._plan, self._since), []
        first, last = max(self._since, _LEAST_RESULTS), min(self.due, self.log.count)
        for told in range(first, last + 1, 1 + last // _MOST_TRACED):
            while replay.due < told:
                replay.update()
            elites = replay._fit(told).elites
            threshold = float(elites.ranked.scores[len(elites.weights) - 1])
            spread, effective = elites.model.spread(), effective_size(elites.weights)
            entries.append(TraceEntry(told, threshold, spread, effective, len(elites.ranked), 0))
        return entries

    def update(self) -> Search:
        """Hand over to the generations, or else thin the pool."""
        pool, size = self._pool(self.due), self._tuning.pool
        if self.due >= self._length and not is_irregular(pool.results):
            return self._hand_over(self._fit(self.due).elites)
        if self.setting.noisy:  # choosing by value would keep the lucky
            kept = pool.positions[-2 * size // 3 :]
        else:
            ranked, _ = self._rank(self.due)
            best = np.arange(min(size // 2, len(ranked)))
            if self._screen.usable:
                x = self._screen.features(ranked.results.points, ranked.dropped)
                best = representatives(x, size // 2, self._tuning)
            kept = np.append(ranked.positions[best], pool.positions[-size // 6 :])
        self._untried.strike(pool.results.points)
        self._kept, self.start, self._fitted = pool.only(kept), self.due, None
        self.due += size // 3
        if self.start < self._length:
            self.due = int(min(self.due, self._length))
        return self

    def _hand_over(self, elites: Elites) -> Search:
        model, gaussian = elites.model, elites.model.gaussian
        if gaussian is not None and not self.setting.noisy:
            best = elites.rows[0, self.space.numeric]
            model = model.with_gaussian(gaussian.at(best, gaussian.covariance))
        leader, again = elites.ranked.results[[0]], partial(Opening, self.setting, self._plan)
        return Generations(self.setting, self._plan, model, self.due, leader, again)

    def propose(self, number: int, count: int, prompt: bool) -> tuple[Array, None]:
        return self._propose(number, count, None), None

    def propose_given(self, number: int, count: int, fixed: Array) -> Array:
        return self._propose(number, count, fixed)

    def _propose(self, number: int, count: int, fixed: Array | None) -> Array:
        streams, told = self.setting.streams, self.log.count
        fit = self._fit(told, fixed) if told >= _LEAST_RESULTS else None
        # Until two results differ there is nothing to learn, so the design goes on, ever wider.
        blind = fit is None or fit.elites.ranked.scores.min() == fit.elites.ranked.scores.max()
        if fit is None or blind or max(told, number) < self._design_size:
            reach = 2 ** min(max(told / self._tuning.design_size - 1, 0), 40)
            points = design(self.space, streams.get("design"), number, count, reach)
            points, sample = self._from_start(number, points), self._prior.sample
            rng = streams.get("ask", number)
            advised = min(self._design_size - number, count)
            if self._advisor is not None and advised > 0:
                model = self._advisor.leaned(self._prior, self._tuning.lean, rng)
                points[:advised] = self.space.to_points(model.sample(rng, advised))
        else:
            rng, sample = streams.get("ask", number), fit.elites.draws
            given = np.full(self.space.width, np.nan) if fixed is None else fixed
            points = self._learned(fit, given, number, count, rng)
        firsts = self._untried_firsts()[:count]
        points[: len(firsts)] = with_values(points[: len(firsts)], firsts)
        near, wide = self._drawn(sample, rng), self._drawn(self._prior.sample, rng)
        return self.setting.repeats.replaced(points, self.conditions, near, wide, rng, fixed)

    def _untried_firsts(self) -> Array:
        if self._advisor is None or self.start or self._since:  # the pool no longer shows them
            return np.empty((0, self.space.width))
        told, pending = self._pool(self.log.count).results, self.setting.repeats.pending_points()
        return self._advisor.untried(np.concatenate([told.points, pending]))

    def wants(self, point: Array) -> bool:
        if self._advisor is None:
            return False
        return len(self._advisor.untried(point[None])) < len(self._advisor.firsts)

    def _learned(self, fit: _Fit, fixed: Array, number: int, count: int, rng: Rng) -> Array:
        """Every other ask may go to a branch or a choice that has not had a fair try."""
        elites, conditions, repeats = fit.elites, fit.conditions, self.setting.repeats
        chosen = elites.rows[:0]
        if count > 1 or number % 2:
            chosen = self._in_neglected_branch(fit, fixed, rng)
        # Under noise, points around the best tell more of its place than points on it.
        screened = (count + number % 2) // 2 if self.setting.noisy else count
        screened = min(screened, self._tuning.most_pending) if self._screens else 0
        if len(chosen) < screened:
            screening = self._screen.begin(elites, self._hyperparameters(), conditions, fixed)
            screening.expect(chosen)
        while len(chosen) < screened:
            given = self._with_untried(fit, chosen, fixed, number + len(chosen), rng)
            bold = rng.random() < self._boldness(elites.ranked)
            points = np.concatenate([chosen, screening.ranked(bold, given, rng)])
            free = repeats.free(points, len(chosen) + 1, conditions)
            if len(free) <= len(chosen):
                break
            chosen = points[free]
            if len(chosen) < screened:
                screening.expect(chosen[-1:])
        if len(chosen) == count:
            return chosen
        draws = self.space.to_points(elites.model.sample(rng, count - len(chosen)))
        draws[0] = with_values(draws[0], self._with_untried(fit, chosen, fixed, number, rng))
        return np.concatenate([chosen, draws])

    def _hyperparameters(self) -> Hyperparameters:
        told = self.log.count
        return self._screen.hyperparameters(told, lambda mark: self._rank(mark)[0], self.start)

    def _boldness(self, ranked: Ranked) -> float:
        """The chance that an ask looks far afield. It grows while the best result stands."""
        tuning = self._tuning
        if self.setting.noisy or self.log.objectives > 1:
            return 0.0
        record = max(ranked.record_position(tuning.least_gain), self._design_size)
        stall = self.log.count - 1 - record
        return float(np.interp(stall, tuning.stall, tuning.boldness))

    def _tried(self, fit: _Fit) -> Array:
        pending = self.setting.repeats.pending_points()
        return np.concatenate([fit.elites.ranked.results.points, fit.conditions.masked(pending)])

    def _with_untried(self, fit: _Fit, chosen: Array, fixed: Array, number: int, rng: Rng) -> Array:
        if not (number % 2 and self.space.choices):
            return fixed
        in_use = np.isnan(fixed) & ~np.isnan(fit.elites.ranked.results.points[0])
        untried = self._untried.draw(np.concatenate([self._tried(fit), chosen]), in_use, rng)
        return fixed if untried is None else with_values(untried, fixed)

    def _in_neglected_branch(self, fit: _Fit, fixed: Array, rng: Rng) -> Array:
        """A new point in such a branch, or none."""
        conditions = fit.conditions
        if conditions.rules and not self.start:  # a thinned pool no longer shows the tries
            for branch in neglected_branches(self.space, conditions, self._tried(fit)):
                if (np.abs(branch - fixed) > 0).any():
                    continue
                draws = self.space.to_points(self._prior.sample(rng, 8))
                points = with_values(with_values(draws, branch), fixed)
                new = self.setting.repeats.new(points, 1, conditions)
                if new:
                    return points[new]
        return fit.elites.rows[:0]

    def estimate(self) -> Results | None:
        told = self.log.count
        if not self._screen.usable or told < _LEAST_RESULTS:
            return None
        return self._screen.estimate(self._rank(told)[0], self._hyperparameters())
