"""Where each run of annealing begins, and how long it lasts."""

import math
import sys

from ....methods.base import SelfSetting, elite_weights
from ....problem import Problem
from ....results import ranking
from ....results.conditions import imputed
from ....results.record import Results
from ...base import Context
from ...phase import Handover, Strategy
from ...surrogates.feasibility import feasible_estimates
from ...warm_start import LEAN, initial_model
from . import constants
from .places import Places, is_combinatorial
from .run import AnnealingRun


class Annealing(Strategy):
    """Makes the runs. Runs from the best result take turns with runs from the method's model."""

    @staticmethod
    def accepts(problem: Problem, method: SelfSetting) -> bool:
        return method.screening and problem.objectives == 1 and is_combinatorial(problem.space)

    def __init__(self, context: Context, method: SelfSetting) -> None:
        super().__init__(context, method)
        self._longest = max(
            constants.RUN_LENGTH * Places(context.space).count ** 2, constants.FIRST_LENGTH
        )
        if context.problem.noisy:  # Runs could not be compared, so one run takes the whole budget.
            self._longest = sys.maxsize
        self._bests = context.no_results()  # These are the best results at the ends of the runs.
        self._runs = 0

    def _best(self, handover: Handover) -> Results | None:
        """Return the result from which a run may go on."""
        if handover.best is None or not self.context.problem.noisy:
            return handover.best
        best = feasible_estimates(self.context.space, handover.estimates(), handover.latest_draws)
        return best[:1] if len(best) else None

    def next_run(self, handover: Handover) -> AnnealingRun:
        best = self._best(handover)
        left = handover.left
        if left > 0:
            length = math.ceil(left / math.ceil(left / self._longest))
        else:
            length = min(constants.FIRST_LENGTH * 2**self._runs, self._longest)
        self._runs += 1
        model = initial_model(self.context)
        if best is None:
            return AnnealingRun(self.context, self.method, model, None, length)
        self._bests = self._bests.joined(best)
        elites = self._bests[ranking.scores(self._bests).argsort(kind="stable")]
        rows = imputed(self.context.space.to_rows(elites.points), model.typical())
        count = len(rows)
        densities = model.log_density(rows)
        weights = elite_weights(self.method, self._runs, lambda _: densities, count, (count, count))
        model = model.blend(rows, weights, LEAN)
        # A run that is longer than the last one deserves the best start.
        is_fresh = self._runs % 2 == 0 and (left > 0 or length == self._longest)
        return AnnealingRun(self.context, self.method, model, None if is_fresh else best, length)
