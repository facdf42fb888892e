"""The controller under noise, which also decides when the answer is measured."""

import math

import numpy as np

from ..._common import Array
from ...methods.base import SelfSetting
from ...models.product import Product
from ...results import ranking
from ...results.conditions import imputed
from ...results.record import Results
from ..base import Estimate, Proposal, Setting
from ..controller import Controller
from ..phase import Run
from . import constants, feasibility
from .measurement import Measurement
from .phase import NoisyPhase

# A measured answer stands until the search has gone on for this share of its results so far.
_LASTING_SHARE = 0.2


class NoisyController(Controller):
    """Runs the Bayesian phase and then one evolution strategy, or annealing in a discrete space.

    A measurement interrupts them near the end of the budget, and when the target may be in reach.
    """

    def __init__(self, setting: Setting, method: SelfSetting) -> None:
        self._budget = setting.budget or 0
        self._compared, self._measured = _reserve(setting)
        self._measurement: Measurement | None = None  # This is the measurement under way.
        self._answer: Estimate | None = None
        self._answer_expiry = 0.0
        self._target_due = constants.LEAST_MEASURED
        self._least_loss = math.inf  # This is the least loss since the last measurement.
        self._round_start = 0
        self._later_asks = 0.0
        super().__init__(setting, method)

    def _first_run(self, model: Product, earlier: Results) -> Run:
        if self._annealing is not None:
            return super()._first_run(model, earlier)
        return NoisyPhase(self.setting, self._method, model, self._left() or None)

    def _left(self) -> int:
        return max(self._budget - self._compared - self._measured - self._spent, 0)

    def _best_start(self) -> Results | None:
        estimates = self._estimates(are_tested=False) if self.start else self.setting.no_results()
        return estimates[:1] if len(estimates) else None

    @property
    def converged(self) -> bool:
        return False

    def _stops_at_end_of_round(self) -> bool:
        return True

    def _observe(self, results: Results) -> None:
        self._later_asks = float(results.column("later_asks")[-1])
        if self._measurement is None:
            self._least_loss = min(self._least_loss, float(ranking.feasible_losses(results).min()))
            super()._observe(results)
        else:
            self._count(results)
            self._measurement.observe(results)

    def _advance(self) -> None:
        super()._advance()
        if self._rounds.left:
            return
        last_round = self._spent - self._round_start
        self._round_start = self._spent
        # The evaluations that are in flight already have their points.
        left = self._budget - self._spent - self._later_asks
        # After one more round like the last, too few results would be left to measure with.
        is_hurried = left - last_round < constants.LEAST_MEASURED / 2
        if self._measurement is not None:
            self._measurement.end_round(self._rounds.asked, is_hurried)
            self._end_measurement_if_finished(self._measurement)
        if self._measurement is not None:
            return
        if self._measured and left > 1 and (is_hurried or left <= self._compared + self._measured):
            self._measure(0 if is_hurried else self._compared, self._budget - self._spent)
        elif self._spent >= self._target_due and self._least_loss <= self.setting.tolerance.target:
            length = max(constants.LEAST_MEASURED, constants.MEASURED_SHARE * self._spent)
            if (
                not self._measured
                or left <= 0
                or left > 2 * length + self._compared + self._measured
            ):
                self._measure(0, int(length + self._later_asks))

    def _measure(self, compared: int, length: int) -> None:
        finalists = self._estimates(are_tested=compared > 0).points[: constants.FINALISTS]
        if not len(finalists):
            return
        # A result lacks the parameters that it did not use, and a proposal must have them all.
        usual = self.space.to_points(self.model.typical())
        finalists = imputed(finalists, usual)
        self._measurement = Measurement(
            self.setting, finalists, compared, length, self._rounds.asked
        )
        self._least_loss = math.inf
        self._target_due = self._spent + (1 + constants.TARGET_PAUSE) * length

    def _end_measurement_if_finished(self, measurement: Measurement) -> None:
        if measurement.finished:
            self._measurement = None
            self._answer = measurement.estimate()
            self._answer_expiry = (1 + _LASTING_SHARE) * self._spent

    def propose(self, number: int, count: int, fixed: Array | None) -> Proposal:
        if self._measurement is None or fixed is not None:
            return super().propose(number, count, fixed)
        return Proposal(self._measurement.propose(number, count))

    def seeds(self, number: int, count: int) -> Array:
        if self._measurement is not None:
            return self._measurement.seeds(number, count)
        numbers = np.arange(number, number + count)
        if self._run is None:  # The Gaussian process assumes independent noise.
            return self.setting.streams.seeds("single seed", numbers)
        return self.setting.streams.seeds("pair seed", numbers // 2)

    def next_batch_size(self) -> int:
        if self._measurement is not None:
            return self._measurement.wanted()
        size = super().next_batch_size()
        return min(size, self._left() or size) if self._measured else size

    def _estimates(self, are_tested: bool) -> Results:
        """Return the points that the global phase believes to be best and feasible, best first."""
        estimates = self._active.estimates(are_tested)
        if not len(estimates) and self._bayes is not None:
            estimates = self._bayes.estimates(are_tested)
        if not len(estimates):
            return estimates
        seen = self.latest_draws(feasibility.WINDOW)
        estimates = estimates[feasibility.safest_first(self.space, seen, estimates.points)]
        return estimates if self.space.region is None else self._allowed(estimates)

    def _allowed(self, estimates: Results) -> Results:
        """Return the first few estimates, repaired, without those that a function refuses.

        An estimate may be a mean of feasible points, which need not be feasible itself.
        """
        region = self.space.region
        assert region is not None
        estimates = estimates[: 2 * constants.FINALISTS].copy()
        points = self.space.conditions.masked(region.repaired(estimates.points))
        estimates.points = np.where(np.isnan(estimates.points), np.nan, points)
        return estimates[np.array([region.allows(point) for point in estimates.points])]

    def estimate(self) -> Estimate | None:
        if self._measurement is not None and (measured := self._measurement.estimate()):
            return measured
        if self._answer is not None and self._spent < self._answer_expiry:
            return self._answer
        estimates = self._estimates(are_tested=False)
        return Estimate(estimates[:1]) if len(estimates) else None

    def upper_limit(self) -> float:
        is_current = self._measurement is None and self._spent < self._answer_expiry
        return self._answer.upper_limit if self._answer and is_current else math.inf


def _reserve(setting: Setting) -> tuple[int, int]:
    """Return how many results of the budget are kept for the comparison and for the measurement."""
    budget = setting.budget or 0
    if not setting.measures or setting.objectives > 1 or budget < constants.LEAST_BUDGET:
        return 0, 0
    turns = math.ceil(constants.COMPARED_SHARE * budget / constants.FINALISTS)
    measured = max(constants.LEAST_MEASURED, round(constants.MEASURED_SHARE * budget))
    return constants.FINALISTS * max(turns, 3), measured
