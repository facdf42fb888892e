"""The model and the population with which each run of CMA-ES begins."""

import numpy as np

from ...._common.limits import largest_batch
from ....methods.base import SelfSetting
from ....models.product import Product
from ....problem import Problem
from ....results import ranking
from ....results.conditions import imputed
from ....results.record import Results
from ...base import Context
from ...phase import Handover, Strategy
from . import constants
from .run import CMARun

# Restarts raise the population to at most this size.
_MOST_POPULATION = 4096
# After a lost run, the next run's spread along the axes without bounds grows by this factor.
_WIDENING = 2
# A run that carries on from the Bayesian phase is given this many of the latest results.
_HANDED_ON = 1000


class CMA(Strategy):
    """Large and small runs of CMA-ES in turn. With several objectives, a run sees only ranks."""

    @staticmethod
    def accepts(problem: Problem, method: SelfSetting) -> bool:
        return not problem.noisy

    def __init__(self, context: Context, method: SelfSetting) -> None:
        super().__init__(context, method)
        least = method.population or context.first.population()
        self._most = min(largest_batch(context.space.width), max(least, _MOST_POPULATION))
        self._population = self._least = self._large = min(least, self._most)
        self._widening = 1.0

    def next_run(self, handover: Handover) -> CMARun:
        if handover.previous is None or handover.best is None:
            model = handover.model()
            earlier = handover.latest_draws(_HANDED_ON)
        else:
            model = self._restarted(handover.restarts, handover.best, handover.previous.is_lost)
            earlier = self.context.no_results()
        # No earlier loss can be compared with the ranks that several objectives give.
        is_single = self.context.problem.objectives == 1
        minimum = ranking.feasible_loss(handover.minimum if is_single else None)
        return CMARun(self.context, self.method, model, self._population, earlier, minimum)

    def _restarted(self, count: int, incumbent: Results, is_lost: bool) -> Product:
        """Set the population of the restart that has this count, and return that run's model.

        `is_lost` says that the last run found no feasible result, and that all its scores were
        equal.
        """
        self._widening = min(_WIDENING * self._widening, 1e12) if is_lost else 1.0
        is_small = count % 2 == 1
        # A small population moves farther in as many evaluations, which a lost search needs.
        if is_small or is_lost:
            self._population = self._least
        else:
            self._population = self._large = min(constants.GROWTH * self._large, self._most)
        first = self.context.first
        if first.gaussian is None:
            return first
        space = self.context.space
        best = imputed(space.to_rows(incumbent.points), first.typical())[0, space.numeric]
        widths = first.gaussian.high - first.gaussian.low
        is_open = np.isinf(widths)
        # Along an unbounded axis the first model's mean was only a guess, so the run starts from
        # the incumbent. If the user gave no spread, the incumbent's magnitude also sets the scale,
        # unless that magnitude is so small that the value may only be an approximation of zero.
        unscaled = space.unscaled[space.numeric]
        mean = np.where(is_open | unscaled | (is_small and not is_lost), best, first.gaussian.mean)
        least = space.fine_scales[space.numeric] if count % 3 else 1
        deviations = np.where(unscaled, np.abs(best).clip(least, widths), 1.0)
        deviations *= constants.SMALL_SCALE if is_small else constants.LARGE_SCALE
        if is_lost:
            deviations = np.where(is_open, self._widening, 1.0)
        gaussian = first.gaussian.at(mean, first.gaussian.diagonal(deviations**2))
        return first.with_gaussian(gaussian)
