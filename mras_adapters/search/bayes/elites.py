"""The opening's model: one weighted fit to the best results so far, and draws around it."""

import math

import numpy as np

from ..._common import Array, Rng
from ...methods.base import SelfSetting, elite_fraction, elite_weights
from ...methods.weights import effective_size
from ...models.product import Product
from ...space.space import Space
from . import constants
from .archive import Ranked


class Elites:
    """`model` is the fit to the head of `ranked`.

    `prior` is the first model with a diagonal covariance, which is cheaper to draw from.
    """

    def __init__(
        self,
        space: Space,
        first: Product,
        prior: Product,
        method: SelfSetting,
        ranked: Ranked,
        told: int,
    ) -> None:
        self.space, self._prior, self.ranked = space, prior, ranked
        self._shape = constants.SCREENED_MODEL if method.screening else constants.PLAIN_MODEL
        self.rows = rows = self._filled(ranked.results.points)
        sample_size = min(len(ranked), self._shape.sample_size * math.sqrt(len(ranked)))
        count = min(round(elite_fraction(method) * sample_size), np.isfinite(ranked.scores).sum())
        count = max(1, count)

        self.weights = elite_weights(method, count, told, lambda: self._log_densities(rows, count))
        self._cells = space.cell_widths(rows[0])[space.numeric]
        self.model = self._project(first, rows[:count], told)

    def _log_densities(self, rows: Array, count: int) -> Array:
        """Of the first `count` rows, up to a constant.

        The points came from many models, and screening chose among them, so their own spread
        and frequencies are the best guess at the density that they followed.
        """
        floor, numbers = constants.DENSITY_FLOOR, rows[:, self.space.numeric]
        steps = numbers - numbers.sum(axis=0) / len(rows)
        variances = np.einsum("ij,ij->j", steps, steps) / len(rows) + floor
        log_densities = steps[:count] ** 2 @ (-0.5 / variances)
        if self.space.choices:
            choices = rows[:, list(self.space.choices)]
            shares = (choices[:count, None] == choices).sum(axis=1) / len(rows)
            log_densities += np.log(shares + floor).sum(axis=1)
        return log_densities

    def _filled(self, ranked: Array) -> Array:
        """Rows in which an inactive parameter takes the values of the best trials that have it."""
        rows = self.space.to_rows(ranked).clip(-1e100, 1e100)
        for j in np.flatnonzero(np.isnan(rows).any(axis=0)):
            absent = np.isnan(rows[:, j])
            present = rows[~absent, j]
            donors = present[: 2 + len(present) // 4] if present.size else self.space.centre[[j]]
            rows[absent, j] = np.resize(donors, absent.sum())
        return rows

    def _project(self, first: Product, rows: Array, told: int) -> Product:
        """The weighted fit, with weaker correlations and wider where few points support it."""
        shape, gaussian = self._shape, first.gaussian
        model = self._prior.blend(rows, self.weights, shape.choice_step)
        if gaussian is None:
            return model
        rows = rows[:, self.space.numeric]
        mean = self.weights @ rows
        variances = self.weights @ (rows - mean) ** 2
        doubt = len(mean) / (len(mean) + effective_size(self.weights))
        plain = doubt * variances + (shape.fading / (told + 2)) ** 2
        covariance = (1 - doubt) * gaussian.scatter(rows - mean, self.weights)
        centre = mean + shape.greed * (rows[0] - mean)
        gaussian = gaussian.at(centre, covariance + gaussian.diagonal(plain))
        return model.with_gaussian(gaussian.at_least(shape.cell_floor * self._cells))

    def draws(self, rng: Rng, count: int) -> Array:
        """Rows from the model, each wider than the last, to find a point that is still free."""
        rows, gaussian = self.model.sample(rng, count), self.model.gaussian
        if gaussian is not None:
            j, widths = self.space.numeric, np.linspace(1, constants.WIDEST_DRAW, count)
            rows[:, j] = gaussian.mean + widths[:, None] * (rows[:, j] - gaussian.mean)
        return rows

    def candidates(self, leaders: int, scale: float, rng: Rng) -> Array:
        """Rows to screen: the model's steps from its mean and from elites, and first-model draws.

        The first `leaders` results, the best or the front, get as many as all the elites.
        """
        shares = np.zeros(max(len(self.weights), leaders))
        shares[: len(self.weights)] = self.weights
        shares[:leaders] += 1 / leaders
        lots = rng.random(constants.CANDIDATES) * shares.sum()
        starts = self.rows[np.cumsum(shares).searchsorted(lots)]
        starts[: constants.FROM_MEAN] = self.model.typical()
        near = self.varied(starts, scale, rng)
        return np.concatenate([near, self._prior.sample(rng, constants.WIDE_CANDIDATES)])

    def varied(self, rows: Array, scale: float, rng: Rng) -> Array:
        """Change from one to all parameters of each row, in place, at scales up to `scale`."""
        count, width = rows.shape
        lots = rng.random((count, width))
        least = lots.min(axis=1, keepdims=True)
        share = width ** -(rng.random((count, 1)) ** constants.SPARSITY)
        changed = lots <= np.maximum(share, least)
        certain = changed & (lots <= np.maximum(1 / width, least))  # however coarse the values
        gaussian = self.model.gaussian
        if gaussian is not None:
            j = self.space.numeric
            steps = gaussian.colour(rng.standard_normal((count, len(j))))
            steps *= changed[:, j] * (scale * constants.STEP_RANGE ** -rng.random((count, 1)))
            steps = np.copysign(np.maximum(np.abs(steps), certain[:, j] * self._cells), steps)
            rows[:, j] += steps  # one that leaves the box will stop at its edge
        if self.space.choices:
            j, sizes = np.array(list(self.space.choices.items())).T
            others = (rows[:, j] + rng.integers(1, sizes, (count, len(j)))) % sizes
            rows[:, j] = np.where(certain[:, j], others, rows[:, j])
        return rows
