"""The self-setting search for long runs: generations, screened by a quadratic, with restarts."""

import logging
import math

import numpy as np

from .._common import Array, Rng, largest_batch
from ..methods.base import SelfSetting
from ..methods.weights import effective_size, normalise
from ..models.gaussian import Gaussian
from ..models.product import Product
from . import quadratic, ranking
from .knobs import K
from .log import Results
from .progress import Progress
from .search import Search, Setting

_logger = logging.getLogger("mras_adapters")


class Generations(Search):
    """Takes over with `model` after `start` results, of which `best` is the best."""

    def __init__(
        self,
        setting: Setting,
        method: SelfSetting,
        model: Product,
        start: int = 0,
        best: Results | None = None,
    ) -> None:
        super().__init__(setting)
        self._method = method
        self._least_size = self._size = method.population or model.population()
        dimension = len(self.space.numeric)
        self._screens = method.screening and 0 < dimension <= quadratic.MOST_DIMENSIONS
        self._record: Results | None = None  # the best of the runs that have ended
        self.due = start
        self._large_size, self._quick, self._credit = self._size, False, 0.0
        self._begin_run(model, best)
        self._run_start = 0
        self.start, self.due = start, start + self._size

    def _begin_run(self, model: Product, best: Results | None) -> None:
        self.model, self._best, self._run_start, self._k = model, best, self.due, 0
        self._surrogate: quadratic.Quadratic | None = None
        self._favourite: Array | None = None
        self._trust = 0.0
        self._progress = Progress(self.space.width, self._size)

    def propose(self, number: int, count: int) -> tuple[Array, None]:
        rng, taken = self.setting.streams.get("ask", number), self.setting.taken
        rows = self.model.sample(rng, count)
        if self._favourite is not None:  # once in every generation's worth of asks
            if (turn := -number % self._size) < count:
                rows[turn, self.space.numeric] = self._favourite
        points = self.space.to_points(rows)
        if self.space.discrete and not self.setting.noisy:
            points = taken.fill(points, count, [self.model, self.setting.first], rng)
        return points, None

    def update(self) -> Search:
        results = self.log.between(self.start, self.due)
        scores, rows = ranking.scores(results), self._rows(results.points)
        order = scores.argsort(kind="stable")
        weights = self._weights(self.model, rows[order], int(np.isfinite(scores).sum()))
        if weights.size:
            self.model = self.model.adapt(rows[order[: len(weights)]], weights)
        self._follow_leader(results[order[:1]], rows[order[0]])
        if self._screens:
            self._screen(rows[:, self.space.numeric], scores)
        self._keep_grids_alive()
        threshold = scores[order[max(len(weights) - 1, 0)]]
        self._note(self.due, threshold, effective_size(weights) if weights.size else 0, self._size)
        self._k += 1
        if reason := self._progress.ended(results, scores[order], self.model, self._record):
            self._restart(reason)
        self.start, self.due = self.due, self.due + self._size
        return self

    def _weights(self, model: Product | Gaussian, ranked: Array, usable: int) -> Array:
        """The method's weights for the best of the rows, which come best first."""
        elites = min(max(1, round(self._method._elite_share * len(ranked))), usable)
        if not elites:
            return np.empty(0)
        return normalise(
            self._method._log_weights(elites, lambda: model.log_density(ranked[:elites]), self._k)
        )

    def _follow_leader(self, leader: Results, row: Array) -> None:
        """Move to a new best point that lies beyond the model's reach."""
        if self._best is not None and not ranking.best(self._best.joined(leader)):
            return
        self._best, gaussian = leader.copy(), self.model.gaussian
        if gaussian is not None and not self.setting.noisy:
            place = row[self.space.numeric]
            distance = np.linalg.norm(gaussian.whiten(place - gaussian.mean))
            if distance > K.get("leap", 1) * math.sqrt(len(place)) + K.get("leap0", 2):
                self.model = self.model.with_gaussian(gaussian.at(place, gaussian.covariance))

    def _screen(self, rows: Array, scores: Array) -> None:
        """Judge the last surrogate by results it had not seen, fit a new one, and learn from it."""
        if self._surrogate is not None:
            agreement = _rank_correlation(self._surrogate(rows), scores)
            self._trust += K.get("trate", 0.5) * (agreement - self._trust)
        self._surrogate = self._favourite = None
        size = max(quadratic.window(rows.shape[1]), self._size)
        recent = self.log.between(max(self.due - size, self._run_start), self.due)
        recent = recent[ranking.tiers(recent) == ranking.FEASIBLE]
        gaussian = self.model.gaussian
        if gaussian is None or len(recent) < 2 * rows.shape[1] + 4:
            return
        known = self._rows(recent.points)[:, self.space.numeric]
        self._surrogate = quadratic.Quadratic(gaussian, known, recent.losses[:, 0])
        if self._trust > K.get("favtrust", -1):
            self._favourite = self._surrogate.minimum(K.get("radius", 1.4) * math.sqrt(rows.shape[1]))
        rng = self.setting.streams.get("rehearse", self.due)
        t0 = K.get("t0", 0.6)
        for _ in range(round(K.get("reh", 8) * (self._trust - t0) / (1 - t0))):
            gaussian = self._rehearse(gaussian, self._surrogate, rng)
        self.model = self.model.with_gaussian(gaussian)

    def _rehearse(self, gaussian: Gaussian, surrogate: quadratic.Quadratic, rng: Rng) -> Gaussian:
        """One generation in which the surrogate stands in for the objective."""
        draws = gaussian.sample(rng, max(self._size, K.get("rsize", 2) * self._least_size))
        ranked = draws[surrogate(draws).argsort()]
        weights = self._weights(gaussian, ranked, len(ranked))
        return gaussian.adapt(ranked[: len(weights)], weights)

    def _keep_grids_alive(self) -> None:
        if self.space.stepped.size and (gaussian := self.model.gaussian) is not None:
            cells = self.space.cell_widths(self.model.typical())[self.space.numeric]
            least = cells * (0.2 + 0.2 / math.sqrt(len(self.space.stepped)))
            self.model = self.model.with_gaussian(gaussian.at_least(least))

    def _restart(self, reason: str) -> None:
        assert self._best is not None
        improved = self._record is None or _beats(self._best, self._record)
        self.idle_restarts = 0 if improved else self.idle_restarts + 1
        if self._record is None or ranking.best(self._record.joined(self._best)):
            self._record = self._best
        self.restarts += 1
        _logger.info("Restart %d after %d results: %s", self.restarts, self.due, reason)
        self._credit += (self.due - self._run_start) * (-1 if self._quick else K.get("quick", 0.3))
        self._quick = self._credit > 0 and self.restarts > K.get("qfrom", 0)
        if not self._quick:
            most = min(largest_batch(self.space.width), self._least_size * 2**9)
            self._large_size = max(self._large_size, min(int(self._large_size * K.get("grow", 2)), most))
        self._size = self._least_size if self._quick else self._large_size
        model = self.setting.first
        if (g := model.gaussian) is not None:
            rng = self.setting.streams.get("restart", self.restarts)
            draw = g.sample(rng, 1)[0]
            record = self._rows(self._record.points)[0, self.space.numeric]
            if self._quick:
                mean, scale = (record if rng.random() < K.get("qbest", 0) else draw), K.get("qsig", 0.3) * 4 ** -rng.random()
            else:
                mean, scale = (record if K.get("rbest") else g.mean + K.get("rmean", 0.3) * (draw - g.mean)), K.get("rsig", 0.6)
            model = model.with_gaussian(g.at(mean, g.covariance * scale**2))
        self._begin_run(model, None)

    def estimate(self) -> Results | None:
        return None


def _beats(result: Results, record: Results) -> bool:
    """By more than two runs into the same optimum would differ."""
    new, old = ranking.scores(result.joined(record))
    return bool(new < old - 1e-8 * (1 + abs(new)))


def _rank_correlation(a: Array, b: Array) -> float:
    gaps, n = a.argsort().argsort() - b.argsort().argsort(), len(a)
    return 1 - 6 * float(gaps @ gaps) / (n**3 - n)
