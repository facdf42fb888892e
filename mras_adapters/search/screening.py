"""Screening in the opening: of many draws, evaluate those that the surrogate likes best."""

from collections.abc import Callable

import numpy as np

from .._common import Array, Rng
from ..results import ranking
from ..results.conditions import Conditions
from ..results.log import Results
from ..surrogates.acquisition import LogEI
from ..surrogates.gaussian_process import Features, GaussianProcess, Targets, fit_lengthscales
from ..surrogates.targets import targets
from ..tuning import OpeningTuning
from .base import Setting
from .elites import Elites

_MOST_FEATURES = 2000


class Screen:
    def __init__(self, setting: Setting, tuning: OpeningTuning) -> None:
        self._setting, self._space, self._tuning = setting, setting.space, tuning
        self._features = Features(setting.space)
        self.usable = 0 < len(self._features.owners) <= _MOST_FEATURES
        self._lengthscales: tuple[int, tuple[Array, float]] | None = None

    def tune(self, told: int, pool: Callable[[int], Results], since: int) -> None:
        """Fit the length scales afresh, if `told` has grown by an eighth or by 16 results.

        They are fitted to the pool as it was at that mark, whenever this happens to be called,
        so that a rebuilt engine finds the same ones. The pool is known back to `since`.
        """
        mark = max(told - told % min(1 << max(told.bit_length() - 4, 0), 16), since)
        if self._lengthscales is None or self._lengthscales[0] != mark:
            results = pool(mark)
            results, x = self._window(results[ranking.scores(results).argsort(kind="stable")])
            noisy = self._setting.noisy
            self._lengthscales = (
                mark,
                fit_lengthscales(x, targets(results, noisy), self._features, noisy),
            )

    def _window(self, ranked: Results) -> tuple[Results, Array]:
        """The best results and those nearest the best, in order, and their features."""
        x = self._features(self._space.to_rows(ranked.points))
        size = self._tuning.window
        if len(x) > size and self._setting.noisy:  # choosing by value would keep the lucky
            even = np.linspace(0, len(x) - 1, size).astype(int)
            ranked, x = ranked[even], x[even]
        elif len(x) > size:
            distances = ((x - x[0]) ** 2).sum(axis=1)
            distances[: size // 2] = -1
            near = np.sort(distances.argsort(kind="stable")[:size])
            ranked, x = ranked[near], x[near]
        return ranked, x

    def _process(self, x: Array, y: Targets) -> GaussianProcess:
        assert self._lengthscales is not None
        return GaussianProcess(x, y, *self._lengthscales[1], self._setting.noisy)

    def _of(self, points: Array, conditions: Conditions) -> Array:
        return self._features(self._space.to_rows(conditions.masked(points)))

    def choose(
        self, elites: Elites, conditions: Conditions, chosen: Array, count: int, rng: Rng
    ) -> Array:
        """Extend `chosen` toward `count` points, each in view of those pending and before it."""
        repeats, noisy, most = self._setting.repeats, self._setting.noisy, self._tuning.most_pending
        results, x = self._window(elites.results)
        y = targets(results, noisy)
        process = self._process(x, y)
        feasible = ranking.tiers(results) == ranking.FEASIBLE
        leaders = ranking.front(results) if feasible.any() else np.array([0])
        attained = y.values[leaders]
        if noisy and feasible.any():
            attained = process.predict(x[feasible])[0]
        acquisition = LogEI(process, attained, y.constrained, self._tuning.exploration)

        def score(points: Array) -> Array:
            return acquisition(self._of(points, conditions))

        for point in [*repeats.pending_points(most), *chosen]:
            acquisition.expect(self._of(point[None], conditions)[0])
        while len(chosen) < min(count, most):
            points = np.concatenate([chosen, self._ranked(elites, score, len(leaders), rng)])
            wanted = len(chosen) + 1
            free = repeats.free(points, wanted, conditions)
            if len(free) < wanted:
                break
            chosen = points[free]
            if wanted < count:
                acquisition.expect(self._of(chosen[-1:], conditions)[0])
        return chosen

    def _ranked(
        self, elites: Elites, score: Callable[[Array], Array], leaders: int, rng: Rng
    ) -> Array:
        """Candidates, and smaller steps from the best of them, most promising first."""
        tuning = self._tuning
        points = self._space.to_points(elites.candidates(leaders, rng))
        merits = score(points)
        best = points[(-merits).argsort()[: tuning.refined]]
        starts = self._space.to_rows(best).repeat(tuning.refinements, axis=0)
        near = self._space.to_points(elites.varied(starts, tuning.refinement_scale, rng))
        merits = np.append(merits, score(near))
        return np.concatenate([points, near])[(-merits).argsort(kind="stable")]

    def estimate(self, elites: Elites) -> Results | None:
        """The feasible result whose predicted value is best, with that prediction as its loss."""
        results, x = elites.results, self._features(self._space.to_rows(elites.results.points))
        y = targets(results, True)
        feasible = np.flatnonzero(ranking.tiers(results) == ranking.FEASIBLE)
        if not feasible.size:
            return None
        predicted = self._process(x, y).predict(x[feasible])[0][:, 0]
        best = results[feasible[[predicted.argmin()]]]
        best.losses[0, 0] = np.interp(
            predicted.min(), y.values[feasible, 0], results.losses[feasible, 0]
        )
        return best
