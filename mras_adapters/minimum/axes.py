"""Probes along each continuous axis, which find lower points, plateaus and the function's scales.

All lengths are in the coordinates of a row.
"""

from typing import NamedTuple

import numpy as np

from .._common import Array
from .._common.limits import largest_batch
from ..results import ranking
from ..results.record import Results
from ..results.tolerance import CLEAR_SHARE
from ..search.local.phase import Steps
from ..space.space import Space

# The first move along an axis is this share of the parameter's size.
_FIRST_MOVE = 1e-3
# A parameter's size is max(|xᵢ|, _LEAST_SIZE × its scale).
_LEAST_SIZE = 1e-3
# Each move along an axis is this many times longer than the move before.
_MOVE_GROWTH = 10.0
# On a level side, the moves end at _LAST_MOVE × max(size, scale). While a parameter has shown no
# effect on either side, they go on to _LAST_IDLE_MOVE × max(size, scale).
_LAST_MOVE, _LAST_IDLE_MOVE = 10.0, 1e12
# The function's own scale replaces an assumed scale s if it lies outside [_FINEST × s, _COARSEST ×
# s].
_FINEST, _COARSEST = 1e-3, 1e3
# The function's scale is extrapolated to at most this many times the longest move.
_EXTRAPOLATION = 1e4
# A change of less than this share of a loss is taken for rounding error.
ROUNDING = 100 * float(np.finfo(float).eps)


class Survey(NamedTuple):
    """What the probes have found around a point that none of them has clearly beaten.

    Attributes:
        sizes: The size of each continuous parameter.
        lengths: The last move on each side. The upward sides are in the first row, and each
            continuous parameter has a column.
        rises: How far the loss rose at that move. A side without a feasible rise has NaN.
        violations: How far that move broke the constraints.
        is_plateau: Whether the loss never changed on some side. The exception is a parameter that
            has no effect on either side while other parameters do have an effect.
    """

    sizes: Array
    lengths: Array
    rises: Array
    violations: Array
    is_plateau: bool

    def radii(self, rise: float, power: float) -> Array:
        """Return each parameter's distance to this `rise`, if the loss grows with this `power`.

        The gentler side counts. The distance is NaN for a parameter that showed no rise.
        """
        return np.asarray(np.fmax.reduce(self.lengths * (rise / self.rises) ** (1 / power)))


def probe(space: Space, point: Array, places: Array, moves: Array) -> Steps[Results]:
    """Evaluate `point` once for each move, with the continuous parameter at that place moved."""
    rows = np.repeat(space.to_rows(point)[None], len(moves), axis=0)
    points = np.repeat(point[None], len(moves), axis=0)
    cells = np.arange(len(moves)), space.continuous[places]
    rows[cells] += moves
    points[cells] = space.to_points(rows)[cells]
    return (yield points)


def survey(
    space: Space, point: Array, loss: float, margin: float, clear: float, scales: Array
) -> Steps[Survey | Results]:
    """Move ever farther to both sides along each continuous axis, until the loss clearly rises.

    Return a result as soon as its loss is lower by more than `margin`. A smaller fall counts too if
    it exceeds `clear` and has grown faster than the move. The loss is then concave along
    the axis, so the point is no minimum, and the next move could pass over the lower values.
    """
    columns = space.continuous
    count = len(columns)
    row = space.to_rows(point)[columns]
    sizes = np.maximum(np.abs(row), _LEAST_SIZE * np.minimum(space.fine_scales[columns], scales))
    signs = np.repeat([1.0, -1.0], count)
    lengths = np.tile(_FIRST_MOVE * sizes, 2)
    room = np.concatenate([space.high[columns] - row, row - space.low[columns]])
    at_bound = room < lengths
    latest = np.full(2 * count, loss)
    violations = np.zeros(2 * count)
    has_changed = np.zeros(2 * count, dtype=bool)
    rounding = ROUNDING * abs(loss)
    open_sides = np.flatnonzero(room > 0)
    while open_sides.size:
        sides = open_sides[: largest_batch(space.width)]
        results = yield from probe(space, point, sides % count, signs[sides] * lengths[sides])
        losses = ranking.feasible_losses(results)
        if losses.min() < loss - margin:
            return results[[losses.argmin()]]
        if _is_concave(loss - losses, loss - latest[sides], rounding, clear):
            return results[[losses.argmin()]]
        is_falling = losses < latest[sides] - rounding
        is_rising = losses > latest[sides] + rounding
        latest[sides] = losses
        violations[sides] = np.nan_to_num(results.violations, posinf=0).clip(0)
        has_changed[sides] |= np.abs(losses - loss) > rounding
        is_idle = ~(has_changed | np.roll(has_changed, count))[sides]
        is_moving = is_falling | is_rising
        longest = np.where(is_idle, _LAST_IDLE_MOVE, _LAST_MOVE)
        longest *= np.maximum(sizes, scales)[sides % count]
        is_level = ~is_moving & (lengths[sides] >= longest)
        is_done = (losses > loss + CLEAR_SHARE * abs(loss)) | is_level | (lengths >= room)[sides]
        open_sides = np.setdiff1d(open_sides, sides[is_done])
        lengths[sides[~is_done]] *= _MOVE_GROWTH
    rises = np.where((latest > loss + rounding) & (latest < np.inf), latest - loss, np.nan)
    is_one_sided = ~(has_changed | at_bound) & np.roll(has_changed, count)
    is_plateau = bool(is_one_sided.any() or not has_changed.any())
    by_side = np.reshape([np.minimum(lengths, room), rises, violations], (3, 2, count))
    return Survey(sizes, by_side[0], by_side[1], by_side[2], is_plateau)


def _is_concave(falls: Array, earlier: Array, rounding: float, clear: float) -> bool:
    """Return whether a `clear` fall has grown faster than the move, since the `earlier` fall."""
    has_grown = (earlier > rounding) & (falls > _MOVE_GROWTH * (earlier + rounding))
    return bool((has_grown & (falls > clear)).any())


def corrected_scales(
    space: Space, point: Array, found: Survey, scales: Array, rise: float
) -> Array:
    """Return `scales`, with the function's own scale wherever that is far smaller or larger.

    The function's scale is the distance within which the loss grows by `rise`. A parameter that
    constraints or a bound hold on both sides gets the scale at which it affects the constraints as
    much as any other parameter does. No scale is smaller than its parameter's magnitude.
    """
    magnitudes = np.abs(space.to_rows(point)[space.continuous])
    radii = np.minimum(found.radii(rise, 2), _EXTRAPOLATION * found.lengths.max(axis=0))
    slopes = np.nan_to_num(found.violations / found.lengths).max(axis=0)
    is_held = ((found.violations > 0) | (found.lengths == 0)).all(axis=0) & (slopes > 0)
    balanced = np.minimum((magnitudes * slopes).max() / slopes, scales)
    own = np.maximum(magnitudes, np.where(is_held, balanced, radii))
    # A local search finds a scale as small as the start by itself, unless there is an equality.
    known = np.where(is_held, scales, np.minimum(scales, space.fine_scales[space.continuous]))
    is_finer = (own > 0) & (own < _FINEST * known)
    is_coarser = own > _COARSEST * np.maximum(magnitudes, scales)
    return np.where(is_finer | is_coarser, own, scales)


def is_kinked(space: Space, point: Array, loss: float, found: Survey, noise: float) -> Steps[bool]:
    """Return whether the second difference on the steepest axis shrinks too slowly to be smooth."""
    wide = np.nan_to_num(found.rises.sum(axis=0)) * np.equal(*found.lengths)
    place = int(wide.argmax())
    if not wide[place]:
        return False
    moves = found.lengths[:, place] * [1, -1] / _MOVE_GROWTH
    results = yield from probe(space, point, np.full(2, place), moves)
    narrow = (ranking.feasible_losses(results) - loss).sum()
    # The difference shrinks with the square of the move if the loss is smooth, and with the move
    # itself at a kink.
    return bool(narrow > wide[place] / _MOVE_GROWTH**1.5 + max(noise, ROUNDING * abs(loss)))
