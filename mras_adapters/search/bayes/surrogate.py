"""Fits the Gaussian process to the archive, and says what there is to beat."""

import numpy as np

from ..._common import Array
from ...results import ranking
from ...results.log import FINISHED, Results
from ..base import Setting, with_values
from . import constants
from .acquisition import Acquisition
from .archive import RankedArchive
from .features import Features
from .likelihood import Posterior
from .process import GaussianProcess, Hyperparameters
from .targets import Targets, targets

_MOST_FEATURES = 2000


class Surrogate:
    def __init__(self, setting: Setting) -> None:
        self._space = setting.space
        self._noise = setting.noise
        self.features = Features(setting.space)
        self.usable = 0 < len(self.features.owners) <= _MOST_FEATURES

    def _data(self, ranked: RankedArchive, seen: Array) -> tuple[Array, Targets]:
        x = self.features(ranked.results.points[seen], ranked.conditions)
        return x, targets(ranked.results, ranked.scores).only(seen)

    def hyperparameters(self, ranked: RankedArchive) -> Hyperparameters:
        x, y = self._data(ranked, ranked.subset(constants.WINDOW))
        return Posterior(x, y, self.features, self._noise.log_noise).mode()

    def acquisition(
        self, ranked: RankedArchive, fitted: Hyperparameters, fixed: Array
    ) -> Acquisition:
        seen = ranked.subset(constants.WINDOW)
        process = GaussianProcess(*self._data(ranked, seen), fitted)
        results = ranked.results[seen]
        is_current = (ranking.tiers(ranked.results) == ranking.FEASIBLE) & ~ranked.stale
        current = is_current[seen]
        if not current.any() and ranked.stale[0]:  # the best of old, as they would do now
            moved = with_values(self._space.snap(results.points.copy()), fixed)
            moved = ranked.conditions.masked(moved)
            attained = process.predict(self.features(moved, ranked.conditions))[0]
        elif not current.any():
            attained = process.values[:1]
        elif process.objectives > 1:
            values = targets(ranked.results, ranked.scores).warped(fitted.offset)
            attained = values[is_current][ranking.front(ranked.results[is_current])]
        else:  # a lucky result is not the one to beat
            attained = process.smoothed[current]
        pruned = np.mean(ranked.results.progress != FINISHED)
        exploration = self._noise.exploration * constants.PRUNED_EXPLORATION**pruned
        return Acquisition(process, attained, exploration)

    def estimate(self, ranked: RankedArchive, fitted: Hyperparameters) -> Results | None:
        """The feasible result whose predicted value is best, with that prediction as its loss."""
        feasible = np.flatnonzero(ranking.tiers(ranked.results) == ranking.FEASIBLE)
        if not feasible.size:
            return None
        process = GaussianProcess(*self._data(ranked, np.arange(len(ranked.scores))), fitted)
        predicted = process.smoothed[feasible, 0]
        best = ranked.results[feasible[[predicted.argmin()]]]
        warped = np.sort(process.values[feasible, 0])
        losses = np.sort(ranked.results.losses[feasible, 0])
        best.losses[0, 0] = np.interp(predicted.min(), warped, losses)
        return best
