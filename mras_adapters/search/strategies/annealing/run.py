"""One run of annealing."""

import math

import numpy as np

from ...._common import Array, Rng
from ....methods.base import SelfSetting
from ....models.product import Product
from ....results import ranking
from ....results.points import agree
from ....results.record import Results
from ...base import Context, TraceEntry, with_values
from ...bayes.constants import DESIGN_SIZE
from ...phase import Run
from . import constants, features, moves
from .places import Places
from .regression import MoveRegression

# The features of at most this many points of one round are computed, for the model or to screen.
_MOST_SCREENED = 64
# The step of the numbers stays between this value and its inverse, in the first model's deviations.
_LEAST_STEP = 1e-9


class AnnealingRun(Run):
    """Moves from a current point, and accepts a worse result the less often the longer it has run.

    Args:
        model: The model from which the start, and the values of other parameters, are drawn.
        start: The result to begin from, or None to begin from the best of a few draws.
        length: The number of results over which the run cools, and after which it is finished.
    """

    def __init__(
        self,
        context: Context,
        method: SelfSetting,
        model: Product,
        start: Results | None,
        length: int,
    ) -> None:
        super().__init__(context, method)
        self._model = model
        self._length = length
        self._places = Places(self.space)
        self._regression = MoveRegression()
        usual = min((context.problem.budget or 0) // constants.ROUNDS, constants.CANDIDATES)
        self._batch = method.population or max(usual, 1)
        self._current: Results | None = None
        self._point = self.space.to_points(model.typical())
        self._samples = 0  # The current result is the mean of this many results.
        # Under noise, this is the last current result that was confirmed by a second sample.
        self._confirmed = context.no_results()
        self._usual_change = 0.0
        self._changes = 0
        self._step = 1.0  # This scales the moves of the numbers, in the first model's deviations.
        # These moves from the current point, each with its rise, have yet to be learned.
        self._unlearned: list[tuple[Array, float]] = []
        self._learned_at = 0
        self._shortlist = context.no_results().points
        self.population = max(DESIGN_SIZE, self._batch)
        if start is not None:
            self._move_to(start)

    @property
    def model(self) -> Product:
        return self._model

    def _move_to(self, result: Results) -> None:
        if self._current is not None and self._rises(self._current, result)[0] == -math.inf:
            # The result is of a better tier, whose changes have another scale.
            self._changes = 0
            self._usual_change = 0.0
        self._current = result
        # A result lacks the parameters that it did not use, and those keep their values.
        self._point = self.space.snap(with_values(self._point, result.points[0]))
        self._samples = 1
        self.population = self._batch

    def propose(self, number: int, count: int, fixed: Array | None) -> Array:
        rng = self.context.streams.get("ask", number)
        if self._current is None:
            points = self.space.to_points(self.model.sample(rng, count))
            if (advice := self.context.problem.advice) is not None:
                firsts = advice.firsts[number : number + count]
                points[: len(firsts)] = self.space.snap(with_values(points[: len(firsts)], firsts))
            return points
        points = self._moves(number, count, fixed, rng)
        if len(points) < count:
            points = np.vstack([points, self._far_moves(rng, count - len(points))])
        return points

    def _moves(self, number: int, count: int, fixed: Array | None, rng: Rng) -> Array:
        """Return up to `count` points near the current point that are not repeats."""
        others = self._places.others
        share = min(0.5, 2 * len(others) / (len(others) + self._places.count))
        steps = rng.binomial(count, share) if others.size else 0
        points = self._number_moves(rng, steps) if steps else self._shortlist[:0]
        # A batch, or an ask while many points are pending, needs more moves than the shortlist has.
        for is_shortlisted in (True, False) if count == 1 else (False,):
            more = self._shortlisted() if is_shortlisted else self._screened(rng, count)
            points = with_values(np.vstack([points, more]), fixed)
            points = points[self.context.repeats.new(points, count, self.conditions)]
            if len(points) == count:
                break
        if self.context.problem.noisy:
            points = np.vstack([points, self._far_moves(rng, count - len(points))])
            points[-number % constants.REPEAT_INTERVAL :: constants.REPEAT_INTERVAL] = self._point
        return points

    def _shortlisted(self) -> Array:
        """Return screened moves, which serve the asks until the regression learns again."""
        if not len(self._shortlist):
            rng = self.context.streams.get("shortlist", self._learned_at)
            self._shortlist = self._screened(rng, 1)[: constants.CANDIDATES // 2]
        return self._shortlist

    def _screened(self, rng: Rng, count: int) -> Array:
        """Return more than `count` points that are one move away, the most promising first."""
        starts = np.tile(self._point, (constants.CANDIDATES + 2 * (count - 1), 1))
        candidates = self.space.snap(moves.neighbours(self._places, starts, rng))
        screened = candidates[:_MOST_SCREENED]
        changes = features.changes(self._places, screened, self._point)
        means, deviations = self._regression.predict(changes)
        screened[:] = screened[(means - deviations).argsort(kind="stable")]
        return candidates

    def _number_moves(self, rng: Rng, count: int) -> Array:
        """Return the current point with steps in its other parameters, as in a (1+1) strategy."""
        others = self._places.others
        row = self.space.to_rows(self._point)
        is_changed = rng.random((count, len(others))) < 0.5
        is_changed[np.arange(count), rng.integers(len(others), size=count)] = True
        sizes = np.maximum(self._step, self.space.cell_widths(row)[others])
        steps = row[others] + sizes * rng.standard_normal(is_changed.shape)
        rows = self.model.sample(rng, count)  # A custom family has no steps, and is drawn afresh.
        rows[:, others] = np.where(np.isin(others, self.space.numeric), steps, rows[:, others])
        points = np.tile(self._point, (count, 1))
        moved = self.space.to_points(rows)[:, others]
        points[:, others] = np.where(is_changed, moved, points[:, others])
        fixed = self._point.copy()
        fixed[others] = np.nan
        return self.space.pulled(points, fixed)

    def _far_moves(self, rng: Rng, count: int) -> Array:
        """Return points that are two moves away, for when the nearer points have been tried."""
        points = np.tile(self._point, (count, 1))
        for _ in range(2):
            points = moves.neighbours(self._places, points, rng)
        return self.space.snap(points)

    def sample_nearby(self, rng: Rng, count: int) -> Array:
        return self.space.to_rows(self._far_moves(rng, count))

    def _learn(self, results: Results, asked: float) -> None:
        self.finished = self.told >= self._length
        size = len(results)
        if self._current is not None and self.context.problem.noisy:
            results = self._without_repeats(self._current, results)
        if len(results):
            best = ranking.best(results) if len(results) > 1 else 0
            if self._current is None:
                self._move_to(results[[best]])
            else:
                rises = self._rises(self._current, results)
                is_step = self._has_other_numbers(results.points)
                self._adapt_step(rises[is_step])
                moved = zip(results.points[~is_step], rises[~is_step].tolist(), strict=True)
                self._unlearned += moved
                is_accepted = self._accepts(float(rises[best]), is_step[best])
                if is_accepted or len(self._unlearned) >= constants.SHORTLIST_USES:
                    self._learn_moves()
                if is_accepted:
                    self._move_to(results[[best]])
        loss = ranking.feasible_loss(self._current)
        self._summary = TraceEntry("annealing", loss, size, temperature=self._temperature())

    def _without_repeats(self, current: Results, results: Results) -> Results:
        """Average the results at the current point into its result, and return the others."""
        is_repeat = agree(self.space, results.points, self._point, is_exact=True)
        self._current = current = current.copy()
        for repeat in results[is_repeat & np.isfinite(results.losses[:, 0])].records():
            self._samples += 1
            current.losses[0] += (repeat.losses - current.losses[0]) / self._samples
            current.violations[0] += (repeat.violation - current.violations[0]) / self._samples
        if self._samples > 1:
            self._confirmed = current
        return results[~is_repeat]

    def _rises(self, current: Results, results: Results) -> Array:
        """Return how much worse each result is than the current one.

        Between tiers the rise is infinite. Among infeasible results it is that of the violation.
        """
        tier = ranking.tiers(current)[0]
        steps = ranking.tiers(results) - tier
        if tier == ranking.INFEASIBLE:
            rises = results.violations - current.violations[0]
        else:
            rises = results.losses[:, 0] - current.losses[0, 0]
        rises = np.where(np.isnan(rises), 0, rises.clip(-1e100, 1e100))
        return np.where(steps == 0, rises, np.copysign(np.inf, steps))

    def _has_other_numbers(self, points: Array) -> Array:
        others = self._places.others
        return np.asarray((np.abs(points[:, others] - self._point[others]) > 0).any(axis=1))

    def _adapt_step(self, rises: Array) -> None:
        """Adapt the step of the numbers by the one-fifth rule.

        The form is that of Kern and others (2004, doi:10.1023/B:NACO.0000023416.59689.4e).
        """
        if rises.size:
            exponent = (np.mean(rises < 0) - 1 / 5) / (3 * (1 - 1 / 5))
            self._step = min(max(self._step * math.exp(exponent), _LEAST_STEP), 1 / _LEAST_STEP)

    def _learn_moves(self) -> None:
        """Teach the regression by how much the latest moves have raised the loss."""
        unlearned = self._unlearned[:_MOST_SCREENED]
        self._unlearned = []
        self._learned_at = self.told
        self._shortlist = self._shortlist[:0]
        if not unlearned:
            return
        points = with_values(self._point, np.array([point for point, _ in unlearned]))
        changes = features.changes(self._places, points, self._point)
        for row, (_, rise) in enumerate(unlearned):
            limit = constants.CLIPPING * self._usual_change
            if 0 < abs(rise) < math.inf:
                self._changes += 1
                limit = limit or abs(rise)
                excess = min(abs(rise), limit) - self._usual_change
                self._usual_change += excess / min(self._changes, constants.WINDOW)
            target = min(max(rise, -limit), limit)
            self._regression.learn([group[row : row + 1] for group in changes], target)

    def _accepts(self, rise: float, is_step: bool) -> bool:
        """Decide by the annealing rule. An equal result is accepted, to cross plateaus.

        A step in the numbers is never accepted uphill, since that would undo their fine tuning.
        """
        if rise <= 0 or is_step:
            return rise <= 0
        rng = self.context.streams.get("acceptance", self.told)
        return rise <= self._temperature() * rng.exponential()

    def _temperature(self) -> float:
        share = constants.FIRST_TEMPERATURE * constants.COOLING ** (self.told / self._length)
        return float(share * self._usual_change)

    def estimates(self, are_tested: bool) -> Results:
        if self._current is None:
            return self._confirmed
        results = self._current if self._samples > 1 else self._confirmed.joined(self._current)
        return results[ranking.tiers(results) == ranking.FEASIBLE]
