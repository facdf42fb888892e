"""Where each run of annealing begins, and how long it lasts."""

import math
import sys

from ...methods.base import SelfSetting, elite_weights
from ...results import ranking
from ...results.conditions import imputed
from ...results.record import Results
from ..base import Setting
from ..warm_start import initial_model
from . import constants
from .phase import AnnealingPhase
from .places import Places


class AnnealingRestarts:
    """Makes the runs. Runs from the best result take turns with runs from the method's model."""

    def __init__(self, setting: Setting, method: SelfSetting) -> None:
        self._setting = setting
        self._method = method
        self._longest = max(
            constants.RUN_LENGTH * Places(setting.space).count ** 2, constants.FIRST_LENGTH
        )
        if setting.noisy:  # Runs could not be compared, so one run takes the whole budget.
            self._longest = sys.maxsize
        self._bests = setting.no_results()  # These are the best results at the ends of the runs.
        self._runs = 0

    def next_run(self, best: Results | None, left: int) -> AnnealingPhase:
        """Return the next run. `left` is what remains of the budget, or 0 if that is unknown."""
        if left > 0:
            length = math.ceil(left / math.ceil(left / self._longest))
        else:
            length = min(constants.FIRST_LENGTH * 2**self._runs, self._longest)
        self._runs += 1
        model = initial_model(self._setting)
        if best is None:
            return AnnealingPhase(self._setting, self._method, model, None, length)
        self._bests = self._bests.joined(best)
        elites = self._bests[ranking.scores(self._bests).argsort(kind="stable")]
        rows = imputed(self._setting.space.to_rows(elites.points), model.typical())
        densities = model.log_density(rows)
        weights = elite_weights(self._method, len(rows), self._runs, lambda: densities)
        model = model.blend(rows, weights, constants.RESTART_LEAN)
        # A run that is longer than the last one deserves the best start.
        is_fresh = self._runs % 2 == 0 and (left > 0 or length == self._longest)
        return AnnealingPhase(
            self._setting, self._method, model, None if is_fresh else best, length
        )
