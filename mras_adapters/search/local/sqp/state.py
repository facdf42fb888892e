"""The current iterate of a local search."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...._common import Array
from ....results import ranking
from ....results.record import Results
from ....results.tolerance import SAME_BASIN, Tolerance
from ...base import Context
from ..phase import Steps
from ..result import Ending, LocalResult
from . import constants
from .subproblem import Subproblem

EPSILON = float(np.finfo(float).eps)
# A move shorter than this share of a coordinate's size is mostly rounding error.
RESOLUTION = 1e-13


class Evaluated(NamedTuple):
    """The coordinates, losses and constraint values of evaluated points, with a row for each point.

    A loss is infinite unless the point is feasible and has a value.
    """

    x: Array
    losses: Array
    constraints: Array


class SQPState:
    """The iterate, with its quadratic model and the means to evaluate near it.

    Args:
        columns: The columns of the parameters that move. Every `x` in this package holds only those
            cells of a row.
        start: The evaluated point to begin from.
        scales: The length, in a row, of one unit of each coordinate of `x`. None means 1.
    """

    def __init__(
        self, context: Context, columns: Array, start: Results, scales: Array | None = None
    ) -> None:
        space = context.space
        self._space = space
        self._loss_scale = context.log.loss_scale
        self._measured_noise = 0.0
        self._measured_at = 0.0  # This is the loss at which the noise was measured.
        self._columns = columns
        self._scales = 1.0 if scales is None else scales
        self._point = start.points[0]
        self._row = space.to_rows(self._point)
        # These are the constraints' values at the iterate.
        self._constraints = start.record(0).all_constraints
        self.constraint_count = len(self._constraints)
        first = self._read(start)
        self.loss = float(first.losses[0])
        self._first_loss = self.loss
        bounds = space.low[columns] / self._scales, space.high[columns] / self._scales
        self.subproblem = Subproblem(
            first.x[0], first.constraints[0], *bounds, np.diag(_sizes(first.x[0]))
        )
        # This says whether the model's factor has been scaled by measured losses.
        self.is_scaled = False
        # This is the length of the latest step, or a guess at it, in the factor's coordinates.
        self.step_length = math.inf
        self.was_given_up = False
        # This says whether any move for the latest gradient left the loss unchanged.
        self.saw_ties = False
        # Once the search converges, this is how far the loss may lie above the minimum.
        self.accuracy = math.inf

    @property
    def point(self) -> Array:
        return self._points(self.subproblem.x[None])[0]

    def evaluate(self, x: Array) -> Steps[Evaluated]:
        return self._read((yield self._points(x)))

    def _points(self, x: Array) -> Array:
        rows = self._row[None].repeat(len(x), axis=0)
        rows[:, self._columns] = np.where(np.isfinite(x), x, self.subproblem.x) * self._scales
        points = self._point[None].repeat(len(x), axis=0)
        points[:, self._columns] = self._space.to_points(rows)[:, self._columns]
        return points

    def _read(self, results: Results) -> Evaluated:
        x = self._space.to_rows(results.points)[:, self._columns] / self._scales
        usable = (ranking.tiers(results) == ranking.FEASIBLE) & ~np.isnan(x).any(axis=1)
        constraints = np.full((len(results), self.constraint_count), np.nan)
        if self.constraint_count:
            for row, record in zip(constraints, results.records(), strict=True):
                values = record.all_constraints
                if record.refused:  # The told constraints are unknown, and count as unchanged.
                    values = np.append(values, self._constraints[len(values) :])
                if len(values) == self.constraint_count:
                    row[:] = values
        return Evaluated(x, np.where(usable, results.losses[:, 0], np.inf), constraints)

    def move_to(self, found: Evaluated) -> None:
        self.subproblem.x = found.x[0]
        self.subproblem.constraints = self._constraints = found.constraints[0]
        self.loss = float(found.losses[0])

    def scales(self) -> Array:
        """Return each coordinate's scale, which is its magnitude or 1, whichever is larger."""
        return _sizes(self.subproblem.x)

    def spans(self, moves: Array) -> Any:
        """Return each move's length, as the largest share of any coordinate's scale."""
        return np.abs(moves / self.scales()).max(axis=-1)

    def is_negligible(self, move: Array) -> bool:
        sizes = np.maximum(np.abs(self.subproblem.x), self.subproblem.deviations().clip(max=0.01))
        return bool((np.abs(move) <= RESOLUTION * sizes).all())

    def noise(self) -> float:
        """Return the error of a loss: its rounding error, or the measured noise if that is larger.

        The measured noise is assumed to shrink in proportion to the magnitude of the loss.
        """
        share = abs(self.loss / self._measured_at) if self._measured_at else 1.0
        return max(2 * EPSILON * abs(self.loss), self._measured_noise * min(share, 1))

    def set_noise(self, noise: float) -> None:
        self._measured_noise = noise
        self._measured_at = self.loss

    def clear_change(self) -> float:
        """Return the least change of the loss that is surely neither noise nor rounding."""
        rounding = constants.CLEAR_CHANGE * 2 * EPSILON * abs(self.loss)
        return max(rounding, constants.CLEAR_OF_NOISE * self.noise())

    def result(self) -> LocalResult:
        """Return where and why the search has ended."""
        if self.was_given_up:
            ending = Ending.GIVEN_UP
        elif self.accuracy < math.inf:
            ending = Ending.CONVERGED
        elif self._first_loss - self.loss > self.allowed(SAME_BASIN):
            ending = Ending.STALLED
        else:
            ending = Ending.STUCK
        noise = self.noise()
        return LocalResult(self.point, self.loss, self.accuracy, ending, noise, self.clear_change())

    def margin(self, tolerance: Tolerance) -> float:
        return max(tolerance.margin(self.loss, self._loss_scale), self.clear_change())

    def allowed(self, tolerance: Tolerance) -> float:
        return tolerance.at(self.loss, self._loss_scale)


def _sizes(x: Array) -> Array:
    return np.maximum(1, np.abs(x))
