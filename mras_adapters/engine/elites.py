"""The opening's model: one weighted fit to the best results so far, and draws around it."""

import math

import numpy as np

from .._common import Array, Rng
from ..methods.base import SelfSetting
from ..methods.weights import effective_size, normalise
from ..models.product import Product
from ..space.space import Space
from . import ranking
from .log import Results

_FADING = 7.0  # after n results the first model still adds a spread of about this over n


class Elites:
    """`results` holds the pool best first, and `model` is the fit to its head.

    `prior` is the first model with a diagonal covariance, which is cheaper to draw from.
    """

    def __init__(
        self,
        space: Space,
        first: Product,
        prior: Product,
        method: SelfSetting,
        pool: Results,
        told: int,
    ) -> None:
        self._space, self._prior = space, prior
        scores = ranking.scores(pool)
        order = scores.argsort(kind="stable")
        self.results, self.scores = pool[order], scores[order]
        self.rows = rows = self._filled(self.results.points)
        sample_size = min(len(pool), 6 * math.sqrt(len(pool)))
        count = max(1, min(round(method._elite_share * sample_size), np.isfinite(scores).sum()))

        def log_densities() -> Array:
            # The points came from many models, and screening chose among them: their own
            # distribution is the best guess at the density that they followed.
            even = np.full(len(rows), 1 / len(rows))
            return prior.blend(rows, even, 0.95).log_density(rows[:count])

        self.weights = normalise(method._log_weights(count, log_densities, told))
        self._cells = space.cell_widths(rows[0])[space.numeric]
        self.model = self._project(first, rows[:count], told)

    def _filled(self, ranked: Array) -> Array:
        """Rows in which an inactive parameter takes the values of the best trials that have it."""
        rows = self._space.to_rows(ranked).clip(-1e100, 1e100)
        for j in np.flatnonzero(np.isnan(rows).any(axis=0)):
            absent = np.isnan(rows[:, j])
            present = rows[~absent, j]
            donors = present[: 2 + len(present) // 4] if present.size else self._space.centre[[j]]
            rows[absent, j] = np.resize(donors, absent.sum())
        return rows

    def _project(self, first: Product, rows: Array, told: int) -> Product:
        """The weighted fit, made rounder and wider where few points support it."""
        model = self._prior.blend(rows, self.weights, 0.75)  # so that no choice dies out
        if (gaussian := first.gaussian) is None:
            return model
        rows = rows[:, self._space.numeric]
        mean = self.weights @ rows
        variances = self.weights @ (rows - mean) ** 2
        doubt = len(mean) / (len(mean) + effective_size(self.weights))
        plain = doubt * (0.7 * variances + 0.3 * variances.mean()) + (_FADING / (told + 2)) ** 2
        covariance = (1 - doubt) * gaussian.scatter(rows - mean, self.weights)
        gaussian = gaussian.at(mean, covariance + gaussian.diagonal(plain))
        return model.with_gaussian(gaussian.at_least(0.6 * self._cells))

    def candidates(self, leaders: int, rng: Rng) -> Array:
        """Rows to screen: the model's steps from its mean and from elites, and first-model draws.

        The first `leaders` results, the best or the front, get as many as all the elites.
        """
        shares = np.zeros(max(len(self.weights), leaders))
        shares[: len(self.weights)] = self.weights
        shares[:leaders] += 1 / leaders
        starts = self.rows[np.cumsum(shares).searchsorted(rng.random(192) * shares.sum())]
        starts[:96] = self.model.typical()
        return np.concatenate([self.varied(starts, 3.0, rng), self._prior.sample(rng, 24)])

    def varied(self, rows: Array, scale: float, rng: Rng) -> Array:
        """Change from one to all parameters of each row, in place, at scales up to `scale`."""
        count, width = rows.shape
        lots = rng.random((count, width))
        least = lots.min(axis=1, keepdims=True)
        changed = lots <= np.maximum(width ** -(rng.random((count, 1)) ** 1.5), least)
        certain = changed & (lots <= np.maximum(1 / width, least))  # however coarse the values
        if (gaussian := self.model.gaussian) is not None:
            j = self._space.numeric
            steps = gaussian.colour(rng.standard_normal((count, len(j))))
            steps *= changed[:, j] * (scale * 16.0 ** -rng.random((count, 1)))
            steps = np.copysign(np.maximum(np.abs(steps), certain[:, j] * self._cells), steps)
            # Of the rows that leave the box, half turn back and half will stop at its edge.
            moved = rows[:, j] + steps
            outside = (moved < gaussian.low) | (moved > gaussian.high)
            outside[::2] = False
            rows[:, j] = moved - 1.5 * steps * outside
        if self._space.choices:
            j, sizes = np.array(list(self._space.choices.items())).T
            others = (rows[:, j] + rng.integers(1, sizes, (count, len(j)))) % sizes
            rows[:, j] = np.where(certain[:, j], others, rows[:, j])
        return rows
