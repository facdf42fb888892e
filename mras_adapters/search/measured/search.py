"""The search under noise, which interrupts the controller to measure the answer."""

import math

import numpy as np

from ..._common import Array
from ...models.product import Product
from ...problem import Problem
from ...results import ranking
from ...results.conditions import imputed
from ...results.record import Results
from ...space.conditions import Conditions
from ..base import Estimate, Proposal, Search, Status, TraceEntry
from ..controller import Controller
from ..surrogates.feasibility import feasible_estimates
from . import constants
from .measurement import Measurement

# A measured answer stands until the search has gone on for this share of its results so far.
_LASTING_SHARE = 0.2


class MeasuredSearch(Search):
    """Wraps a controller, chooses the seeds, and pauses the controller for a measurement.

    The answer is measured near the end of the budget, and when the target may be in reach.
    """

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller.context)
        self._controller = controller
        self._budget = self.context.problem.budget or 0
        self._compared, self._measured = reserve_for(self.context.problem)
        self._measurement: Measurement | None = None  # This is the measurement under way.
        self._answer: Estimate | None = None
        self._answer_expiry = 0.0
        self._target_due = constants.LEAST_MEASURED
        self._least_loss = math.inf  # This is the least loss since the last measurement.
        self._spent = 0
        self._round_start = 0
        self._later_asks = 0.0

    def update(self) -> None:
        controller = self._controller
        while controller.position < self.log.count:
            is_measuring = self._measurement is not None
            self._observe(controller.read(stops_at_end_of_round=True, is_paused=is_measuring))
            self.position = controller.position
            self._spent = controller.spent
            if not controller.rounds.left:
                self._end_round()

    def _observe(self, results: Results) -> None:
        self._later_asks = float(results.column("later_asks")[-1])
        if self._measurement is None:
            self._least_loss = min(self._least_loss, float(ranking.feasible_losses(results).min()))
        else:
            self._measurement.observe(results)

    def _end_round(self) -> None:
        last_round = self._spent - self._round_start
        self._round_start = self._spent
        # The evaluations that are in flight already have their points.
        left = self._budget - self._spent - self._later_asks
        # After one more round like the last, too few results would be left to measure with.
        is_hurried = left - last_round < constants.LEAST_MEASURED / 2
        if self._measurement is not None:
            self._measurement.end_round(self._controller.rounds.asked, is_hurried)
            self._end_measurement_if_finished(self._measurement)
        if self._measurement is not None:
            return
        if self._measured and left > 1 and (is_hurried or left <= self._compared + self._measured):
            self._measure(0 if is_hurried else self._compared, self._budget - self._spent)
        elif (
            self._spent >= self._target_due
            and self._least_loss <= self.context.problem.tolerance.target
        ):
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
            self.context, finalists, compared, length, self._controller.rounds.asked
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
            return self._controller.propose(number, count, fixed)
        return Proposal(self._measurement.propose(number, count))

    def seeds(self, number: int, count: int) -> Array:
        if self._measurement is not None:
            return self._measurement.seeds(number, count)
        numbers = np.arange(number, number + count)
        if self._controller.run is None:  # The Gaussian process assumes independent noise.
            return self.context.streams.seeds("single seed", numbers)
        return self.context.streams.seeds("pair seed", numbers // 2)

    def next_batch_size(self) -> int:
        if self._measurement is not None:
            return self._measurement.wanted()
        size = self._controller.next_batch_size()
        return min(size, self._controller.left() or size) if self._measured else size

    def _estimates(self, are_tested: bool) -> Results:
        estimates = self._controller.estimates(are_tested)
        return feasible_estimates(self.space, estimates, self.latest_draws)

    def status(self) -> Status:
        is_current = self._measurement is None and self._spent < self._answer_expiry
        return (
            Status(upper_limit=self._answer.upper_limit)
            if self._answer and is_current
            else Status()
        )

    def usual_batch_size(self) -> int:
        return self._controller.usual_batch_size()

    @property
    def model(self) -> Product:
        return self._controller.model

    @property
    def conditions(self) -> Conditions:
        return self._controller.conditions

    def latest_draws(self, count: int) -> Results:
        return self._controller.latest_draws(count)

    def awaits(self, point: Array) -> bool:
        return self._controller.awaits(point)

    def trace(self) -> list[TraceEntry]:
        return self._controller.trace()

    def estimate(self) -> Estimate | None:
        if self._measurement is not None and (measured := self._measurement.estimate()):
            return measured
        if self._answer is not None and self._spent < self._answer_expiry:
            return self._answer
        estimates = self._estimates(are_tested=False)
        return Estimate(estimates[:1]) if len(estimates) else None


def reserve_for(problem: Problem) -> tuple[int, int]:
    """Return how many results of the budget are kept for the comparison and for the measurement."""
    budget = problem.budget or 0
    if not problem.measures or problem.objectives > 1 or budget < constants.LEAST_BUDGET:
        return 0, 0
    turns = math.ceil(constants.COMPARED_SHARE * budget / constants.FINALISTS)
    measured = max(constants.LEAST_MEASURED, round(constants.MEASURED_SHARE * budget))
    return constants.FINALISTS * max(turns, 3), measured
