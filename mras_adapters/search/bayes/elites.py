"""The method's model, fitted afresh to the best results so far, and candidates around it."""

import math

import numpy as np

from ..._common import Array, Rng
from ...methods.base import SelfSetting, elite_weights
from ...models.product import Product
from ...results.conditions import imputed
from ...space.space import Space
from ..surrogates.archive import RankedArchive
from . import constants


class Elites:
    """The best results of the archive `ranked`, and the model that is fitted to them.

    Attributes:
        weights: The method's weight for each elite, best first.
        model: The weighted fit to the elites. Like the first model `prior`, it is diagonal.
    """

    def __init__(
        self, space: Space, prior: Product, method: SelfSetting, ranked: RankedArchive, told: int
    ) -> None:
        self._space = space
        self._prior = prior
        self.ranked = ranked
        self.told = told
        size = min(len(ranked.scores), constants.SAMPLE_SIZE * math.sqrt(len(ranked.scores)))
        self._rows = imputed(space.to_rows(ranked.results.points), space.centre)
        self._cells = space.cell_widths(self._rows[0])[space.numeric]
        limits = 1, max(np.isfinite(ranked.scores).sum(), 1)
        self.weights = elite_weights(method, told, self._log_densities, size, limits)
        count = len(self.weights)
        self.model = prior.blend(self._rows[:count], self.weights, constants.CHOICE_STEP)
        if prior.gaussian is not None:
            numbers = self._rows[:count, space.numeric]
            mean = self.weights @ numbers
            variances = self.weights @ (numbers - mean) ** 2 + (constants.FADING / (told + 2)) ** 2
            gaussian = prior.gaussian.at(mean, variances)
            gaussian = gaussian.at_least(constants.CELL_FLOOR * self._cells)
            self.model = self.model.with_gaussian(gaussian)

    def _log_densities(self, count: int) -> Array:
        """Estimate the log sampling density of the best `count` results, up to a constant.

        The points came from many models, and screening chose among them, so their true density is
        unknown. The best guess comes from the spread of all the points' numbers and the frequencies
        of their choices.
        """
        numbers = self._rows[:, self._space.numeric]
        squares = (numbers - numbers.mean(axis=0)) ** 2
        variances = squares.mean(axis=0) + constants.DENSITY_FLOOR
        choices = self._rows[:, list(self._space.choices)]
        shares = (choices[:count, None] == choices).mean(axis=1)
        log_shares = np.log(shares + constants.DENSITY_FLOOR).sum(axis=1)
        return log_shares - squares[:count] @ (0.5 / variances)

    def parents(self, rng: Rng) -> Array:
        """Return a row for each candidate to start from.

        A row is the model's mean, the best result, or an elite that is drawn by its weight.
        """
        places = self.weights.cumsum().searchsorted(rng.random(constants.CANDIDATES))
        turn = constants.OTHER_STARTS
        places[2::turn] = 0
        rows = self._rows.take(places, axis=0, mode="clip")
        rows[::turn] = self.model.typical()
        return rows

    def redrawn(self, rows: Array, rng: Rng) -> Array:
        """Return the rows, each with one random parameter redrawn from the first model.

        The parameter can then move far, however closely the elites agree on its value. This is
        uniform mutation (Michalewicz, 1996, doi:10.1007/978-3-662-03315-9).
        """
        count, width = rows.shape
        changed = rng.integers(width, size=(count, 1)) == np.arange(width)
        return np.where(changed, self._prior.sample(rng, count), rows)

    def mutated(self, rows: Array, most: int, rng: Rng) -> Array:
        """Change from one to `most` parameters of each row, in place, by steps of mixed scales."""
        count, width = rows.shape
        lots = rng.random((count, width))
        least = lots.min(axis=1, keepdims=True)
        changes = most ** (rng.random((count, 1)) ** constants.FEW_CHANGES)
        changed = lots <= np.maximum(changes / width, least)
        # These parameters must change, so they move by at least a grid cell or to another choice.
        certain = lots <= np.maximum(1 / width, least)
        if self.model.gaussian is not None:
            j = self._space.numeric
            steps = self.model.gaussian.colour(rng.standard_normal((count, len(j))))
            steps *= constants.STEP_SCALE * constants.STEP_RANGE ** -rng.random((count, 1))
            lengths = np.maximum(changed[:, j] * np.abs(steps), certain[:, j] * self._cells)
            # A step that crosses a bound is clipped to that bound when the row becomes a point.
            rows[:, j] += np.copysign(lengths, steps)
        if self._space.choices:
            j, sizes = np.array(list(self._space.choices.items())).T
            others = (rows[:, j] + rng.integers(1, sizes, (count, len(j)))) % sizes
            rows[:, j] = np.where(certain[:, j], others, rows[:, j])
        return rows
