"""One run of CMA-ES, with the method's weights and a quadratic surrogate."""

import math

import numpy as np

from ..._common import Array, Rng, largest_batch
from ...methods.base import SelfSetting, elite_fraction, elite_weights
from ...methods.weights import effective_size
from ...models.gaussian import Gaussian
from ...models.product import Product
from ...results import ranking
from ...results.log import Results
from ..base import Setting, TraceEntry, rows_to_fit, with_values
from ..phase import Phase
from . import constants, quadratic
from .termination import Termination


class CMAPhase(Phase):
    """Begins with `model` and `population` after `told` results, of which `best` is the best."""

    def __init__(
        self,
        setting: Setting,
        method: SelfSetting,
        model: Product,
        population: int,
        told: int = 0,
        best: Results | None = None,
    ) -> None:
        super().__init__(setting)
        self._method, self._model, self._population = method, model, population
        self.told, self.best, self._k = told, best, 0
        dimension = len(self.space.numeric)
        self._screens = method.screening and 0 < dimension <= quadratic.MOST_DIMENSIONS
        # Draws of real numbers never coincide, so there is no need to look.
        self._distinct = setting.repeats.forbidden and self.space.discrete
        self._origin = model.typical()
        self._surrogate: quadratic.Quadratic | None = None
        self._injected: Array | None = None
        self.trust, self._fitted_at = constants.FIRST_TRUST, -math.inf
        self.termination = Termination(setting)
        self._generation: list[Results] = []
        self._due = told + population
        self.recent = setting.no_results()
        self._trace: list[TraceEntry] = []

    @property
    def model(self) -> Product:
        return self._model

    def horizon(self) -> int:
        return self._due - self.told

    def batch_size(self) -> int:
        return self._population

    def trace(self) -> list[TraceEntry]:
        return self._trace

    def propose(self, number: int, count: int, fixed: Array | None) -> Array:
        rng = self.setting.streams.get("ask", number)
        rows = self.model.sample(rng, count)
        turn = -number % self._population  # once in every generation's worth of asks
        if self._injected is not None and turn < count:
            rows[turn, self.space.numeric] = self._injected
        points = self._from_start(number, self.space.to_points(rows))
        if self._distinct:
            near, wide = (self._drawn(m.sample, rng) for m in (self.model, self.setting.first))
            points = self.setting.repeats.replaced(points, self.conditions, near, wide, rng)
        return with_values(points, fixed)

    def observe(self, results: Results, incumbent: Results | None) -> None:
        self.told += len(results)
        self._generation.append(results)
        if self.told == self._due:
            self._update(Results.concatenated(self._generation), incumbent)
            self._generation = []
            self._due += self._population

    def _rows(self, points: Array) -> Array:
        return rows_to_fit(self.setting, self.model, points, self.told)

    def _update(self, results: Results, incumbent: Results | None) -> None:
        window = quadratic.window(len(self.space.numeric)) if self._screens else 0
        self.recent = self.recent[-max(window, 2 * self._population) :].joined(results)
        if self._distinct and self.best is not None:
            results = results.joined(self.best)  # it is never drawn again, so it is reused
        scores, rows = ranking.scores(results), self._rows(results.points)
        order = self._order(results, scores, rows)
        weights = self._weights(self.model, rows[order], int(np.isfinite(scores).sum()))
        if weights.size:
            self._model = self.model.adapt(rows[order[: len(weights)]], weights)
        best = self._follow_leader(results[order[:1]], rows[order[0]])
        if self._screens:
            self._screen(rows[:, self.space.numeric], scores)
        self._keep_grids_alive()
        threshold = float(scores[order[max(len(weights) - 1, 0)]])
        effective = effective_size(weights) if weights.size else 0
        self._trace.append(
            TraceEntry(self.told, threshold, self.model.spread(), effective, len(rows))
        )
        self._k += 1
        self.termination.record(scores[order])
        if not self.setting.noisy:
            self.finished = self.termination.is_met(self.model, self._population, best, incumbent)
        elif self.termination.stagnant(constants.NOISY_PATIENCE):
            self._amplify()

    def _amplify(self) -> None:
        """Noise hides the slope: more points and longer steps bring it out."""
        most = max(self._population, constants.MOST_POPULATION)
        self._population = min(2 * self._population, most, largest_batch(self.space.width))
        self.termination = Termination(self.setting)
        if (gaussian := self.model.gaussian) is not None:
            wider = gaussian.at(gaussian.mean, 4 * gaussian.covariance)
            self._model = self.model.with_gaussian(wider)
        self.best, self._k, self._origin = None, 0, self.model.typical()
        self._surrogate = self._injected = None
        self.trust, self._fitted_at = constants.FIRST_TRUST, -math.inf

    def _order(self, results: Results, scores: Array, rows: Array) -> Array:
        """Best first. Infeasible points that tie, as under a yes-or-no check, still give a lead.

        It is toward the run's best point if that is feasible, and otherwise away from its start.
        """
        infeasible = results.violations > 0
        if not infeasible.any():
            return scores.argsort(kind="stable")
        if self.best is not None and self.best.violations[0] <= 0:
            sign, anchor = 1, self.space.to_rows(self.best.points[0])
        else:
            sign, anchor = -1, self._origin
        distances = np.nansum((rows - anchor)[:, self.space.numeric] ** 2, axis=1)
        return np.lexsort((sign * distances * infeasible, scores))

    def _weights(self, model: Product | Gaussian, ranked: Array, usable: int) -> Array:
        """The method's weights for the best of the rows, which come best first."""
        share = elite_fraction(self._method) * model.elite_factor()
        elites = min(max(2, round(share * len(ranked))), usable)
        if not elites:
            return np.empty(0)
        return elite_weights(
            self._method, elites, self._k, lambda: model.log_density(ranked[:elites])
        )

    def _follow_leader(self, leader: Results, row: Array) -> Results:
        """The run's best result. The model moves to a new one that lies beyond its reach."""
        if self.best is not None and not ranking.beats(leader, self.best):
            return self.best
        self.best, gaussian = leader, self.model.gaussian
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
        fits = (
            constants.FITS_IF_USEFUL
            if self.trust > constants.USEFUL_TRUST
            else constants.FITS_OTHERWISE
        )
        if self.told - self._fitted_at < size / fits:
            return
        recent = self.recent[-size:]
        recent = recent[ranking.tiers(recent) == ranking.FEASIBLE]
        if gaussian is None or len(recent) < 2 * dimension + 4:
            return
        known = self._rows(recent.points)[:, self.space.numeric]
        self._fitted_at = self.told
        self._surrogate = quadratic.Quadratic(gaussian, known, recent.losses[:, 0])
        self._injected = self._surrogate.minimum(constants.INJECTION_RADIUS * math.sqrt(dimension))
        rehearsals = round(constants.REHEARSALS * (2 * self.trust - 1))
        if rehearsals > 0:
            rng = self.setting.streams.get("rehearse", self.told)
            for _ in range(rehearsals):
                gaussian = self._rehearse(gaussian, self._surrogate, rng)
            self._model = self.model.with_gaussian(gaussian)

    def _rehearse(self, gaussian: Gaussian, surrogate: quadratic.Quadratic, rng: Rng) -> Gaussian:
        """One generation in which the surrogate stands in for the objective."""
        draws = gaussian.sample(rng, max(self._population, 2 * gaussian.population()))
        ranked = draws[surrogate(draws).argsort()]
        weights = self._weights(gaussian, ranked, len(ranked))
        return gaussian.adapt(ranked[: len(weights)], weights)

    def _keep_grids_alive(self) -> None:
        gaussian, floor = self.model.gaussian, constants.CELL_FLOOR
        if self.space.stepped.size and gaussian is not None:
            cells = self.space.cell_widths(self.model.typical())[self.space.numeric]
            least = cells * (floor + floor / math.sqrt(len(self.space.stepped)))
            self._model = self.model.with_gaussian(gaussian.at_least(least))

    def estimate(self) -> Results | None:
        """The model's centre, which averages over many results, and their median value."""
        recent = Results.concatenated([self.recent[-2 * self._population :], *self._generation])
        feasible = recent[ranking.tiers(recent) == ranking.FEASIBLE]
        if not len(feasible):
            return None
        point = self.space.to_points(self.model.typical())
        if len(feasible) < len(recent):  # the centre itself may fail, so take a point that did not
            gaps = self.space.to_rows(feasible.points) - self.model.typical()
            point = feasible.points[np.nansum(gaps**2, axis=1).argmin()]
        return Results.of(point[None], np.median(feasible.losses, axis=0, keepdims=True))


def _rank_correlation(a: Array, b: Array) -> float:
    gaps, n = a.argsort().argsort() - b.argsort().argsort(), len(a)
    return 1 - 6 * float(gaps @ gaps) / (n**3 - n)
