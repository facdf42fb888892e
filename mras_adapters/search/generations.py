"""The self-setting search for long runs: generations, screened by a quadratic, with restarts."""

import math
from collections.abc import Callable

import numpy as np

from .._common import Array, Rng
from ..methods.base import Plan
from ..methods.weights import effective_size
from ..models.gaussian import Gaussian
from ..models.product import Product
from ..results import ranking
from ..results.log import Results
from ..surrogates import quadratic
from .base import Search, Setting
from .restarts import Restarts


class Generations(Search):
    """Takes over with `model` after `start` results, of which `best` is the best.

    One Gaussian that follows its own path cannot allow for pruned results, branches or fixed
    values. Those go to an `opening` that never ends, if the space has one.
    """

    def __init__(
        self,
        setting: Setting,
        plan: Plan,
        model: Product,
        start: int = 0,
        best: Results | None = None,
        opening: Callable[[int], Search] | None = None,
    ) -> None:
        super().__init__(setting)
        self._opening = opening
        self.last_best: Results | None = None  # of the run that the last generation belonged to,
        self._last_model = model  # and its model
        self._deputy: Search | None = None  # such an opening, as a cache
        self._plan, self._tuning = plan, plan.generations
        size = plan.population or model.population()
        self._restarts = Restarts(setting, size, self._tuning, plan.covariance is None)
        dimension = len(self.space.numeric)
        self._screens = plan.screening and 0 < dimension <= quadratic.MOST_DIMENSIONS
        # Draws of real numbers never coincide, so there is no need to look.
        self._distinct = setting.repeats.forbidden and self.space.discrete
        self._begin_run(model, best)
        self.start, self.due = start, start + self._restarts.size

    def _begin_run(self, model: Product, best: Results | None) -> None:
        self._model, self._best, self._k = model, best, 0
        self._origin = model.typical()
        self._surrogate: quadratic.Quadratic | None = None
        self._injected: Array | None = None
        self.trust, self._fitted_at = self._tuning.first_trust, -math.inf

    def last_factor(self, columns: Array) -> Array | None:
        """A square root of that model's covariance, for some of the Gaussian's coordinates."""
        gaussian = self._last_model.gaussian
        return None if gaussian is None else gaussian.marginal_factor(columns)

    def hear_of(self, result: Results) -> None:
        """Allow for a result that the generations did not find themselves."""
        self._restarts.hear_of(result)
        self.idle_restarts = self._restarts.idle

    def propose(self, number: int, count: int, prompt: bool) -> tuple[Array, None]:
        rng = self.setting.streams.get("ask", number)
        rows = self.model.sample(rng, count)
        turn = -number % self._restarts.size  # once in every generation's worth of asks
        if self._injected is not None and turn < count:
            rows[turn, self.space.numeric] = self._injected
        points = self._from_start(number, self.space.to_points(rows))
        if self._distinct:
            near, wide = (self._drawn(m.sample, rng) for m in (self.model, self.setting.first))
            points = self.setting.repeats.replaced(points, self.conditions, near, wide, rng)
        return points, None

    def propose_given(self, number: int, count: int, fixed: Array) -> Array:
        if self._opening is None:
            return super().propose_given(number, count, fixed)
        deputy, self._deputy = self._deputy or self._opening(self.due), None
        while deputy.due <= self.log.count:
            deputy.update()
        self._deputy = deputy
        return deputy.propose_given(number, count, fixed)

    def update(self) -> Search:
        results = self.log.between(self.start, self.due)
        if self._opening is not None and is_irregular(results):
            return self._opening(self.due)
        if self._distinct and self._best is not None:
            results = results.joined(self._best)  # it is never drawn again, so it is reused
        scores, rows = ranking.scores(results), self._rows(results.points)
        order = self._order(results, scores, rows)
        weights = self._weights(self.model, rows[order], int(np.isfinite(scores).sum()))
        if weights.size:
            self._model = self.model.adapt(rows[order[: len(weights)]], weights)
        best = self._follow_leader(results[order[:1]], rows[order[0]])
        if self._screens:
            self._screen(rows[:, self.space.numeric], scores)
        self._keep_grids_alive()
        threshold = scores[order[max(len(weights) - 1, 0)]]
        self._note(threshold, effective_size(weights) if weights.size else 0, len(rows))
        self._k += 1
        self.last_best, self._last_model = best, self.model
        fresh = self._restarts.review(self.due, scores[order], self.model, best)
        if fresh is not None:
            self._begin_run(fresh, None)
            self.restarts, self.idle_restarts = self._restarts.count, self._restarts.idle
        self.start, self.due = self.due, self.due + self._restarts.size
        return self

    def _order(self, results: Results, scores: Array, rows: Array) -> Array:
        """Best first. Infeasible points that tie, as under a yes-or-no check, still give a lead.

        It is toward the run's best point if that is feasible, and otherwise away from its start.
        """
        infeasible = results.violations > 0
        if not infeasible.any():
            return scores.argsort(kind="stable")
        if self._best is not None and self._best.violations[0] <= 0:
            sign, anchor = 1, self.space.to_rows(self._best.points[0])
        else:
            sign, anchor = -1, self._origin
        distances = np.nansum((rows - anchor)[:, self.space.numeric] ** 2, axis=1)
        return np.lexsort((sign * distances * infeasible, scores))

    def _weights(self, model: Product | Gaussian, ranked: Array, usable: int) -> Array:
        """The method's weights for the best of the rows, which come best first."""
        share = self._plan.elite_fraction * model.elite_factor()
        elites = min(max(2, round(share * len(ranked))), usable)
        if not elites:
            return np.empty(0)
        return self._plan.weights(
            elites, self._k, lambda: model.log_density(ranked[:elites]), self._tuning.density_spread
        )

    def _follow_leader(self, leader: Results, row: Array) -> Results:
        """The run's best result. The model moves to a new one that lies beyond its reach."""
        if self._best is not None and not ranking.beats(leader, self._best):
            return self._best
        self._best, gaussian = leader, self.model.gaussian
        if gaussian is not None and not self.setting.noisy:
            place = row[self.space.numeric]
            step = gaussian.whiten(place - gaussian.mean)
            if math.sqrt(step @ step) > gaussian.reach():
                self._model = self.model.with_gaussian(gaussian.at(place, gaussian.covariance))
        return leader

    def _screen(self, rows: Array, scores: Array) -> None:
        """Judge the last surrogate by results it had not seen, fit a new one, and learn from it."""
        if self._surrogate is not None:
            self.trust = (self.trust + _rank_correlation(self._surrogate(rows), scores)) / 2
        self._surrogate = self._injected = None
        dimension, gaussian = rows.shape[1], self.model.gaussian
        size = max(quadratic.window(dimension), len(rows))
        # A fit's cost grows with its window, so wait for a share of new results.
        tuning = self._tuning
        fits = tuning.fits_if_useful if self.trust > tuning.useful_trust else tuning.fits_otherwise
        if self.due - self._fitted_at < size / fits:
            return
        recent = self.log.between(max(self.due - size, self._restarts.began), self.due)
        recent = recent[ranking.tiers(recent) == ranking.FEASIBLE]
        if gaussian is None or len(recent) < 2 * dimension + 4:
            return
        known = self._rows(recent.points)[:, self.space.numeric]
        self._fitted_at = self.due
        self._surrogate = quadratic.Quadratic(gaussian, known, recent.losses[:, 0])
        self._injected = self._surrogate.minimum(tuning.injection_radius * math.sqrt(dimension))
        rehearsals = round(tuning.rehearsals * (2 * self.trust - 1))
        if rehearsals > 0:
            rng = self.setting.streams.get("rehearse", self.due)
            for _ in range(rehearsals):
                gaussian = self._rehearse(gaussian, self._surrogate, rng)
            self._model = self.model.with_gaussian(gaussian)

    def _rehearse(self, gaussian: Gaussian, surrogate: quadratic.Quadratic, rng: Rng) -> Gaussian:
        """One generation in which the surrogate stands in for the objective."""
        draws = gaussian.sample(rng, max(self._restarts.size, 2 * gaussian.population()))
        ranked = draws[surrogate(draws).argsort()]
        weights = self._weights(gaussian, ranked, len(ranked))
        return gaussian.adapt(ranked[: len(weights)], weights)

    def _keep_grids_alive(self) -> None:
        gaussian, floor = self.model.gaussian, self._tuning.cell_floor
        if self.space.stepped.size and gaussian is not None:
            cells = self.space.cell_widths(self.model.typical())[self.space.numeric]
            least = cells * (floor + floor / math.sqrt(len(self.space.stepped)))
            self._model = self.model.with_gaussian(gaussian.at_least(least))

    def estimate(self) -> Results | None:
        """The model's centre, which averages over many results, and their median value."""
        recent = self.log.between(self.start - 2 * self._restarts.size, self.log.count)
        feasible = recent[ranking.tiers(recent) == ranking.FEASIBLE]
        if not len(feasible):
            return None
        point = self.space.to_points(self.model.typical())
        if len(feasible) < len(recent):  # the centre itself may fail, so take a point that did not
            gaps = self.space.to_rows(feasible.points) - self.model.typical()
            point = feasible.points[np.nansum(gaps**2, axis=1).argmin()]
        return Results.of(point[None], np.median(feasible.losses, axis=0, keepdims=True))


def is_irregular(results: Results) -> bool:
    """Whether any result was pruned, or ran through without some parameter."""
    lacking = np.isnan(results.points)
    if results.progress.min() < math.inf:
        return True
    return bool(lacking.any() and lacking[ranking.tiers(results) == ranking.FEASIBLE].any())


def _rank_correlation(a: Array, b: Array) -> float:
    gaps, n = a.argsort().argsort() - b.argsort().argsort(), len(a)
    return 1 - 6 * float(gaps @ gaps) / (n**3 - n)
