"""Tests whether a search's best point is a local minimum, at the scale of that point.

If the point is not a minimum, the test says whether it lies on a plateau or on a slope, or whether
the search has run away towards infinity.
"""

import math
from enum import Enum

import numpy as np

from ..._common import Array, largest_batch
from ...results import ranking
from ...results.log import Log
from ...results.record import Results
from ...space.space import FARTHEST, Space
from ..base import Setting
from .mixed import mixed_search
from .phase import MOST_DIMENSIONS, Steps

# The first move along an axis is this share of the parameter's size.
_FIRST_MOVE = 1e-3
# A parameter's size is at least this share of its deviation in the first model. If the parameter's
# scale is unknown and its start is smaller than that deviation, the start is used instead.
_LEAST_SIZE = 1e-3
# Each move along an axis is this many times longer than the move before.
_MOVE_GROWTH = 10.0
# The moves end at this many times the parameter's size or its deviation in the first model,
# whichever is larger.
_LAST_MOVE = 10.0
# These are distances from the first model's centre, in that model's deviations. Beyond the first
# distance a search may have run away, and beyond the second it surely has.
_FAR, _GONE = 1e12, FARTHEST / 1e3
# A far point counts as a minimum only if the search had nearly reached it within this share of the
# results. A search that runs away pauses at kinks and restarts, so a run that was cut off must have
# stayed near the point for longer than a run that has converged.
_ARRIVED_IF_CONVERGED, _ARRIVED_IF_CUT_OFF = 0.8, 0.5
# A change of less than this share of a loss is taken for rounding error.
_ROUNDING = 100 * float(np.finfo(float).eps)
# The test begins again from a lower point at most this many times.
_TRIES = 5


class Finding(Enum):
    MINIMUM = "minimum"
    RAN_AWAY = "ran away"
    PLATEAU = "plateau"
    SLOPE = "slope"


def _distance(space: Space, point: Array) -> float:
    """Return how far `point` lies from the first model's centre, in that model's deviations."""
    return float(np.fmax.reduce(np.abs(space.to_rows(point) - space.centre), initial=0))


def evident_finding(space: Space, log: Log, best: Results, converged: bool) -> Finding | None:
    """Return what the log alone shows against the `best` result being a minimum, or None."""
    distance = _distance(space, best.points[0])
    # A true minimum can lie this far out, so check whether the search is still moving outwards.
    if distance > _FAR:
        share = _ARRIVED_IF_CONVERGED if converged else _ARRIVED_IF_CUT_OFF
        earlier = log.between(0, math.ceil(share * log.count))
        if distance > min(_GONE, 10 * _distance(space, earlier.points[ranking.best(earlier)])):
            return Finding.RAN_AWAY
    level = log.count > 1 and all((new.losses == best.losses).all() for new in log.stretches(0))
    return Finding.PLATEAU if level else None


def seeks_feasibility(log: Log, best: Results) -> bool:
    """Return whether all feasible results have one loss, so that any feasible point will do."""
    return all(
        ((new.losses == best.losses).all(axis=1) | (new.violations > 0)).all()
        for new in log.stretches(0)
    )


def check_minimum(setting: Setting, point: Array, loss: float, accuracy: float) -> Steps[Finding]:
    """Test whether `point` is a local minimum, moving on to any lower point that the test finds.

    The test looks along each continuous axis. That is not enough, since a point on the floor of a
    narrow, slanted valley is a minimum along every axis, and so is a point with a wrong integer. So
    a local search must also fail to improve the point, unless an earlier local search has already
    established the point's `accuracy`.
    """
    space = setting.space
    can_search = len(space.continuous) <= MOST_DIMENSIONS
    is_searched = accuracy < 2 * _margin(setting, loss) and not space.stepped.size
    noise = 0.0
    for _ in range(_TRIES + 1):
        if _distance(space, point) > _GONE:
            return Finding.RAN_AWAY
        if can_search and not is_searched:
            reached = yield from mixed_search(setting, point)
            noise = reached.clear_change
            gain = loss - reached.loss
            if gain > 0:
                point = reached.point
                loss = reached.loss
            margin = _margin(setting, loss)
            # A search that has gained without converging may have stopped short.
            if gain > max(noise, margin) and reached.accuracy > 2 * margin:
                continue
        found = yield from _look_around(space, point, loss, max(_margin(setting, loss), noise))
        if not isinstance(found, Results):
            return found
        point = found.points[0]
        loss = float(found.losses[0, 0])
        is_searched = False
    return Finding.RAN_AWAY if _distance(space, point) > _FAR else Finding.SLOPE


def _margin(setting: Setting, loss: float) -> float:
    """Return the gain below `loss` that is too small to count as an improvement."""
    unit = setting.log.unit
    return max(setting.tolerance.at(loss, unit), ranking.CLEAR_SHARE * (unit + abs(loss)))


def _look_around(
    space: Space, point: Array, loss: float, margin: float
) -> Steps[Finding | Results]:
    """Move ever farther to both sides along each continuous axis, until the loss rises.

    Return a result as soon as its loss is lower by more than `margin`, and otherwise the finding. A
    side on which the loss never changes shows a plateau. The exception is a parameter that has no
    effect on either side while other parameters do have an effect.
    """
    row = space.to_rows(point)
    columns = np.tile(space.continuous, 2)
    signs = np.repeat([1.0, -1.0], len(space.continuous))
    sizes = np.maximum(np.abs(row), _LEAST_SIZE * space.fine_scales)[columns]
    lengths, longest = _FIRST_MOVE * sizes, _LAST_MOVE * np.maximum(sizes, 1)
    room = np.where(signs > 0, space.high[columns] - row[columns], (row - space.low)[columns])
    at_bound = room < lengths
    changes = np.zeros(len(columns), dtype=bool)
    open_sides = np.flatnonzero(room > 0)
    while open_sides.size:
        sides = open_sides[: largest_batch(space.width)]
        places, j = np.arange(len(sides)), columns[sides]
        rows, points = (np.repeat(one[None], len(sides), axis=0) for one in (row, point))
        rows[places, j] += signs[sides] * lengths[sides]
        points[places, j] = space.to_points(rows)[places, j]
        results = yield points
        losses = ranking.feasible_losses(results)
        if losses.min() < loss - margin:
            return results[[losses.argmin()]]
        rounding = _ROUNDING * abs(loss)
        changes[sides] |= np.abs(losses - loss) > rounding
        done = sides[(losses > loss + rounding) | (lengths >= np.minimum(longest, room))[sides]]
        open_sides = np.setdiff1d(open_sides, done)
        lengths[sides] *= _MOVE_GROWTH
    is_one_sided = ~(changes | at_bound) & np.roll(changes, len(space.continuous))
    return Finding.PLATEAU if is_one_sided.any() or not changes.any() else Finding.MINIMUM
