"""Basin hopping (Wales and Doye, 1997, doi:10.1021/jp970984n): perturb, then search locally.

Only gains are accepted. A hop moves one parameter at a time, which finds basins that lie in rows,
or else begins at a draw from the first model, as in multistart.
"""

import math

import numpy as np

from ..._common import Array, Rng
from ...results import ranking
from ...results.record import Results
from ...results.tolerance import clearly_below
from ...space.space import Space
from ..base import Context
from . import constants
from .phase import Steps
from .result import LocalResult
from .sqp.search import local_search


def hop(
    context: Context, incumbent: Results, number: int, is_far: bool
) -> Steps[LocalResult | None]:
    """Make one hop from the `incumbent`.

    If the hop `is_far`, or the incumbent has no feasible value, the hop is an independent start,
    and its outcome is returned. Any other hop moves along the axes, and returns None.
    """
    space = context.space
    rng = np.random.default_rng([context.streams.seed, number])
    point = incumbent.points[0]
    loss = ranking.feasible_loss(incumbent, math.inf)
    if loss < math.inf and not is_far:
        yield from _hop_by_axis(context, point, loss, rng)
        return None
    steps = context.first.sample(rng, 1)[0] - space.centre
    start = _moved(space, point, space.centre, steps, space.continuous)
    return (yield from local_search(context, start, space.continuous, loss))


def _hop_by_axis(context: Context, point: Array, loss: float, rng: Rng) -> Steps[None]:
    """Hop along each axis in turn, and repeat such rounds while they keep bringing gains."""
    space = context.space
    rounds = 1
    while rounds:
        rounds -= 1
        before = loss
        for column in rng.permutation(space.continuous)[:, None]:
            step = rng.choice([-1, 1]) * constants.HOP_RANGE ** -rng.random()
            start = _moved(space, point, space.to_rows(point), step, column)
            end = yield from local_search(context, start, column, loss)
            if clearly_below(end.loss, loss, context.log.loss_scale):
                point = end.point
                loss = end.loss
        # After a gain, all continuous parameters are searched together. Otherwise the next round
        # would only creep along a valley.
        if loss < before:
            end = yield from local_search(context, point, space.continuous)
            point = end.point
            loss = end.loss
            rounds = constants.HOP_PATIENCE


def _moved(space: Space, point: Array, anchor: Array, steps: Array, columns: Array) -> Array:
    """Return `point` with its `columns` taken from the row `anchor`, moved by `steps`.

    A parameter of unknown scale is multiplied by exp(step) instead, unless its anchor is zero.
    """
    row = np.where(space.unscaled & (anchor != 0), anchor * np.exp(steps), anchor + steps)
    moved = point.copy()
    moved[columns] = space.to_points(row)[columns]
    return moved
