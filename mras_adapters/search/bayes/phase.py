"""The Bayesian phase: the model is fitted afresh to all results, and its draws are screened."""

from typing import NamedTuple

import numpy as np

from ..._common import Array, Rng
from ...methods.base import SelfSetting
from ...methods.weights import effective_size
from ...models.product import Product, first_model
from ...results.conditions import Conditions, is_irregular
from ...results.log import Results
from ...space.space import Space
from ..base import Setting, TraceEntry, with_values
from ..phase import Phase
from ..warm_start import Advisor
from . import constants
from .archive import Pool, Ranked, representatives
from .coverage import Untried, neglected_branches
from .design import design
from .elites import Elites
from .process import Hyperparameters
from .screening import Screen

_LEAST_RESULTS = 3  # for a fit
_MOST_COLUMNS = 256


def suits(space: Space) -> bool:
    """Only numbers and choices have the distances that the opening relies on."""
    known = len(space.numeric) + len(space.choices) == len(space.free)
    return known and space.width <= _MOST_COLUMNS


class _Fit(NamedTuple):
    key: tuple[int, bytes | None]  # the number of results, and the fixed values
    elites: Elites
    conditions: Conditions


class BayesPhase(Phase):
    """It finishes after `length` results, unless some were pruned or lacked parameters."""

    def __init__(self, setting: Setting, method: SelfSetting, length: float) -> None:
        super().__init__(setting)
        self._method, self._length = method, length
        self._advisor = None if setting.advice is None else Advisor(self.space, setting.advice)
        self._screen = Screen(setting, self._advisor)
        self._screens = method.screening and self._screen.usable
        self._prior = first_model(self.space, "diagonal")
        self._design_size = min(constants.DESIGN_SIZE, len(self.space.free) + 3)
        if self._advisor is not None:
            self._design_size = len(self._advisor.firsts) + constants.ADVISED_DESIGN
        self._archive = self._first_archive = Pool(setting.no_results(), np.arange(0))
        self._untried = Untried(self.space)
        self._fitted: _Fit | None = None  # a cache
        self._thinned_at = 0
        self._due = int(min(length, constants.POOL))

    def horizon(self) -> int:
        return self._due - self.told

    def batch_size(self) -> int:
        """Small batches learn most from each result, so a small budget gets them."""
        usual = self._method.population or self._prior.population()
        return max(1, min((self.setting.budget or 100) // constants.BATCHES, usual))

    @property
    def model(self) -> Product:
        if self.told < _LEAST_RESULTS:
            return self.setting.first
        return self._fit(self.told).elites.model

    @property
    def conditions(self) -> Conditions:
        if self._fitted is not None and self._fitted.key[0] == self.told:
            return self._fitted.conditions
        return Conditions.learn(self.space, self._archive.results)

    def _rank(self, told: int, fixed: Array | None = None) -> tuple[Ranked, Conditions]:
        pool = self._archive.before(told)
        conditions = Conditions.learn(self.space, pool.results)
        return Ranked(pool, self.space, conditions.dropped, fixed), conditions

    def _fit(self, told: int, fixed: Array | None = None) -> _Fit:
        key = told, None if fixed is None else fixed.tobytes()
        if self._fitted is None or self._fitted.key != key:
            ranked, conditions = self._rank(told, fixed)
            elites = Elites(self.space, self.setting.first, self._prior, self._method, ranked, told)
            self._fitted = _Fit(key, elites, conditions)
        return self._fitted

    def trace(self) -> list[TraceEntry]:
        """Worked out afresh: while the search runs, a model is fitted only if an ask needs it."""
        entries = []
        for told in range(_LEAST_RESULTS, len(self._first_archive.results) + 1):
            pool = self._first_archive.before(told)
            ranked = Ranked(
                pool, self.space, Conditions.learn(self.space, pool.results).dropped, None
            )
            elites = Elites(self.space, self.setting.first, self._prior, self._method, ranked, told)
            threshold = float(elites.ranked.scores[len(elites.weights) - 1])
            spread, effective = elites.model.spread(), effective_size(elites.weights)
            entries.append(TraceEntry(told, threshold, spread, effective, len(elites.ranked), 0))
        return entries

    def observe(self, results: Results, incumbent: Results | None) -> None:
        self.told += len(results)
        self._archive = self._archive.extended(results, self.told)
        if not self._thinned_at:
            self._first_archive = self._archive
        if self.told < self._due:
            return
        if self.told >= self._length and not is_irregular(self._archive.results):
            self.finished = True
            self.best = self._fit(self.told).elites.ranked.results[[0]]
        else:
            self._thin()

    def _thin(self) -> None:
        pool, size = self._archive, constants.POOL
        if self.setting.noisy:  # choosing by value would keep the lucky
            kept = pool.positions[-2 * size // 3 :]
        else:
            ranked, _ = self._rank(self.told)
            best = np.arange(min(size // 2, len(ranked)))
            if self._screen.usable:
                x = self._screen.features(ranked.results.points, ranked.dropped)
                best = representatives(x, size // 2)
            kept = np.append(ranked.positions[best], pool.positions[-size // 6 :])
        self._untried.strike(pool.results.points)
        self._archive = pool.only(kept)
        self._thinned_at = self.told
        self._fitted = None
        self._due += size // 3
        if self.told < self._length:
            self._due = int(min(self._due, self._length))

    def propose(self, number: int, count: int, fixed: Array | None) -> Array:
        streams, told = self.setting.streams, self.told
        fit = self._fit(told, fixed) if told >= _LEAST_RESULTS else None
        # Until two results differ there is nothing to learn, so the design goes on, ever wider.
        blind = fit is None or fit.elites.ranked.scores.min() == fit.elites.ranked.scores.max()
        if fit is None or blind or max(told, number) < self._design_size:
            reach = 2 ** min(max(told / constants.DESIGN_SIZE - 1, 0), 40)
            points = design(self.space, streams.get("design"), number, count, reach)
            points, sample = self._from_start(number, points), self._prior.sample
            rng = streams.get("ask", number)
            advised = min(self._design_size - number, count)
            if self._advisor is not None and advised > 0:
                model = self._advisor.leaned(self._prior, constants.LEAN, rng)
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
        if self._advisor is None or self._thinned_at:  # the pool no longer shows them
            return np.empty((0, self.space.width))
        told, pending = self._archive.results, self.setting.repeats.pending_points()
        return self._advisor.untried(np.concatenate([told.points, pending]))

    def awaits(self, points: Array) -> Array:
        if self._advisor is None:
            return super().awaits(points)
        count = len(self._advisor.firsts)
        return np.array([len(self._advisor.untried(point[None])) < count for point in points])

    def _learned(self, fit: _Fit, fixed: Array, number: int, count: int, rng: Rng) -> Array:
        """Every other ask may go to a branch or a choice that has not had a fair try."""
        elites, conditions, repeats = fit.elites, fit.conditions, self.setting.repeats
        chosen = elites.rows[:0]
        if count > 1 or number % 2:
            chosen = self._in_neglected_branch(fit, fixed, rng)
        # Under noise, points around the best tell more of its place than points on it.
        screened = (count + number % 2) // 2 if self.setting.noisy else count
        screened = min(screened, constants.MOST_PENDING) if self._screens else 0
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
        told = self.told
        return self._screen.hyperparameters(
            told, lambda mark: self._rank(mark)[0], self._thinned_at
        )

    def _boldness(self, ranked: Ranked) -> float:
        """The chance that an ask looks far afield. It grows while the best result stands."""
        if self.setting.noisy or self.setting.objectives > 1:
            return 0.0
        record = max(ranked.record_position(constants.LEAST_GAIN), self._design_size)
        stall = self.told - 1 - record
        return float(np.interp(stall, constants.STALL, constants.BOLDNESS))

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
        if conditions.rules and not self._thinned_at:  # a thinned pool no longer shows the tries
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
        told = self.told
        if not self._screen.usable or told < _LEAST_RESULTS:
            return None
        return self._screen.estimate(self._rank(told)[0], self._hyperparameters())
