"""The model and the population with which each further run of CMA-ES begins."""

import numpy as np

from ..._common import largest_batch
from ...methods.base import SelfSetting
from ...models.gaussian import Gaussian
from ...models.product import Product
from ...results.conditions import imputed
from ...results.record import Results
from ..base import Setting
from . import constants

_MOST_POPULATION = 4096


class Restarts:
    def __init__(self, setting: Setting, method: SelfSetting) -> None:
        self._setting = setting
        least = method.population or setting.first.population()
        self._most = min(largest_batch(setting.space.width), max(least, _MOST_POPULATION))
        self.population = self._least = self._large = min(least, self._most)
        self.count = 0
        first = setting.first.gaussian
        is_large = first is not None and first.full and len(first.mean) >= constants.DIAGONAL_FROM
        self._tries_diagonal = is_large and method.covariance is None
        self._widening = 1.0

    def widened(self, model: Product) -> Product:
        """Noise hides the slope: more points and longer steps bring it out."""
        self.population = min(2 * self.population, self._most)
        if model.gaussian is None:
            return model
        wider = model.gaussian.at(model.gaussian.mean, 4 * model.gaussian.covariance)
        return model.with_gaussian(wider)

    def restarted(self, incumbent: Results, is_lost: bool) -> Product:
        """A run `is_lost` if it found no usable point, nor any hint of one."""
        self.count += 1
        self._widening = min(constants.GROWTH * self._widening, 1e12) if is_lost else 1.0
        is_small = self.count % 2 == 1
        is_diagonal = self._tries_diagonal and self.count % 4 == 2
        if is_small or is_lost:  # a small population wanders farther
            self.population = self._least
        elif is_diagonal:  # it learns faster, so it can afford to be one size ahead
            self.population = min(constants.GROWTH**2 * self._large, self._most)
        else:
            self.population = self._large = min(constants.GROWTH * self._large, self._most)
        first = self._setting.first
        if first.gaussian is None:
            return first
        space = self._setting.space
        best = imputed(space.to_rows(incumbent.points), first.typical())[0, space.numeric]
        widths = first.gaussian.high - first.gaussian.low
        is_open = np.isinf(widths)
        # Along an open axis the first mean was only a guess. Without a given spread, the
        # incumbent's size is the scale too, unless it is tiny and may only stand for zero.
        unscaled = space.unscaled[space.numeric]
        mean = np.where(is_open | unscaled | (is_small and not is_lost), best, first.gaussian.mean)
        least = space.fine_scales[space.numeric] if self.count % 3 else 1
        deviations = np.where(unscaled, np.abs(best).clip(least, widths), 1.0)
        deviations *= constants.SMALL_SCALE if is_small else constants.LARGE_SCALE
        if is_lost:
            deviations = np.where(is_open, self._widening, 1.0)
        covariance = deviations**2 if is_diagonal else first.gaussian.diagonal(deviations**2)
        gaussian = Gaussian(mean, covariance, first.gaussian.low, first.gaussian.high)
        return first.with_gaussian(gaussian)
