"""Screening in the opening: of many draws, evaluate those that the surrogate likes best."""

from collections.abc import Callable

import numpy as np

from ..._common import Array, Rng
from ...results import ranking
from ...results.conditions import Conditions
from ...results.log import FINISHED, Results
from ..base import Setting, with_values
from ..warm_start import Advisor
from . import constants
from .acquisition import LogEI
from .archive import Ranked, representatives
from .elites import Elites
from .features import Features
from .likelihood import fit_hyperparameters
from .process import GaussianProcess, Hyperparameters
from .targets import Targets, targets

_MOST_FEATURES = 2000
_ELSEWHERE = 3.0  # from the centre, in the first model's deviations: outside any range


class Screen:
    def __init__(self, setting: Setting, advisor: Advisor | None) -> None:
        self.advisor = advisor
        self._setting, self._space = setting, setting.space
        self._features = Features(setting.space)
        self.usable = 0 < len(self._features.owners) <= _MOST_FEATURES
        self._fitted: tuple[int, Hyperparameters] | None = None  # a cache

    def hyperparameters(
        self, told: int, ranked_at: Callable[[int], Ranked], since: int
    ) -> Hyperparameters:
        """Fitted afresh whenever `told` has grown by a quarter, or by `refit_interval` results.

        They are fitted to the pool as it was at that mark, whenever this happens to be called,
        so that a rebuilt engine finds the same ones. The pool is known back to `since`.
        """
        interval = min(1 << max(told.bit_length() - 3, 0), constants.REFIT_INTERVAL)
        mark = max(told - told % interval, since)
        if self._fitted is None or self._fitted[0] != mark:
            _, x, y = self._window(ranked_at(mark))
            noisy = self._setting.noisy
            self._fitted = mark, fit_hyperparameters(x, y, self._features, noisy)
        return self._fitted[1]

    def features(self, points: Array, dropped: list[int]) -> Array:
        """A dropped number now has a value that nobody told us, so it must pass for no old one."""
        rows = self._space.to_rows(points)
        for j in dropped:
            if j not in self._space.choices:
                rows[np.isnan(rows[:, j]), j] = self._space.centre[j] + _ELSEWHERE
        return self._features(rows)

    def _window(self, ranked: Ranked) -> tuple[Array, Array, Targets]:
        """The results that the surrogate sees: their places in `ranked`, features and targets."""
        x, size = self.features(ranked.results.points, ranked.dropped), constants.WINDOW
        if self._setting.noisy:  # choosing by value would keep the lucky
            seen = np.linspace(0, len(x) - 1, min(size, len(x))).astype(int)
        else:
            seen = representatives(x, size)
        y = targets(ranked.results[seen], ranked.scores[seen], self._setting.noisy)
        return seen, x[seen], y

    def _process(self, x: Array, y: Targets, fitted: Hyperparameters) -> GaussianProcess:
        return GaussianProcess(x, y, self._features, fitted, self._setting.noisy)

    def begin(
        self, elites: Elites, fitted: Hyperparameters, conditions: Conditions, fixed: Array
    ) -> "Screening":
        ranked = elites.ranked
        seen, x, y = self._window(ranked)
        process, results = self._process(x, y, fitted), ranked.results[seen]
        current = (ranking.tiers(results) == ranking.FEASIBLE) & ~ranked.stale[seen]
        leaders = 1
        if not current.any() and ranked.stale[0]:  # the best of old, as they would do now
            moved = with_values(self._space.snap(results.points.copy()), fixed)
            attained = process.predict(self.features(conditions.masked(moved), ranked.dropped))[0]
        elif not current.any():
            attained = process.values[:1]
        elif self._setting.objectives > 1:
            attained = process.values[current][ranking.front(results[current])]
            leaders = len(attained)
        else:  # a lucky result is not the one to beat
            attained = process.smoothed[current]
        acquisition = LogEI(process, attained, y.constrained)
        exploration = constants.NOISY_EXPLORATION if self._setting.noisy else constants.EXPLORATION
        exploration *= constants.PRUNED_EXPLORATION ** np.mean(results.progress != FINISHED)
        screening = Screening(self, elites, conditions, acquisition, leaders, exploration)
        screening.expect(self._setting.repeats.pending_points(constants.MOST_PENDING))
        return screening

    def estimate(self, ranked: Ranked, fitted: Hyperparameters) -> Results | None:
        """The feasible result whose predicted value is best, with that prediction as its loss."""
        results = ranked.results
        feasible = np.flatnonzero(ranking.tiers(results) == ranking.FEASIBLE)
        if not feasible.size:
            return None
        y = targets(results, ranked.scores, True)
        process = self._process(self.features(results.points, ranked.dropped), y, fitted)
        predicted = process.smoothed[feasible, 0]
        best = results[feasible[[predicted.argmin()]]]
        values, losses = np.sort(y.values[feasible, 0]), np.sort(results.losses[feasible, 0])
        best.losses[0, 0] = np.interp(predicted.min(), values, losses)
        return best


class Screening:
    """The surrogate at work on one ask, or one batch of them."""

    def __init__(
        self,
        screen: Screen,
        elites: Elites,
        conditions: Conditions,
        acquisition: LogEI,
        leaders: int,
        exploration: float,
    ) -> None:
        self._exploration = exploration
        self._screen, self._elites = screen, elites
        self._conditions, self._acquisition, self._leaders = conditions, acquisition, leaders

    def _features(self, points: Array) -> Array:
        return self._screen.features(self._conditions.masked(points), self._conditions.dropped)

    def expect(self, points: Array) -> None:
        """Allow for points that are being evaluated."""
        for x in self._features(points) if len(points) else ():
            self._acquisition.expect(x)

    def ranked(self, bold: bool, fixed: Array, rng: Rng) -> Array:
        """Candidates, and smaller steps from the best of them, most promising first."""
        elites, space = self._elites, self._elites.space
        exploration = self._exploration * (constants.BOLD_EXPLORATION if bold else 1)
        scale = constants.STEP_SCALE * (constants.BOLD_STEPS if bold else 1)
        rows = elites.candidates(self._leaders, scale, rng)
        if self._screen.advisor is not None:
            starts = self._screen.advisor.leaders(rng, rows[: constants.ADVISED_CANDIDATES])
            rows = np.concatenate([rows, elites.varied(starts, 1.0, rng)])
        points = with_values(space.to_points(rows), fixed)
        merits = self._acquisition(self._features(points), exploration)
        best = points[(-merits).argsort()[: constants.REFINED]]
        starts = space.to_rows(best).repeat(constants.REFINEMENTS, axis=0)
        near = with_values(
            space.to_points(elites.varied(starts, constants.REFINEMENT_SCALE, rng)), fixed
        )
        merits = np.append(merits, self._acquisition(self._features(near), exploration))
        return np.concatenate([points, near])[(-merits).argsort(kind="stable")]
