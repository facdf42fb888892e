"""Hops along the axes, which find basins that lie in rows. All the hops of a round run at once."""

import numpy as np

from ..._common import Array, Rng
from ...results import ranking
from ...results.tolerance import clearly_below
from ...space.space import Space
from ..base import Context
from . import constants
from .hopping import shifted
from .phase import Steps
from .sqp.constants import CAUTION, PATIENCE
from .sqp.search import local_search


def hop_along_axes(
    context: Context, point: Array, loss: float, number: int, hops: int
) -> Steps[None]:
    """Hop along every axis from `point`, and go on from the new point while that brings gains.

    The first round has this many `hops` on each axis, and `number` names its random stream. A round
    that gains nothing is followed by a round with twice as many hops on each axis.
    """
    space = context.space
    rng = context.streams.get("axes", number)
    left = hops
    while left:
        columns = np.tile(space.continuous, hops)
        values, losses = yield from _line_minima(space, point, loss, columns, rng)
        if not clearly_below(losses.min(), loss, context.log.loss_scale):
            left -= hops
            hops = min(2 * hops, left)
            continue
        combined = yield _combined(point, loss, columns, values, losses)
        # All continuous parameters are now searched together. Otherwise the next round would only
        # creep along a valley.
        end = yield from local_search(context, combined[[ranking.best(combined)]], space.continuous)
        point, loss = end.point, end.loss
        hops, left = 1, constants.HOP_PATIENCE


def _combined(point: Array, loss: float, columns: Array, values: Array, losses: Array) -> Array:
    """Return `point` with the best hop's value, with the two best hops' values, and so on."""
    order = losses.argsort(kind="stable")[: (losses < loss).sum()]
    order = order[np.sort(np.unique(columns[order], return_index=True)[1])]
    points = np.tile(point, (len(order), 1))
    points[:, columns[order]] = np.where(np.tri(len(order)), values[order], point[columns[order]])
    return points


def _line_minima(
    space: Space, point: Array, loss: float, columns: Array, rng: Rng
) -> Steps[tuple[Array, Array]]:
    """Hop along each of `columns`, and descend. Return the best value and loss of each hop.

    Each descent keeps three coordinates `x` and their losses `f`, in the order of the coordinates.
    """
    row = space.to_rows(point)
    origins = row[columns]
    steps = rng.choice([-1, 1], len(columns)) * constants.HOP_RANGE ** -rng.random(len(columns))
    low, high = space.low[columns], space.high[columns]
    starts = shifted(origins, steps, space.unscaled[columns])
    widths = np.abs(starts - origins) / constants.HOP_RANGE
    starts = starts.clip(low + widths, high - widths)
    x = starts[:, None] + widths[:, None] * [-1, 0, 1]
    f = (yield from _evaluated(space, point, columns.repeat(3), x.ravel())).reshape(-1, 3)
    active = np.arange(len(columns))
    for _ in range(PATIENCE):
        nexts, is_open = _next_coordinates(x[active], f[active], origins[active], loss)
        nexts = nexts.clip(low[active], high[active])
        is_open &= (nexts[:, None] != x[active]).all(axis=1)
        active, nexts = active[is_open], nexts[is_open]
        if not active.size:
            break
        losses = yield from _evaluated(space, point, columns[active], nexts)
        x[active], f[active] = _best_three(x[active], f[active], nexts, losses)
    lines = np.arange(len(columns))
    bests = _moved(space, point, columns, x[lines, f.argmin(axis=1)])
    return bests[lines, columns], f.min(axis=1)


def _next_coordinates(x: Array, f: Array, origins: Array, loss: float) -> tuple[Array, Array]:
    """Return the next coordinate of each descent, and whether that descent should go on.

    This is successive parabolic interpolation (Brent, 1973, chapter 5). The next coordinate is the
    parabola's vertex, but at most twice the three coordinates' span away from the best of them. A
    descent ends once it is clear whether its minimum lies above or below `loss`.
    """
    slopes = np.diff(f) / np.diff(x)
    span = x[:, 2] - x[:, 0]
    curvature = (slopes[:, 1] - slopes[:, 0]) / span
    vertex = (x[:, 0] + x[:, 1] - slopes[:, 0] / curvature) / 2
    place = f.argmin(axis=1)
    best = x[np.arange(len(x)), place]
    least = f.min(axis=1)
    is_convex = (curvature > 0) & (curvature < np.inf)
    step = np.where(is_convex, vertex - best, np.copysign(np.inf, place - 1))
    is_decided = ~is_convex | (CAUTION * curvature * step**2 < np.abs(least - loss))
    has_returned = (x[:, 0] <= origins) & (origins <= x[:, 2]) & (least >= loss)
    is_level = f.max(axis=1) == least
    has_ended = (is_decided & (place == 1)) | has_returned | is_level
    return best + step.clip(-2 * span, 2 * span), ~has_ended


def _best_three(x: Array, f: Array, new: Array, losses: Array) -> tuple[Array, Array]:
    """Add a coordinate to each descent, and keep the best coordinate with its neighbours."""
    x = np.column_stack([x, new])
    f = np.column_stack([f, losses])
    lines = np.arange(len(x))[:, None]
    order = x.argsort(axis=1)
    first = f[lines, order].argmin(axis=1) // 2
    kept = order[lines, first[:, None] + np.arange(3)]
    return x[lines, kept], f[lines, kept]


def _evaluated(space: Space, point: Array, columns: Array, x: Array) -> Steps[Array]:
    return ranking.feasible_losses((yield _moved(space, point, columns, x)))


def _moved(space: Space, point: Array, columns: Array, x: Array) -> Array:
    """Return a copy of `point` for each of `columns`, with that column at its coordinate in `x`."""
    is_moved = columns[:, None] == np.arange(space.width)
    rows = np.where(is_moved, x[:, None], space.to_rows(point))
    return np.where(is_moved, space.to_points(rows), point)
