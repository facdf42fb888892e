"""The global phase under noise."""

import math

import numpy as np

from ...._common import Array
from ...._common.limits import largest_batch
from ....methods.base import SelfSetting
from ....models.gaussian import Gaussian
from ....models.product import Product
from ....results import ranking
from ....results.conditions import imputed
from ....results.record import Results
from ...base import Context, TraceEntry
from ...phase import Run
from ...rounds import are_stale
from . import constants
from .update import NaturalGradient, parts_of

# While no result is usable, the model doubles in each generation until it has grown by this factor.
_MOST_WIDENING = 1e12


class NESRun(Run):
    """An evolution strategy that never restarts, and whose generations grow.

    Args:
        model: The model that the phase begins with.
        length: How many results the phase can expect, or None if that is unknown.
    """

    def __init__(
        self, context: Context, method: SelfSetting, model: Product, length: int | None
    ) -> None:
        super().__init__(context, method)
        self._length = length
        self._least = method.population or model.population()
        self._gradient = NaturalGradient(len(self.space.numeric))
        self._model = model
        # The sampling model's deviations are this share of those that it has away from the bounds.
        self._bound_shares = np.ones(len(self.space.numeric))
        if (gaussian := model.gaussian) is not None:
            is_full = method.covariance == "full" or len(gaussian.mean) <= constants.FULL_UP_TO
            if gaussian.full and not is_full:
                variances = gaussian.deviations**2
                gaussian = Gaussian(gaussian.mean, variances, gaussian.low, gaussian.high)
            self._take(gaussian)
        self._recent = context.no_results()  # These are the results of the last generation.
        self._unpaired = context.no_results()
        # This list holds the count of results, and the model's mean, after each generation.
        self._means: list[tuple[int, Array]] = []
        self._updated_at = 0.0  # The asks before this number were drawn before the last update.
        self.population = self._next_population()

    @property
    def model(self) -> Product:
        return self._model

    def _next_population(self) -> int:
        """Return an even population, which grows from a half to one and a half of its average."""
        usual = 2 * self.told / constants.GENERATIONS
        left = math.inf
        if self._length is not None and self.told < self._length:
            usual = (self._length / 2 + self.told) / constants.GENERATIONS
            left = self._length - self.told
        size = 2 * math.ceil(max(self._least, usual) / 2)
        if left < 1.5 * size:
            size = max(int(left), 2)
        return min(size, largest_batch(self.space.width))

    def propose(self, number: int, count: int, fixed: Array | None) -> Array:
        streams = self.context.streams
        normals = streams.mirrored(number, count, len(self.space.numeric))
        rows = self.model.sample(streams.get("ask", number), count, normals)
        return self.space.to_points(rows)

    def _learn(self, results: Results, asked: float) -> None:
        self._recent = results
        scores = ranking.scores(results)
        order = scores.argsort(kind="stable")
        ranked = self._rows(results)[order[: np.isfinite(scores).sum()]]
        weights = self._weights(self.model, ranked, len(results))
        if weights.size:
            self._model = self.model.adapt(ranked[: len(weights)], weights)
        if self.model.gaussian is not None:
            self._update_gaussian(self.model.gaussian, self._paired(results))
        self._updated_at = asked
        self._means.append((self.told, self.model.typical()))
        last = results[order[: len(weights)][-1:]]
        self._summary = TraceEntry.of("NES", last, len(results), weights, self.model.spread())
        self.population = self._next_population()

    def _rows(self, results: Results) -> Array:
        return imputed(self.space.to_rows(results.points), self.model.typical())

    def _paired(self, results: Results) -> Results:
        """Return the results to learn from. A result may wait one generation for its partner."""
        together = self._unpaired.joined(results)
        pairs = together.column("number") // 2
        _, groups, sizes = np.unique(pairs, return_inverse=True, return_counts=True)
        waits = (sizes[groups] == 1) & ~np.isnan(pairs)
        waits[: len(self._unpaired)] = False
        if waits.all():
            waits[:] = False
        self._unpaired = together[waits]
        return together[~waits]

    def _update_gaussian(self, gaussian: Gaussian, results: Results) -> None:
        scores = ranking.scores(results)
        is_feasible = ranking.tiers(results) == ranking.FEASIBLE
        if not is_feasible.any() and scores.min() == scores.max():
            # Nothing gives a lead, so look farther afield.
            if gaussian.deviations.max() < _MOST_WIDENING:
                self._take(self._freed(gaussian.at(gaussian.mean, 4 * gaussian.covariance)))
            return
        finite = scores[np.isfinite(scores)].clip(-1e100, 1e100)
        # A failure counts as worse than the worst value, by the range of the values.
        losses = scores.clip(-1e100, finite.max() + (np.ptp(finite) or abs(finite[0]) or 1))
        parts = parts_of(losses, results.column("number") // 2)
        rows = self._rows(results)[:, self.space.numeric]
        is_stale = are_stale(results, self._updated_at)
        self._take(self._freed(self._gradient.updated(gaussian, rows, parts, is_stale)))

    def _freed(self, gaussian: Gaussian) -> Gaussian:
        """Return the sampling Gaussian as it would be away from the bounds."""
        return gaussian.at(gaussian.mean, gaussian.covariance / gaussian.outer(self._bound_shares))

    def _take(self, gaussian: Gaussian) -> None:
        """Sample from this Gaussian from now on, but narrowed near the bounds.

        A wide model at a bound would draw its points far from its own mean. This narrowing is the
        affine scaling of interior-point methods (Dikin, 1967).
        """
        room = np.minimum(gaussian.mean - gaussian.low, gaussian.high - gaussian.mean)
        shares = room / (constants.BOUND_DISTANCE * gaussian.deviations)
        shares = shares.clip(constants.LEAST_NEAR_BOUND, 1)
        cells = self.space.cell_widths(self.model.with_gaussian(gaussian).typical())
        least = constants.CELL_FLOOR * cells[self.space.numeric]
        self._bound_shares = np.maximum(shares, least / gaussian.deviations)
        covariance = gaussian.covariance * gaussian.outer(self._bound_shares)
        self._model = self.model.with_gaussian(gaussian.at(gaussian.mean, covariance))

    def estimates(self, are_tested: bool) -> Results:
        """Return the averaged mean, the latest mean, and then the usable recent results.

        The recent results are sorted by their distance from the averaged mean. Each point has the
        mean of the recent losses as its loss. If some recent results were not usable, the means may
        not be usable either, and are left out unless the points `are_tested`.
        """
        recent = Results.concatenated([self._recent, *self.generation])
        usable = recent[ranking.tiers(recent) == ranking.FEASIBLE]
        if not len(usable):
            return usable
        latest = self.model.typical()
        averaged = latest.copy()
        since = (1 - constants.AVERAGED_SHARE) * self.told
        if means := [mean[self.space.numeric] for told, mean in self._means if told >= since]:
            averaged[self.space.numeric] = np.mean(means, axis=0)
        distances = ((self._rows(usable) - averaged) ** 2).sum(axis=1)
        points = usable.points[distances.argsort(kind="stable")]
        if are_tested or len(usable) == len(recent):
            points = np.vstack([self.space.to_points(np.array([averaged, latest])), points])
        return Results.of(points, (usable.losses / len(usable)).sum(axis=0, keepdims=True))
