"""Screening in the opening: of many draws, evaluate those that the surrogate likes best."""

import itertools
from collections.abc import Callable

import numpy as np

from .._common import Array, Rng
from . import ranking
from .elites import Elites
from .log import Results
from .process import Features, Process, Targets, fit_scales
from .promise import Promise, targets
from .search import Setting

_MOST_FEATURES = 2000
_WINDOW = 100  # results that the surrogate sees
_MOST_EXPECTED = 48  # of the pending points, the latest; of a batch, the first


class Screen:
    def __init__(self, setting: Setting) -> None:
        self._setting, self._space = setting, setting.space
        self._features = Features(setting.space)
        self.usable = 0 < len(self._features.owners) <= _MOST_FEATURES
        self._scales: tuple[int, tuple[Array, float]] | None = None

    def tune(self, told: int, pool: Callable[[int], Results], since: int) -> None:
        """Fit the length scales afresh, if `told` has grown by an eighth or by 16 results.

        They are fitted to the pool as it was at that mark, whenever this happens to be called,
        so that a rebuilt engine finds the same ones. The pool is known back to `since`.
        """
        mark = max(told - told % min(1 << max(told.bit_length() - 4, 0), 16), since)
        if self._scales is None or self._scales[0] != mark:
            results = pool(mark)
            results, x = self._window(results[ranking.scores(results).argsort(kind="stable")])
            noisy = self._setting.noisy
            self._scales = mark, fit_scales(x, targets(results, noisy), self._features, noisy)

    def _window(self, ranked: Results) -> tuple[Results, Array]:
        """The best results and those nearest the best, in order, and their features."""
        x = self._features(self._space.to_rows(ranked.points))
        if len(x) > _WINDOW and self._setting.noisy:  # choosing by value would keep the lucky
            even = np.linspace(0, len(x) - 1, _WINDOW).astype(int)
            ranked, x = ranked[even], x[even]
        elif len(x) > _WINDOW:
            distances = ((x - x[0]) ** 2).sum(axis=1)
            distances[: _WINDOW // 2] = -1
            near = np.sort(distances.argsort(kind="stable")[:_WINDOW])
            ranked, x = ranked[near], x[near]
        return ranked, x

    def _process(self, x: Array, y: Targets) -> Process:
        assert self._scales is not None
        return Process(x, y, *self._scales[1], self._setting.noisy)

    def _of(self, points: Array) -> Array:
        return self._features(self._space.to_rows(self._setting.taken.conditions.masked(points)))

    def choose(self, elites: Elites, chosen: Array, count: int, rng: Rng) -> Array:
        """Extend `chosen` toward `count` points, each in view of those pending and before it."""
        taken, noisy = self._setting.taken, self._setting.noisy
        results, x = self._window(elites.results)
        y = targets(results, noisy)
        process = self._process(x, y)
        feasible = ranking.tiers(results) == ranking.FEASIBLE
        leaders = ranking.front(results) if feasible.any() else np.array([0])
        attained = (
            process.predict(x[feasible])[0] if noisy and feasible.any() else y.values[leaders]
        )
        promise = Promise(process, attained, y.constrained)
        for point in [*itertools.islice(reversed(taken.pending.values()), _MOST_EXPECTED), *chosen]:
            promise.expect(self._of(point[None])[0])
        while len(chosen) < min(count, _MOST_EXPECTED):
            points = np.concatenate([chosen, self._ranked(elites, promise, len(leaders), rng)])
            wanted = len(chosen) + 1
            free = list(range(wanted)) if noisy else taken.free(points, wanted)
            if len(free) < wanted:
                break
            chosen = points[free]
            if wanted < count:
                promise.expect(self._of(chosen[-1:])[0])
        return chosen

    def _ranked(self, elites: Elites, promise: Promise, leaders: int, rng: Rng) -> Array:
        """Candidates, and smaller steps from the best four of them, most promising first."""
        points = self._space.to_points(elites.candidates(leaders, rng))
        merits = promise(self._of(points))
        starts = self._space.to_rows(points[(-merits).argsort()[:4]]).repeat(20, axis=0)
        near = self._space.to_points(elites.varied(starts, 0.4, rng))
        merits = np.append(merits, promise(self._of(near)))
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
