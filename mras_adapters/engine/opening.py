"""The self-setting search while results are few: the model is fitted afresh to all of them."""

import math
from dataclasses import dataclass

import numpy as np

from .._common import Array, Rng
from ..methods.base import SelfSetting
from ..methods.weights import effective_size, normalise
from ..models.product import Product, first_model
from ..space.space import Space
from . import ranking, screening
from .conditions import Conditions
from .design import design
from .generations import Generations
from .knobs import K
from .log import Results
from .process import Features, Process, fit_scales
from .search import Search, Setting

_MOST_COLUMNS = 256
_MOST_FEATURES = 2000
_POOL = 300  # results remembered: past it, the best and the newest
_WINDOW = 120  # results that the surrogate sees
_MOST_SCREENED = 64  # points pending or in one batch; more are plain draws


def suits(space: Space) -> bool:
    """Only numbers and choices have the distances that the opening relies on."""
    known = len(space.numeric) + len(space.choices) == len(space.free)
    return known and space.width <= _MOST_COLUMNS


@dataclass
class _Fit:
    """The pool, best first, and the model fitted to it."""

    results: Results
    rows: Array  # with inactive parameters filled in
    weights: Array  # of the elites
    model: Product


class Opening(Search):
    def __init__(self, setting: Setting, method: SelfSetting) -> None:
        super().__init__(setting)
        self._method, self._features = method, Features(self.space)
        self._screens = method.screening and 0 < len(self._features.owners) <= _MOST_FEATURES
        self._prior = first_model(self.space, "diagonal")  # the same as `first`, and cheaper
        dimension = len(self.space.free)
        self._design_size = min(K.get("ninit", 8), dimension + 3)
        self.batch_size = max(1, min((setting.budget or 100) // 25, self.model.population()))
        self._length = self._choose_length()
        self._kept = self.log.between(0, 0).copy()
        self.due = min(self._length, _POOL)
        self._fitted: tuple[int, _Fit] | None = None
        self._scales: tuple[int, tuple[Array, float]] | None = None

    def _choose_length(self) -> float:
        """After how many results the generations take over."""
        if self.log.all().losses.shape[1] > 1:
            return math.inf  # one Gaussian cannot cover a front
        budget = self.setting.budget
        if budget is not None and budget > 1000:
            return max(K.get("open", 2) * len(self.space.free), 20)
        return 1000 if self.space.choices or self.space.discrete else K.get("olen", 200)

    def _pool(self, count: int) -> Results:
        return self._kept.joined(self.log.between(self.start, count))

    def update(self) -> Search:
        pool = self._pool(self.due)
        if self.due >= self._length and not np.isnan(pool.points).any():
            fit = self._fit(self.due)
            model = fit.model
            if model.gaussian is not None and not self.setting.noisy:
                g = model.gaussian
                model = model.with_gaussian(g.at(fit.rows[0, self.space.numeric], g.covariance * K.get("hand", 1.0) ** 2))
            return Generations(self.setting, self._method, model, self.due, fit.results[[0]])
        keep = ranking.scores(pool).argsort(kind="stable").argsort() < _POOL // 2
        keep[-_POOL // 6 :] = True
        self._kept, self.start = pool[keep], self.due
        self.due += _POOL // 3
        self._fitted = self._scales = None
        return self

    def _fit(self, count: int) -> _Fit:
        if self._fitted is None or self._fitted[0] != count:
            pool = self._pool(count)
            scores = ranking.scores(pool)
            order = scores.argsort(kind="stable")
            pool, rows = pool[order], self._filled(pool.points[order])
            size = min(len(pool), K.get("esize", 4) * math.sqrt(len(pool)))
            elites = max(1, min(round(self._method._elite_share * size), np.isfinite(scores).sum()))

            def log_densities() -> Array:
                # Points came from many models, and screening chose among them: their own
                # distribution is the best guess at the density that they followed.
                even = np.full(len(rows), 1 / len(rows))
                return self._prior.blend(rows, even, 0.95).log_density(rows[:elites])

            weights = normalise(self._method._log_weights(elites, log_densities, count))
            self.model = self._project(rows[:elites], weights, count)
            self._fitted = count, _Fit(pool, rows, weights, self.model)
            self._note(count, scores[order[elites - 1]], effective_size(weights), len(pool))
        return self._fitted[1]

    def _filled(self, ranked: Array) -> Array:
        """Rows in which an inactive parameter takes the values of the best trials that have it."""
        rows = self.space.to_rows(ranked).clip(-1e100, 1e100)
        for j in np.flatnonzero(np.isnan(rows).any(axis=0)):
            absent = np.isnan(rows[:, j])
            present = rows[~absent, j]
            donors = present[: 2 + len(present) // 4] if present.size else self.space.centre[[j]]
            rows[absent, j] = np.resize(donors, absent.sum())
        return rows

    def _project(self, rows: Array, weights: Array, count: int) -> Product:
        """The weighted fit, made cautious where few points support it."""
        model = self._prior.blend(rows, weights, 1 - K.get("catfloor", 0.25))
        if (gaussian := self.setting.first.gaussian) is None:
            return model
        rows = rows[:, self.space.numeric]
        mean = weights @ rows
        scatter, variances = gaussian.scatter(rows - mean, weights), weights @ (rows - mean) ** 2
        doubt = len(mean) / (len(mean) + effective_size(weights))
        plain = doubt * (0.7 * variances + 0.3 * variances.mean()) + (K.get("resid", 4) / (count + 2)) ** 2
        gaussian = gaussian.at(mean, (1 - doubt) * scatter + gaussian.diagonal(plain))
        if self.space.stepped.size:
            cells = self.space.cell_widths(model.with_gaussian(gaussian).typical())
            gaussian = gaussian.at_least(K.get("cell", 0.6) * cells[self.space.numeric])
        return model.with_gaussian(gaussian)

    def propose(self, number: int, count: int) -> tuple[Array, None]:
        setting, told = self.setting, self.log.count
        if told < 3 or max(told, number) < self._design_size:
            points, model = design(self.space, setting.streams.get("design"), number, count), setting.first
            rng = setting.streams.get("ask", number)
        else:
            fit, model = self._fit(told), self._fit(told).model
            setting.taken.assume(self._conditions(fit.results))
            rng = setting.streams.get("ask", number)
            points = self._screened(fit, count, rng) if self._screens else fit.rows[:0]
            draws = model.sample(rng, count - len(points)) if len(points) < count else points[:0]
            points = np.concatenate([points, self.space.to_points(draws)])
        if not setting.noisy:
            points = setting.taken.fill(points, count, [model, setting.first], rng)
        return points, None

    def _conditions(self, results: Results) -> Conditions:
        if not np.isnan(results.points).any():
            return Conditions()
        finished = results.points[ranking.tiers(results) != ranking.FAILED]
        numbers = sorted(self.space.numeric.tolist(), key=lambda j: j not in self.space.stepped)
        return Conditions.learn(finished, list(self.space.choices), numbers)

    def _window(self, ranked: Results) -> tuple[Results, Array]:
        """The results that the surrogate sees, best first, and their features."""
        x = self._features(self.space.to_rows(ranked.points))
        _WINDOW = K.get('gpwin', 120)
        if len(x) > _WINDOW:
            distances = ((x - x[0]) ** 2).sum(axis=1)
            distances[: _WINDOW // 2] = -1
            near = np.sort(distances.argsort(kind="stable")[:_WINDOW])
            ranked, x = ranked[near], x[near]
        return ranked, x

    def _process(self, fit: _Fit) -> tuple[Process, Results, Array, Array, float | None]:
        noisy, count = self.setting.noisy, 3
        while (following := count + 1 + min(count // K.get("refit", 10), 20)) <= self.log.count:
            count = following
        count = max(count, self.start)
        if self._scales is None or self._scales[0] != count:
            pool = self._pool(count)
            results, x = self._window(pool[ranking.scores(pool).argsort(kind="stable")])
            y = screening.targets(results, noisy)[0]
            self._scales = count, fit_scales(x, y, self._features, noisy)
        results, x = self._window(fit.results)
        y, limit = screening.targets(results, noisy)
        return Process(x, y, *self._scales[1]), results, x, y, limit

    def _screened(self, fit: _Fit, count: int, rng: Rng) -> Array:
        space, taken = self.space, self.setting.taken
        if len(taken.pending) >= _MOST_SCREENED:
            return fit.rows[:0]
        process, results, x, y, limit = self._process(fit)
        if self.setting.noisy:
            y = process.predict(x)[0]
        leaders = ranking.front(results)
        promise = screening.Promise(process, y[leaders] if leaders.size else y[:1], limit)

        def features(points: Array) -> Array:
            return self._features(space.to_rows(taken.conditions.masked(points)))

        for point in taken.pending.values():
            promise.expect(features(point[None])[0])
        chosen, cells = fit.rows[:0], space.cell_widths(fit.rows[0])
        for _ in range(min(count, _MOST_SCREENED - len(taken.pending))):
            if len(chosen):
                promise.expect(features(chosen[-1:])[0])
            points = space.to_points(self._candidates(fit, len(leaders), cells, rng))
            promise.boldness = K.get('sdvar', 1) ** rng.uniform(-1, 1)
            merits = promise(features(points))
            for scale in K.get("refine", (0.4,)):
                parents = space.to_rows(points[(-merits).argsort()[:4]])
                near = space.to_points(self._vary(parents.repeat(K.get("nref", 20), axis=0), fit.model, scale, cells, rng))
                points, merits = np.concatenate([points, near]), np.append(merits, promise(features(near)))
            points = np.concatenate([chosen, points[(-merits).argsort(kind="stable")]])
            free = range(len(chosen) + 1) if self.setting.noisy else taken.free(points, len(chosen) + 1)
            if len(free) <= len(chosen):
                break
            chosen = points[free]
        return chosen

    def _candidates(self, fit: _Fit, leaders: int, cells: Array, rng: Rng) -> Array:
        """Draws from the model, moved to its own mean and to each elite, and from the first model."""
        n = K.get("ncand", 160)
        shares = np.zeros(max(len(fit.weights), leaders))
        shares[: len(fit.weights)] = fit.weights
        shares[: max(leaders, 1)] += K.get("lead", 1.0) / max(leaders, 1)
        parents = fit.rows[np.cumsum(shares).searchsorted(rng.random(n) * shares.sum())]
        parents[: int(n * K.get("meanp", 0.15))] = fit.model.typical()
        varied = self._vary(parents, fit.model, K.get("vary", 2.5), cells, rng)
        return np.concatenate([varied, self._prior.sample(rng, K.get("nprior", 24))])

    def _vary(self, rows: Array, model: Product, scale: float, cells: Array, rng: Rng) -> Array:
        """Change some of each row's parameters by the model's steps, at mixed scales."""
        count, width = rows.shape
        lots = rng.random((count, width))
        rates = width ** -(rng.random((count, 1)) ** K.get("sparse", 1.5))  # from one parameter to all
        changed = lots <= np.maximum(rates, lots.min(axis=1, keepdims=True))
        forced = changed & (lots <= np.maximum(1 / width, lots.min(axis=1, keepdims=True)))
        if (gaussian := model.gaussian) is not None:
            j = self.space.numeric
            steps = gaussian.colour(rng.standard_normal((count, len(j))))
            steps *= changed[:, j] * (scale * K.get("span", 16.0) ** -rng.random((count, 1)))
            # A step smaller than a grid's cell would be rounded away.
            steps = np.copysign(np.maximum(np.abs(steps), forced[:, j] * cells[j]), steps)
            if K.get("reflect"):
                out = (rows[:, j] + steps < gaussian.low) | (rows[:, j] + steps > gaussian.high)
                steps[out & (rng.random((count, 1)) < K["reflect"])] *= -0.5
            rows[:, j] += steps
        if self.space.choices:
            j, sizes = np.array(list(self.space.choices.items())).T
            others = (rows[:, j] + rng.integers(1, sizes, (count, len(j)))) % sizes
            rows[:, j] = np.where(forced[:, j], others, rows[:, j])
        return rows

    def estimate(self) -> Results | None:
        return None
