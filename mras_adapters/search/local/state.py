"""The point that a descent has reached, with its local model and the means to measure nearby."""

import math
from typing import NamedTuple

import numpy as np

from ..._common import Array
from ...results import ranking
from ...results.log import Results
from ...space.space import Space
from . import constants
from .phase import Work
from .subproblem import LocalModel

EPSILON = float(np.finfo(float).eps)
RESOLUTION = 1e-13  # of a coordinate, for its size: a shorter move is mostly rounding


class Measured(NamedTuple):
    """A row for each point. A loss is infinite unless the point is feasible and has a value."""

    x: Array
    losses: Array
    constraints: Array


class Site:
    """Only `columns` move. An `x` holds those cells of a row, and `answer` is the first one's."""

    def __init__(self, space: Space, columns: Array, answer: Results) -> None:
        self._space, self._columns = space, columns
        self._point, told = answer.points[0], answer.details_of(0).constraints
        self._row = space.to_rows(self._point)
        self.constraint_count = 0 if told is None else len(told)
        (x,), (self.loss,), (constraints,) = self._read(answer)
        self.scales = np.maximum(1, 1e3 * RESOLUTION * np.abs(x))  # the first model's, if they show
        low, high = space.low[columns], space.high[columns]
        self.model = LocalModel(x, constraints, low, high, np.diag(self.scales))
        self.calibrated = np.zeros(len(x), dtype=bool)  # which columns of the frame are measured
        self.stride = math.inf  # of a step, in the frame: the latest, or a survey's guess
        self._measured_noise = 0.0

    @property
    def point(self) -> Array:
        return self._points(self.model.x[None])[0]

    def measure(self, x: Array) -> Work[Measured]:
        return self._read((yield self._points(x)))

    def _points(self, x: Array) -> Array:
        rows, points = (np.repeat(one[None], len(x), axis=0) for one in (self._row, self._point))
        rows[:, self._columns] = np.where(np.isfinite(x), x, self.model.x)
        points[:, self._columns] = self._space.to_points(rows)[:, self._columns]
        return points

    def _read(self, answer: Results) -> Measured:
        results, count = answer, self.constraint_count
        x = self._space.to_rows(results.points)[:, self._columns]
        usable = (ranking.tiers(results) == ranking.FEASIBLE) & ~np.isnan(x).any(axis=1)
        constraints = np.full((len(results), count), np.nan)
        for place, row in enumerate(constraints if count else ()):
            told = results.details_of(place).constraints
            if told is not None and len(told) == count:
                row[:] = told
        return Measured(x, np.where(usable, results.losses[:, 0], np.inf), constraints)

    def move_to(self, found: Measured) -> None:
        self.model.x, self.loss = found.x[0], float(found.losses[0])
        self.model.constraints = found.constraints[0]

    def reach(self) -> Array:
        """For each coordinate, how far a long move goes."""
        return np.maximum(self.scales, np.abs(self.model.x))

    def is_negligible(self, move: Array) -> bool:
        sizes = np.maximum(np.abs(self.model.x), self.model.scales().clip(max=0.01 * self.scales))
        return bool((np.abs(move) <= RESOLUTION * sizes).all())

    def noise(self) -> float:
        """The rounding error of a loss."""
        return max(2 * EPSILON * abs(self.loss), self._measured_noise)

    def measure_noise(self) -> Work[None]:
        """By third differences, along a line so short that the function has none of its own."""
        model = self.model
        move = constants.NOISE_MOVE * np.abs(model.x)
        move *= np.where(model.x + 5 * move > model.high, -1, 1)
        if not move.any():
            return
        found = yield from self.measure(model.x + np.arange(1, 6)[:, None] * move)
        third = np.diff(np.append(self.loss, found.losses), 3)
        error = math.sqrt(np.mean(third**2) / 10)
        self._measured_noise = error if math.isfinite(error) else 0.0
