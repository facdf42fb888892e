"""The model and the population with which each further run of CMA-ES begins."""

import numpy as np

from ..._common import Array, largest_batch
from ...methods.base import SelfSetting
from ...models.gaussian import Gaussian
from ...models.product import Product
from ...results.conditions import imputed
from ...results.log import Results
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
        is_small = self.count % 2 == 1 and not is_lost
        is_diagonal = self._tries_diagonal and self.count % 4 == 2 and not is_small
        if is_small:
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
        mean, deviations = self._region(first.gaussian, best)
        mean = best if is_small else mean
        deviations *= constants.SMALL_SCALE if is_small else constants.LARGE_SCALE
        covariance = deviations**2 if is_diagonal else first.gaussian.diagonal(deviations**2)
        gaussian = Gaussian(mean, covariance, first.gaussian.low, first.gaussian.high)
        return first.with_gaussian(gaussian)

    def _region(self, first: Gaussian, best: Array) -> tuple[Array, Array]:
        """Along an open axis the first mean was only a guess, so the incumbent takes its place.

        Without a given spread, the incumbent's size is the scale there too.
        """
        space = self._setting.space
        widths = first.high - first.low
        mean = np.where(np.isfinite(widths), first.mean, best)
        deviations = np.where(np.isfinite(widths), 1, self._widening)
        if self._widening > 1:
            return mean, deviations
        # A tiny start may give a parameter's scale, or only stand for zero.
        least = space.fine_scales[space.numeric] if self.count % 3 else 1
        sizes = np.minimum(np.maximum(np.abs(best), least), widths)
        unscaled = space.unscaled[space.numeric]
        return np.where(unscaled, best, mean), np.where(unscaled, sizes, deviations)
