"""When a run of generations has nothing more to give, and what follows it.

Two kinds of run take turns. A large one triples the population and starts near the first model's
centre, to see past small valleys. Quick ones keep the first population and start anywhere, to try
other valleys. Along an unbounded axis the first centre was only a guess, so the best point so far
takes its place, and without a given spread that point's size is the scale. In many dimensions,
every other large run has a diagonal covariance.
"""

import logging
import math
from statistics import median

import numpy as np

from .._common import Array, largest_batch
from ..models.gaussian import Gaussian
from ..models.product import Product
from ..results import ranking
from ..results.log import Results
from ..tuning import GenerationTuning
from .base import Setting

_logger = logging.getLogger("mras_adapters")


class Restarts:
    """`any_family` says that the caller has not chosen the covariance's shape."""

    def __init__(
        self, setting: Setting, size: int, tuning: GenerationTuning, any_family: bool
    ) -> None:
        self._setting, self._tuning = setting, tuning
        first = setting.first.gaussian
        wide = first is not None and first.full and len(first.mean) >= tuning.diagonal_from
        self._varies, self._diagonal = any_family and wide, False
        self._most = min(largest_batch(setting.space.width), max(size, tuning.most_population))
        self.size = self._least = self._large = min(size, self._most)
        self.count = self.began = 0
        self.idle = 0  # how many runs in a row ended without a new best value
        self._record: Results | None = None  # the best of the runs that have ended
        self._heard: Results | None = None
        self._quick, self._credit = False, 0.0
        self._reach = 1.0  # grows while runs find no usable point, nor any hint of one
        self._finest = 1e-12 * setting.space.fine_scales[setting.space.numeric]
        self._bests: list[float] = []
        self._middles: list[float] = []

    def hear_of(self, result: Results) -> None:
        if result is not self._heard and self._improves(result):
            self.idle = 0
        self._record, self._heard = ranking.better(self._record, result), result

    def _improves(self, result: Results) -> bool:
        unit = self._setting.log.unit
        return self._record is None or ranking.clearly_beats(result, self._record, unit)

    def review(self, told: int, ranked: Array, model: Product, best: Results) -> Product | None:
        """Take in a generation's sorted scores. If its run is over, give a new model."""
        self._bests.append(float(ranked[0]))
        self._middles.append(float(ranked[len(ranked) // 2]))
        if self._setting.noisy:
            return self._amplified(model) if self._stagnant(self._tuning.noisy_patience) else None
        reason = self._ended(model, best)
        if reason is None:
            return None
        self.count += 1
        _logger.info("Restart %d after %d results: %s.", self.count, told, reason)
        improved = self._improves(best)
        self.idle = 0 if improved or self.count == 1 else self.idle + 1
        self._record = ranking.better(self._record, best) or best
        # The run may have passed a better valley than the one that it ended in.
        least, latest = min(self._bests), min(self._bests[-5:])
        passed = improved and ranking.clearly_below(least, latest, self._setting.log.unit)
        blind = (
            ranking.tiers(self._record)[0] != ranking.FEASIBLE
            and len({*self._bests, *self._middles}) == 1
        )
        self._reach = min(self._tuning.widening * self._reach, 1e12) if blind else 1.0
        return self._next_run(told, self._record, passed)

    def _amplified(self, model: Product) -> Product:
        """Noise hides the slope: more points and longer steps bring it out. This is no restart."""
        self.size, self._bests, self._middles = min(2 * self.size, self._most), [], []
        if (gaussian := model.gaussian) is None:
            return model
        return model.with_gaussian(gaussian.at(gaussian.mean, 4 * gaussian.covariance))

    def _ended(self, model: Product, best: Results) -> str | None:
        if model.gaussian is not None and (model.gaussian.deviations < self._finest).all():
            return "the model has shrunk to a point"
        tuning = self._tuning
        pace = self._setting.space.width / self.size  # larger problems need more generations
        span = 5 + min(int(5 * pace), 50)
        # Scores are losses only once there are feasible points.
        record = self._record if best.violations[0] <= 0 else None
        least = math.nan if record is None else float(record.losses[0, 0])
        if len(self._bests) >= span:
            low, high = min(self._bests[-span:]), max(self._middles[-span:])
            if high - low <= 1e-14 * abs(low) or low == math.inf:
                return "the values no longer differ"
            if high - low < (low - least) / tuning.hopeless_gap:
                return "the run cannot catch up with an earlier one"
        gaps = [abs(score - least) for score in self._bests[-2:]]
        if (
            len(gaps) > 1
            and max(gaps) < tuning.same_valley * (self._middles[-1] - least) < math.inf
        ):
            return "the run has come upon a known minimum"
        if self._stagnant(tuning.patience + math.ceil(tuning.patience_per_pace * pace)):
            return "the values have stopped improving"
        return None

    def _stagnant(self, patience: int) -> bool:
        generations = len(self._bests)
        if generations < 2 * patience or generations % max(4, generations // 50):
            return False
        span = max(patience, generations // 5)
        series = (self._middles,) if self._setting.noisy else (self._bests, self._middles)
        return all(median(x[-span:]) >= median(x[-2 * span : -span]) for x in series)

    def _next_run(self, told: int, record: Results, revisit: bool) -> Product:
        tuning = self._tuning
        self._credit += (told - self.began) * (-1 if self._quick else tuning.quick_share)
        other_family_first = self._varies and self.count == 1
        self._quick = revisit or (self._credit > 0 and not other_family_first)
        self.began, self._bests, self._middles = told, [], []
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
            mean, scale = place, tuning.revisit_scale
        elif self._quick:
            mean, scale = draw, tuning.quick_scale * tuning.quick_scale_range ** -rng.random()
        else:
            mean = (1 - tuning.large_offset) * centre + tuning.large_offset * draw
            scale = tuning.large_scale
        if self._diagonal and not self._quick:
            variances = (scale * gaussian.deviations) ** 2
            return first.with_gaussian(Gaussian(mean, variances, gaussian.low, gaussian.high))
        return first.with_gaussian(gaussian.at(mean, gaussian.covariance * scale**2))

    def _next_large_size(self) -> int:
        """A diagonal model learns faster, so its runs can afford to be one size ahead."""
        self._diagonal, growth = self._varies and not self._diagonal, self._tuning.growth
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
        least = space.fine_scales[space.numeric] if self.count % self._tuning.wide_turn else 1
        own = np.minimum(np.maximum(np.abs(place), least), widths)
        unscaled = space.unscaled[space.numeric]
        return np.where(unscaled, place, centre), np.where(unscaled, own, reach)
