"""The model and the population with which each further run of CMA-ES begins."""

import numpy as np

from ..._common import largest_batch
from ...methods.base import SelfSetting
from ...models.product import Product
from ...results.conditions import imputed
from ...results.record import Results
from ..base import Setting
from . import constants

_MOST_POPULATION = 4096


class Restarts:
    """Chooses how each restart begins. `population` is the population for the latest run."""

    def __init__(self, setting: Setting, method: SelfSetting) -> None:
        self._setting = setting
        least = method.population or setting.first.population()
        self._most = min(largest_batch(setting.space.width), max(least, _MOST_POPULATION))
        self.population = self._least = self._large = min(least, self._most)
        self.count = 0
        self._widening = 1.0

    def restarted(self, incumbent: Results, is_lost: bool) -> Product:
        """Count a restart, set the new run's population, and return the new run's model.

        `is_lost` says that the last run found no feasible result, and that all its scores were
        equal.
        """
        self.count += 1
        self._widening = min(constants.GROWTH * self._widening, 1e12) if is_lost else 1.0
        is_small = self.count % 2 == 1
        if is_small or is_lost:  # a small population wanders farther
            self.population = self._least
        else:
            self.population = self._large = min(constants.GROWTH * self._large, self._most)
        first = self._setting.first
        if first.gaussian is None:
            return first
        space = self._setting.space
        best = imputed(space.to_rows(incumbent.points), first.typical())[0, space.numeric]
        widths = first.gaussian.high - first.gaussian.low
        is_open = np.isinf(widths)
        # Along an unbounded axis the first model's mean was only a guess, so the run starts from
        # the incumbent. If the user gave no spread, the incumbent's magnitude also sets the scale,
        # unless that magnitude is so small that the value may only be an approximation of zero.
        unscaled = space.unscaled[space.numeric]
        mean = np.where(is_open | unscaled | (is_small and not is_lost), best, first.gaussian.mean)
        least = space.fine_scales[space.numeric] if self.count % 3 else 1
        deviations = np.where(unscaled, np.abs(best).clip(least, widths), 1.0)
        deviations *= constants.SMALL_SCALE if is_small else constants.LARGE_SCALE
        if is_lost:
            deviations = np.where(is_open, self._widening, 1.0)
        gaussian = first.gaussian.at(mean, first.gaussian.diagonal(deviations**2))
        return first.with_gaussian(gaussian)
