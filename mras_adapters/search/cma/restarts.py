"""When a run of generations has nothing more to give, and what follows it.

Two kinds of run take turns. A large one triples the population and starts near the first model's
centre, to see past small valleys. Quick ones keep the first population and start anywhere, to try
other valleys. Along an unbounded axis the first centre was only a guess, so the best point so far
takes its place, and without a given spread that point's size is the scale. In many dimensions,
every other large run has a diagonal covariance.
"""

import numpy as np

from ..._common import Array, largest_batch
from ...models.gaussian import Gaussian
from ...models.product import Product
from ...results import ranking
from ...results.log import Results
from ..base import Setting
from . import constants
from .termination import Termination


class Restarts:
    """`any_family` says that the caller has not chosen the covariance's shape."""

    def __init__(self, setting: Setting, size: int, any_family: bool) -> None:
        self._setting = setting
        first = setting.first.gaussian
        wide = first is not None and first.full and len(first.mean) >= constants.DIAGONAL_FROM
        self._varies, self._diagonal = any_family and wide, False
        self._most = min(largest_batch(setting.space.width), max(size, constants.MOST_POPULATION))
        self.size = self._least = self._large = min(size, self._most)
        self.count = 0
        self._began = 0
        self._quick, self._credit = False, 0.0
        self._reach = 1.0  # grows while runs find no usable point, nor any hint of one

    def next_model(self, told: int, run: Termination, record: Results, improved: bool) -> Product:
        self.count += 1
        # The run may have passed a better valley than the one that it ended in.
        least, latest = min(run.bests), min(run.bests[-5:])
        revisit = improved and ranking.clearly_below(least, latest, self._setting.log.unit)
        blind = (
            ranking.tiers(record)[0] != ranking.FEASIBLE and len({*run.bests, *run.middles}) == 1
        )
        self._reach = min(constants.WIDENING * self._reach, 1e12) if blind else 1.0
        self._credit += (told - self._began) * (-1 if self._quick else constants.QUICK_SHARE)
        other_family_first = self._varies and self.count == 1
        self._quick = revisit or (self._credit > 0 and not other_family_first)
        self._began = told
        self.size = self._least if self._quick else self._next_large_size()
        first, space = self._setting.first, self._setting.space
        if (gaussian := first.gaussian) is None:
            return first
        place = space.to_rows(record.points[0])[space.numeric].clip(-1e100, 1e100)
        place = np.where(np.isnan(place), gaussian.mean, place)
        centre, reach = self._frame(gaussian, place)
        gaussian = gaussian.at(centre, gaussian.diagonal(reach**2))
        rng = self._setting.streams.get("restart", self.count)
        draw = gaussian.sample(rng, 1)[0]
        if revisit:
            mean, scale = place, constants.REVISIT_SCALE
        elif self._quick:
            mean, scale = draw, constants.QUICK_SCALE * constants.QUICK_SCALE_RANGE ** -rng.random()
        else:
            mean = (1 - constants.LARGE_OFFSET) * centre + constants.LARGE_OFFSET * draw
            scale = constants.LARGE_SCALE
        if self._diagonal and not self._quick:
            variances = (scale * gaussian.deviations) ** 2
            return first.with_gaussian(Gaussian(mean, variances, gaussian.low, gaussian.high))
        return first.with_gaussian(gaussian.at(mean, gaussian.covariance * scale**2))

    def _next_large_size(self) -> int:
        """A diagonal model learns faster, so its runs can afford to be one size ahead."""
        self._diagonal, growth = self._varies and not self._diagonal, constants.GROWTH
        if self._diagonal:
            return min(growth**2 * self._large, self._most)
        self._large = min(growth * self._large, self._most)
        return self._large

    def _frame(self, first: Gaussian, place: Array) -> tuple[Array, Array]:
        """The centre and the deviations that new runs go by, given the record's place."""
        space, widths = self._setting.space, first.high - first.low
        bounded = np.isfinite(widths)
        centre, reach = np.where(bounded, first.mean, place), np.where(bounded, 1, self._reach)
        if self._reach > 1:
            return centre, reach
        # A tiny start may give a parameter's scale, or only stand for zero.
        least = space.fine_scales[space.numeric] if self.count % constants.WIDE_TURN else 1
        own = np.minimum(np.maximum(np.abs(place), least), widths)
        unscaled = space.unscaled[space.numeric]
        return np.where(unscaled, place, centre), np.where(unscaled, own, reach)
