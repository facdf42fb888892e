"""The papers' loop: draw from the mixture, weigh one iteration's results, fit, smooth."""

import math

import numpy as np
from scipy.special import stdtrit

from .._common import Array, Rng
from ..methods.base import Rule, Update
from ..methods.weights import effective_size
from ..models.product import Product
from ..results import ranking
from ..results.conditions import imputed
from ..results.points import agree
from ..results.record import NOT_DRAWN, Results
from .base import Context, Estimate, Proposal, Search, Status, TraceEntry, with_values
from .measured.measurement import mean_and_error

# Under noise, iteration k evaluates each of its points M_k = ⌈2 × 1.05^k⌉ times.
FIRST_OBSERVATIONS, OBSERVATION_GROWTH = 2, 1.05
_MOST_OBSERVATIONS = 10_000
# This is the chance that any true mean of an iteration lies above its upper limit.
_RISK = 0.001


class PublishedSearch(Search):
    """The search of a published form. An iteration takes the log from `position` up to `due`."""

    def __init__(self, context: Context, rule: Rule, model: Product) -> None:
        super().__init__(context)
        self._rule, self._model = rule, model
        self._trace: list[TraceEntry] = []
        self._marker: Results | None = None  # the result that set the threshold
        self._stalled = False
        self._estimate: Estimate | None = None
        self.due = 0
        self._begin_iteration()

    def _begin_iteration(self) -> None:
        self._noisy_points: tuple[Array, Array] | None = None
        self._size, observations = self._rule.sample_size, 1
        if self.context.problem.noisy:
            grown = FIRST_OBSERVATIONS * OBSERVATION_GROWTH ** min(self._rule.k, 200)
            observations = min(math.ceil(grown), _MOST_OBSERVATIONS)
        self.position, self.due = self.due, self.due + self._size * observations

    def _undrawn(self) -> int:
        """Return 1 if the first iteration has yet to skip the caller's start, and otherwise 0.

        The start is the first result in the log. It was not drawn, so it takes no part in updates.
        """
        if self.position or not self.log.count:
            return 0
        return int(self.log.between(0, 1).log_densities[0] == NOT_DRAWN)

    @property
    def model(self) -> Product:
        return self._model

    def trace(self) -> list[TraceEntry]:
        return self._trace

    def usual_batch_size(self) -> int:
        return self.due - self.position

    def next_batch_size(self) -> int:
        return self.due + self._undrawn() - self.log.count

    def propose(self, number: int, count: int, fixed: Array | None) -> Proposal:
        proposal = self._propose(number, count)
        if fixed is not None or not self._rule.uses_densities:
            proposal = Proposal(with_values(proposal.points, fixed))
        if self.space.region is None and not self.space.conditions:
            return proposal
        # A repaired or masked point differs from its draw, so its density cannot be found later.
        return Proposal(self.space.repaired(proposal.points, fixed), proposal.log_densities)

    def _propose(self, number: int, count: int) -> Proposal:
        if not self.context.problem.noisy:
            rows = self._draw(self.context.streams.get("ask", number), count)
            # The update can compute the densities only if it has the same model and the same rows.
            # So all the points must belong to this iteration, and none may be rounded to a grid.
            can_wait = count <= self.next_batch_size() and not self.space.stepped.size
            return Proposal(self.space.to_points(rows), lambda: self._log_density(rows), can_wait)
        if self._noisy_points is None:
            rows = self._draw(self.context.streams.get("iteration", self._rule.k), self._size)
            points, densities = self.space.to_points(rows), self._log_density(rows)
            self._noisy_points = points, densities
            if self._stalled and self._marker is not None:
                # The result that set the threshold may have been lucky, so measure it again.
                again = self.space.snap(self._marker.points[0].copy())
                points[0], densities[0] = np.where(np.isnan(again), points[0], again), np.nan
        turns = np.arange(number, number + count) % self._size
        points, densities = self._noisy_points
        return Proposal(points[turns], lambda: densities[turns])

    def _draw(self, rng: Rng, count: int) -> Array:
        """Draw rows from the mixture of the current model and the first model (MRAS₁'s step 1)."""
        rows = self.model.sample(rng, count)
        explorers = np.flatnonzero(rng.random(count) < self._rule.mixing)
        if explorers.size:
            rows[explorers] = self.context.first.sample(rng, len(explorers))
        return rows

    def _log_density(self, rows: Array) -> Array:
        mixing, current = self._rule.mixing, self.model.log_density(rows)
        if not mixing:
            return current
        first = self.context.first.log_density(rows)
        return np.logaddexp(np.log1p(-mixing) + current, math.log(mixing) + first)

    def update(self) -> None:
        while self.log.count >= self.due:
            self._iterate()

    def _rows(self, points: Array) -> Array:
        return imputed(self.space.to_rows(points), self.context.first.typical())

    def _iterate(self) -> None:
        if self._undrawn():
            self.position, self.due = 1, self.due + 1
            return
        rule, results = self._rule, self.log.between(self.position, self.due)
        if self.context.problem.noisy:
            results = self._averaged(results)
        if self._marker is None:
            scores = ranking.scores(results)
        else:
            # With constraints or several objectives, a score depends on the other results. So the
            # result that set the threshold is scored again, together with the new results.
            together = ranking.scores(_outcomes(results).joined(_outcomes(self._marker)))
            scores, rule.threshold = together[:-1], float(together[-1])
        update = rule.step(scores, lambda chosen: self._densities_of(results[chosen]))
        self._stalled = rule.marker is None
        if rule.marker is not None:
            self._marker = results[[rule.marker]]
        if update is not None:
            rows = self._rows(results.points[update.chosen])
            self._model = self.model.blend(rows, update.weights, update.step, update.how)
        self._trace.append(self._entry(results, scores, update))
        self._begin_iteration()

    def _entry(self, results: Results, scores: Array, update: Update | None) -> TraceEntry:
        """Return the trace entry of the iteration that has just ended."""
        rule = self._rule
        last = self._marker or results[np.flatnonzero(scores == rule.threshold)[:1]]
        return TraceEntry(
            label=rule.label,
            threshold=ranking.feasible_loss(last or None),
            sample_size=self._size,
            elites=rule.elites,
            effective_sample_size=math.nan if update is None else effective_size(update.weights),
            spread=self.model.spread(),
            quantile=rule.quantile,
            temperature=rule.temperature,
            position=self.due,
        )

    def _densities_of(self, results: Results) -> Array:
        """Return the log densities that were recorded for the results.

        A point without a recorded density counts as a draw from the current mixture.
        """
        densities = results.log_densities.copy()
        unknown = np.isnan(densities)
        if unknown.any():
            densities[unknown] = self._log_density(self._rows(results.points[unknown]))
        return np.fmax(densities, -1e300)

    def _averaged(self, results: Results) -> Results:
        """Return one result for each distinct point, with the mean of that point's outcomes.

        If the point that set the threshold was evaluated again, its new mean replaces the old one.
        """
        means = averaged(results)
        if self._marker is not None and self._stalled:
            again = agree(self.space, means.points, self._marker.points, is_exact=True)
            if again.any():
                self._marker = means[[again.argmax()]]
        best = means[[ranking.best(means)]]
        is_own = agree(self.space, results.points, best.points, is_exact=True)
        self._estimate = _estimate_at(best, results[is_own], len(means))
        return means

    def estimate(self) -> Estimate | None:
        return self._estimate

    def status(self) -> Status:
        limit = math.inf if self._estimate is None else self._estimate.upper_limit
        return Status(stop=self._rule.stop, upper_limit=limit)

    def seeds(self, number: int, count: int) -> Array:
        """Return seeds such that all points of an iteration meet the same seeds, each once."""
        observations = self.usual_batch_size() // self._size
        turns = np.arange(number, number + count) // self._size % observations
        return self.context.streams.seeds(f"seed of iteration {self._rule.k}", turns)


def _estimate_at(best: Results, results: Results, points: int) -> Estimate:
    """Return the estimate for the best of so many `points`, whose observations are `results`.

    The best mean is lucky, so it gets no standard error. Its upper limit allows for that luck by
    Bonferroni's correction.
    """
    losses = results.losses[:, 0]
    if len(losses) < 2 or ranking.tiers(best)[0] != ranking.FEASIBLE:
        return Estimate(best)
    mean, error = mean_and_error(losses)
    return Estimate(best, upper_limit=mean + stdtrit(len(losses) - 1, 1 - _RISK / points) * error)


def averaged(results: Results) -> Results:
    """Return one result for each distinct point, with the mean of that point's outcomes."""
    keys = np.where(np.isnan(results.points), np.inf, results.points)
    _, first, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    sums = np.zeros((len(first), results.outcomes.shape[1]))
    np.add.at(sums, groups.ravel(), results.outcomes)
    means = Results(results.points[first], sums / np.bincount(groups.ravel())[:, None])
    means.column("seed")[:] = np.nan
    return means


def _outcomes(results: Results) -> Results:
    """Return the results without their points and details, which scoring does not need."""
    return Results(results.points[:, :0], results.outcomes)
