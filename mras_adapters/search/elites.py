"""The opening's model: one weighted fit to the best results so far, and draws around it."""

import math

import numpy as np

from .._common import Array, Rng
from ..methods.base import Plan
from ..methods.weights import effective_size
from ..models.product import Product
from ..results import ranking
from ..results.log import Results
from ..space.space import Space


class Elites:
    """`results` holds the pool best first, and `model` is the fit to its head.

    `prior` is the first model with a diagonal covariance, which is cheaper to draw from.
    """

    def __init__(
        self,
        space: Space,
        first: Product,
        prior: Product,
        plan: Plan,
        pool: Results,
        told: int,
    ) -> None:
        self._space, self._prior = space, prior
        self._tuning = tuning = plan.opening
        scores = ranking.scores(pool)
        order = scores.argsort(kind="stable")
        self.results, self.scores = pool[order], scores[order]
        self.rows = rows = self._filled(self.results.points)
        sample_size = min(len(pool), tuning.sample_size * math.sqrt(len(pool)))
        count = max(1, min(round(plan.elite_fraction * sample_size), np.isfinite(scores).sum()))

        def log_densities() -> Array:
            # The points came from many models, and screening chose among them: their own
            # distribution is the best guess at the density that they followed.
            even = np.full(len(rows), 1 / len(rows))
            return prior.blend(rows, even, tuning.density_step).log_density(rows[:count])

        self.weights = plan.weights(count, told, log_densities, tuning.density_spread)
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
        tuning, gaussian = self._tuning, first.gaussian
        model = self._prior.blend(rows, self.weights, tuning.choice_step)
        if gaussian is None:
            return model
        rows = rows[:, self._space.numeric]
        mean = self.weights @ rows
        variances = self.weights @ (rows - mean) ** 2
        doubt = len(mean) / (len(mean) + effective_size(self.weights))
        rounder = (1 - tuning.roundness) * variances + tuning.roundness * variances.mean()
        plain = doubt * rounder + (tuning.fading / (told + 2)) ** 2
        covariance = (1 - doubt) * gaussian.scatter(rows - mean, self.weights)
        gaussian = gaussian.at(mean, covariance + gaussian.diagonal(plain))
        return model.with_gaussian(gaussian.at_least(tuning.cell_floor * self._cells))

    def candidates(self, leaders: int, rng: Rng) -> Array:
        """Rows to screen: the model's steps from its mean and from elites, and first-model draws.

        The first `leaders` results, the best or the front, get as many as all the elites.
        """
        shares = np.zeros(max(len(self.weights), leaders))
        shares[: len(self.weights)] = self.weights
        shares[:leaders] += 1 / leaders
        tuning = self._tuning
        lots = rng.random(tuning.candidates) * shares.sum()
        starts = self.rows[np.cumsum(shares).searchsorted(lots)]
        starts[: tuning.from_mean] = self.model.typical()
        near = self.varied(starts, tuning.step_scale, rng)
        return np.concatenate([near, self._prior.sample(rng, tuning.wide_candidates)])

    def varied(self, rows: Array, scale: float, rng: Rng) -> Array:
        """Change from one to all parameters of each row, in place, at scales up to `scale`."""
        count, width = rows.shape
        lots = rng.random((count, width))
        least = lots.min(axis=1, keepdims=True)
        share = width ** -(rng.random((count, 1)) ** self._tuning.sparsity)
        changed = lots <= np.maximum(share, least)
        certain = changed & (lots <= np.maximum(1 / width, least))  # however coarse the values
        if (gaussian := self.model.gaussian) is not None:
            j = self._space.numeric
            steps = gaussian.colour(rng.standard_normal((count, len(j))))
            steps *= changed[:, j] * (scale * self._tuning.step_range ** -rng.random((count, 1)))
            steps = np.copysign(np.maximum(np.abs(steps), certain[:, j] * self._cells), steps)
            # Of the rows that leave the box, half turn back and half will stop at its edge.
            moved = rows[:, j] + steps
            outside = (moved < gaussian.low) | (moved > gaussian.high)
            outside[::2] = False
            rows[:, j] = moved - self._tuning.rebound * steps * outside
        if self._space.choices:
            j, sizes = np.array(list(self._space.choices.items())).T
            others = (rows[:, j] + rng.integers(1, sizes, (count, len(j)))) % sizes
            rows[:, j] = np.where(certain[:, j], others, rows[:, j])
        return rows
