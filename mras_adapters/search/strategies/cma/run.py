"""One run of CMA-ES."""

import logging
import math

import numpy as np

from ...._common import Array, Rng
from ....methods.base import SelfSetting
from ....models.gaussian import Gaussian
from ....models.product import Product
from ....results import ranking
from ....results.conditions import imputed
from ....results.record import Results
from ...base import Context, TraceEntry
from ...phase import Run
from . import constants, quadratic
from .termination import Termination
from .update import Adaptation

_logger = logging.getLogger("mras_adapters")


class CMARun(Run):
    """One run of CMA-ES, which ends when a restart is due.

    Args:
        model: The model that the run begins with.
        earlier: The results that led to `model`. There are none after a restart.
        minimum: The least loss at which an earlier search has ended, or NaN.
    """

    def __init__(
        self,
        context: Context,
        method: SelfSetting,
        model: Product,
        population: int,
        earlier: Results,
        minimum: float,
    ) -> None:
        super().__init__(context, method)
        self._model = model
        self.population = population
        self._recent = earlier
        self._best = earlier[[ranking.best(earlier)]] if len(earlier) else None
        self._origin = model.typical()
        self._termination = Termination(context, minimum)
        is_single = context.problem.objectives == 1
        # In a discrete space the model would draw the best point again, if repeats were allowed.
        self._keeps_best = is_single and context.repeats.forbidden and self.space.discrete
        dimension = len(self.space.numeric)
        polytope = self.space.polytope
        self._adaptation = Adaptation(dimension, polytope.equalities if polytope else 0)
        screens = method.screening and is_single and 0 < dimension <= quadratic.MOST_DIMENSIONS
        self._window = max(quadratic.window(dimension), population) if screens else 0
        self._surrogate: quadratic.Quadratic | None = None
        # These rows of numbers take the place of draws in the next generation, the first row first.
        self._injected: list[Array] = []
        self._fitted_at = -math.inf
        # This is a running mean of the rank correlation between the surrogate and new results.
        self._correlation = 0.5

    @property
    def model(self) -> Product:
        return self._model

    @property
    def is_lost(self) -> bool:
        usable = self._best is not None and ranking.tiers(self._best)[0] == ranking.FEASIBLE
        return not usable and self._termination.saw_nothing()

    def propose(self, number: int, count: int, fixed: Array | None) -> Array:
        rng = self.context.streams.get("ask", number)
        normals = None
        if self._adaptation.is_mirrored:
            normals = self.context.streams.mirrored(number, count, len(self.space.numeric))
        rows = self.model.sample(rng, count, normals)
        # An injected row may replace one draw in every `population` asks.
        turns = range(-number % self.population, count, self.population)
        untried = (numbers for numbers in self._injected if not self._has_tried(numbers))
        for turn, numbers in zip(turns, untried, strict=False):
            rows[turn, self.space.numeric] = numbers
        return self.space.to_points(rows)

    def _has_tried(self, numbers: Array) -> bool:
        """Return whether a point of this generation, or a pending point, has these numbers."""
        told = [part.points for part in self.generation]
        points = np.vstack([*told, self.context.pending.points()])
        row = self.model.typical()
        row[self.space.numeric] = numbers
        matches = points == self.space.to_points(row)
        return bool(matches[:, self.space.numeric].all(axis=1).any())

    def _learn(self, results: Results, asked: float) -> None:
        self._recent = self._recent[-max(self._window, 2 * self.population) :].joined(results)
        self._update(results)
        if reason := self._termination.reason(self.model, self.told / (self.generations + 1)):
            _logger.info("Restart: %s.", reason)
            self.finished = True

    def _update(self, results: Results) -> None:
        size = len(results)
        if self._keeps_best and self._best is not None:
            # The best point cannot be proposed again, so its result joins every generation.
            results = results.joined(self._best)
        scores = ranking.scores(results)
        rows = self._rows(results)
        order = self._order(results, scores, rows)
        self._best = ranking.better(self._best, results[order[:1]])
        usable = rows[order[: np.isfinite(scores).sum()]]
        weights = self._weights(self.model, usable, self._selection_size(size) + len(rows) - size)
        if weights.size:
            self._model = self.model.adapt(usable[: len(weights)], weights)
            self._adapt_gaussian(rows[order], weights)
        self._injected = []
        if self._window:
            self._use_surrogate(rows[:, self.space.numeric], scores, size)
        self._keep_grids_alive()
        self._inject_mean(size)
        self._termination.record(scores[order])
        last = results[order[: len(weights)][-1:]]
        self._summary = TraceEntry.of("CMA-ES", last, len(rows), weights, self.model.spread())

    def _adapt_gaussian(self, ranked: Array, weights: Array) -> None:
        if (old := self.model.gaussian) is not None:
            new = self._adaptation.updated(old, ranked[:, self.space.numeric], weights)
            self._model = self.model.with_gaussian(self._along_equalities(new))

    def _along_equalities(self, gaussian: Gaussian) -> Gaussian:
        """Return the Gaussian without correlations between steps along and across the equalities.

        Every draw is projected onto the equalities. Only without such correlations do the projected
        draws have the distribution that the update assumes.
        """
        polytope = self.space.polytope
        if not (polytope and polytope.equalities and gaussian.full):
            return gaussian
        point = self.space.to_points(self.model.typical())
        normals = polytope.equality_normals(point)[:, self.space.numeric]
        across = np.linalg.pinv(normals) @ normals
        along = np.eye(len(across)) - across
        variance = math.exp(2 * gaussian.log_size())
        return gaussian.at(gaussian.mean, along @ gaussian.covariance @ along + variance * across)

    def _rows(self, results: Results) -> Array:
        return imputed(self.space.to_rows(results.points), self._origin)

    def _order(self, results: Results, scores: Array, rows: Array) -> Array:
        """Return the positions of the results, best first.

        Infeasible points may tie, as they do under a yes-or-no constraint. Such ties are broken by
        distance, so that the run still has a direction. If the run's best point is feasible, the
        points nearest to it come first. Otherwise the points farthest from the run's start do.
        """
        infeasible = results.violations > 0
        if not infeasible.any():
            return scores.argsort(kind="stable")
        if self._best is not None and self._best.violations[0] <= 0:
            ties = ((rows - self._rows(self._best))[:, self.space.numeric] ** 2).sum(axis=1)
        else:
            ties = -((rows - self._origin)[:, self.space.numeric] ** 2).sum(axis=1)
        return np.lexsort((ties * infeasible, scores))

    def _selection_size(self, size: int) -> float:
        """Return the size from which the method takes its share of a generation as elites.

        A large batch means few rounds, so it is used mainly to select more strictly. Mirrored
        draws estimate a slope instead, and every pair adds to that estimate.
        """
        if self._adaptation.is_mirrored:
            return size
        return float(self.population * (size / self.population) ** constants.ELITE_GROWTH)

    def _use_surrogate(self, rows: Array, scores: Array, size: int) -> None:
        """Test the last surrogate on the new generation, and fit a new surrogate if one is due.

        The new surrogate supplies the points to inject. If surrogates have been ranking results
        well, it also adapts the model through generations that need no evaluations.
        """
        if self._surrogate is not None:
            self._correlation += (_spearman(self._surrogate(rows), scores) - self._correlation) / 2
        self._surrogate = None
        if self.told - self._fitted_at < self._window / constants.FITS_A_WINDOW:
            return
        gaussian = self.model.gaussian
        recent = self._recent[-max(self._window, size) :]
        recent = recent[ranking.tiers(recent) == ranking.FEASIBLE]
        if gaussian is None or len(recent) < 2 * (rows.shape[1] + 2):
            return
        known = self._rows(recent)[:, self.space.numeric]
        self._surrogate = quadratic.Quadratic(gaussian, known, recent.losses[:, 0])
        self._fitted_at = self.told
        self._injected = self._surrogate.minima(constants.RADII[: size // self.population])
        rng = self.context.streams.get("surrogate", self.told)
        for _ in range(round(constants.SURROGATE_GENERATIONS * (2 * self._correlation - 1))):
            gaussian = self._surrogate_generation(gaussian, self._surrogate, rng)
        self._model = self.model.with_gaussian(gaussian)

    def _surrogate_generation(
        self, model: Gaussian, fun: quadratic.Quadratic, rng: Rng
    ) -> Gaussian:
        """Return the model after a generation whose points are ranked by the surrogate `fun`."""
        draws = model.sample(rng, max(self.population, 2 * model.population()))
        ranked = draws[fun(draws).argsort()]
        return self._adaptation.updated(model, ranked, self._weights(model, ranked, len(ranked)))

    def _inject_mean(self, size: int) -> None:
        """Have the model's mean evaluated now and then, where it is far better than a draw.

        That is so in many dimensions, where every draw lies far from the mean, and in the few
        rounds of a run with large batches.
        """
        gaussian = self.model.gaussian
        if gaussian is None:
            return
        if size >= 2 * self.population:
            self._injected.insert(1, gaussian.mean)
        elif self._adaptation.is_mirrored and not self.generations % constants.MEAN_INTERVAL:
            self._injected.insert(0, gaussian.mean)

    def _keep_grids_alive(self) -> None:
        """Put a floor under the deviations of parameters on a grid, so that they still change.

        The more such parameters there are, the lower the floor is.
        """
        if self.space.stepped.size and self.model.gaussian is not None:
            cells = self.space.cell_widths(self.model.typical())[self.space.numeric]
            floor = constants.CELL_FLOOR * (1 + 1 / math.sqrt(len(self.space.stepped)))
            self._model = self.model.with_gaussian(self.model.gaussian.at_least(floor * cells))


def _spearman(a: Array, b: Array) -> float:
    gaps = a.argsort().argsort() - b.argsort().argsort()
    return 1 - 6 * float(gaps @ gaps) / (len(a) ** 3 - len(a))
