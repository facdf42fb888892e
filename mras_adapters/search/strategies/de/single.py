"""Differential evolution for one objective."""

import numpy as np

from ...._common import Array
from ....methods.base import SelfSetting
from ....results import ranking
from ....results.conditions import imputed
from ....results.record import Results
from ...base import Context
from . import constants
from .run import DERun, Survivors
from .survey import Survey


class ShrinkingRun(DERun):
    """A run of `length` results, in which a child competes with its parent alone.

    The population shrinks linearly. The run begins with a survey around the result `best`, and ends
    at once if the survey shows a single basin, for which CMA-ES is better.
    """

    def __init__(self, context: Context, method: SelfSetting, length: int, best: Results) -> None:
        super().__init__(context, method, context.first, constants.LINES * constants.LINE_POINTS)
        most = constants.MEMBERS_A_PARAMETER * len(context.space.free)
        self._size = max(min(length // constants.RESULTS_A_MEMBER, most), constants.LEAST_MEMBERS)
        self._length = length
        ends = self._first_rows(context.streams.get("survey", length), constants.LINES)
        origin = imputed(best.points, self.space.to_points(self._typical))[0]
        self._survey: Survey | None = Survey(context, origin, ends)

    @property
    def best(self) -> Results | None:
        return self._members[:1] if len(self._members) else None

    def propose(self, number: int, count: int, fixed: Array | None) -> Array:
        points = super().propose(number, count, fixed)
        if self._survey is not None:
            unasked = self._survey.unasked()[:count]
            points[: len(unasked)] = unasked
        return points

    def _learn(self, results: Results, asked: float) -> None:
        if self._survey is None:
            super()._learn(results, asked)
            return
        self._survey.observe(results)
        if self._survey.shows_basins:
            self._survey = None
            self.population = self._size
        else:
            self.finished = self._survey.is_over

    def _survivors(self, entrants: Results, lines: Array) -> Survivors:
        share_left = max(1 - self.told / self._length, 0)
        self.finished = not share_left
        size = constants.LEAST_MEMBERS + round(share_left * (self._size - constants.LEAST_MEMBERS))
        self.population = size
        scores = ranking.scores(entrants)
        order = scores.argsort(kind="stable")  # A child wins a tie, and so moves across plateaus.
        firsts = np.unique(lines[order], return_index=True)[1]
        places = order[np.sort(firsts)[:size]]
        leaders = min(max(round(constants.LEADING_SHARE * len(places)), 2), len(places))
        return Survivors(places, leaders)
