"""Tests whether a search's best point is a local minimum, at the scale of that point.

If the point is not a minimum, the test says whether it lies on a plateau or on a slope, or whether
the search has run away towards infinity. The test may also be unable to tell.
"""

import math
from dataclasses import replace

import numpy as np

from .._common import Array
from ..results import ranking
from ..results.record import Results
from ..results.tolerance import CLEAR_SHARE, Tolerance
from ..search.base import Context
from ..search.local.mixed import mixed_search
from ..search.local.phase import MOST_DIMENSIONS, Steps
from . import axes, stationarity
from .evidence import FAR, GONE, Finding, distance_from_centre

# A point with max |xᵢ| ≥ _LARGE is also tried at _MAGNITUDES smaller magnitudes, down to 1.
_LARGE, _MAGNITUDES = 1e3, 16
# Gradients are sampled within a radius of _RADIUS[0] to _RADIUS[1] times a parameter's size.
_RADIUS = 1e-9, 1e-2
# Within a radius below _CLEAR_RADIUS × that size, rounding hides a gentle slope along a kink.
_CLEAR_RADIUS = 1e-6
# The test begins again from a lower point at most this many times.
_TRIES = 5


def check_minimum(context: Context, point: Array, loss: float, accuracy: float) -> Steps[Finding]:
    """Test whether `point` is a local minimum, moving on to any lower point that the test finds.

    The test looks along each continuous axis. That is not enough, since a saddle or a point on the
    floor of a narrow, slanted valley is a minimum along every axis, and so is a point with a wrong
    integer. So a local search must also converge at the point, unless an earlier local search has
    already established the point's `accuracy`. At a kink, the gradients around the point decide.
    """
    test = _Test(context, point, loss, accuracy)
    for _ in range(_TRIES + 1):
        if distance_from_centre(context.space, test.point) > GONE:
            return Finding.RAN_AWAY
        if finding := (yield from test.attempt()):
            return finding
    return (
        Finding.RAN_AWAY if distance_from_centre(context.space, test.point) > FAR else Finding.SLOPE
    )


class _Test:
    """The point under test, and what is known about it."""

    def __init__(self, context: Context, point: Array, loss: float, accuracy: float) -> None:
        self._context = context
        self._space = context.space
        self.point = point
        self._loss = loss
        self._noise = 0.0
        self._scales = np.ones(len(self._space.continuous))
        # Without a tolerance, the earlier search has not looked for a saddle.
        is_trusted = context.problem.tolerance.is_given and not self._space.stepped.size
        self._has_converged = is_trusted and accuracy < math.inf
        if self._has_converged and accuracy >= 2 * self._margin:
            self._noise = accuracy

    @property
    def _margin(self) -> float:
        """The gain that is too small to count as an improvement."""
        return max(
            self._context.problem.tolerance.margin(self._loss, self._context.log.loss_scale),
            self._noise,
        )

    @property
    def _clear_change(self) -> float:
        """The least change that neither rounding nor noise explains, whatever the tolerance."""
        clear = Tolerance(CLEAR_SHARE).margin(self._loss, self._context.log.loss_scale)
        return max(clear, self._noise)

    def attempt(self) -> Steps[Finding | None]:
        """Return the finding, or None if the test must begin again from a new point or scale."""
        can_search = len(self._scales) <= MOST_DIMENSIONS
        if can_search and not self._has_converged:
            has_gained = yield from self._search()
            # A search that has gained without converging may have stopped short.
            if (yield from self._shrink()) or (has_gained and not self._has_converged):
                return None
        found = yield from axes.survey(
            self._space, self.point, self._loss, self._margin, self._clear_change, self._scales
        )
        if isinstance(found, Results):
            self._move_to(found.points[0], float(found.losses[0, 0]))
            return None
        if found.is_plateau:
            return Finding.PLATEAU
        if not can_search:
            return Finding.MINIMUM_ON_AXES
        if self._rescale(found):
            return None
        if self._has_converged and not (
            yield from axes.is_kinked(self._space, self.point, self._loss, found, self._noise)
        ):
            return Finding.MINIMUM
        return (yield from self._test_kink(found))

    def _move_to(self, point: Array, loss: float) -> bool:
        """Take the point if it is lower, and return whether it is clearly lower."""
        gain = self._loss - loss
        if gain > 0:
            self.point = point
            self._loss = loss
        self._has_converged = False
        return gain > self._margin

    def _search(self) -> Steps[bool]:
        """Search locally from the point, and return whether the search has clearly gained."""
        context = self._context
        if not context.problem.tolerance.is_given:
            problem = replace(context.problem, tolerance=Tolerance(CLEAR_SHARE))
            context = replace(context, problem=problem)
        reached = yield from mixed_search(context, self.point, scales=self._scales)
        self._noise = reached.clear_change if reached.loss < math.inf else 0.0
        has_gained = self._move_to(reached.point, reached.loss)
        self._has_converged = reached.accuracy < 2 * self._margin
        return has_gained

    def _shrink(self) -> Steps[bool]:
        """Try a large point at smaller magnitudes, and return whether any is clearly lower.

        Huge bounds put the first points far out, where a curved valley is too narrow to follow.
        """
        columns = self._space.continuous
        magnitude = np.abs(self.point[columns]).max()
        if magnitude < _LARGE:
            return False
        points = np.repeat(self.point[None], _MAGNITUDES, axis=0)
        points[:, columns] /= np.geomspace(magnitude, 1, _MAGNITUDES, endpoint=False)[:, None]
        results = yield self._space.snap(points)
        losses = ranking.feasible_losses(results)
        if losses.min() >= self._loss - self._margin:
            return False
        return self._move_to(results.points[losses.argmin()], float(losses.min()))

    def _rescale(self, found: axes.Survey) -> bool:
        """Take the scales from the function, and return whether they have changed."""
        rise = abs(self._loss) + self._context.log.loss_scale
        scales = axes.corrected_scales(self._space, self.point, found, self._scales, rise)
        if np.array_equal(scales, self._scales):
            return False
        self._scales = scales
        self._has_converged = False
        return True

    def _test_kink(self, found: axes.Survey) -> Steps[Finding | None]:
        """Sample gradients within the distance in which the loss rises by the margin."""
        margin = self._margin
        sizes = np.maximum(found.sizes, found.lengths.min(axis=0))
        shares = (found.radii(margin, 1) / sizes).clip(*_RADIUS)
        shares[np.isnan(shares)] = _CLEAR_RADIUS  # A constraint or a bound holds such a parameter.
        for tried in np.unique([shares, shares.clip(_CLEAR_RADIUS)], axis=0):
            radii = tried * sizes
            least_slope = margin * (radii / np.maximum(sizes, self._scales)).min()
            point, loss, is_stationary = yield from stationarity.descend(
                self._context, self.point, radii, margin, least_slope
            )
            if self._move_to(point, loss):
                return None
            if not is_stationary:
                return Finding.UNCONFIRMED
        return Finding.MINIMUM
