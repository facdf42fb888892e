"""Basin hopping (Wales and Doye, 1997, doi:10.1021/jp970984n): perturb, then search locally.

Only gains are accepted. Three perturbations take turns: of one parameter at a time, which finds
basins that lie in rows; of all at once; and a draw from the first model, as in multistart.
"""

import math

import numpy as np

from ..._common import Array, Rng
from ...results import ranking
from ...results.log import Results
from ...space.space import Space
from ..base import Setting
from . import constants
from .phase import Steps
from .sqp import local_search


def hop(setting: Setting, incumbent: Results, number: int) -> Steps[object]:
    space = setting.space
    rng = np.random.default_rng([setting.streams.seed, number])
    point = incumbent.points[0]
    is_feasible = ranking.tiers(incumbent)[0] == ranking.FEASIBLE
    loss = float(incumbent.losses[0, 0]) if is_feasible else math.inf
    if number % 3 == 0 and is_feasible:
        return (yield from _hop_by_axis(setting, point, loss, rng))
    anchor = space.centre
    steps = setting.first.sample(rng, 1)[0] - anchor
    if number % 3 == 2:
        anchor = space.to_rows(point)
        steps *= constants.HOP_RANGE ** -rng.random()
    start = _moved(space, point, anchor, steps, space.continuous)
    return (yield from local_search(space, start, space.continuous, loss))


def _hop_by_axis(setting: Setting, point: Array, loss: float, rng: Rng) -> Steps[object]:
    """One round over the axes, and more while they bring gains."""
    space = setting.space
    rounds = 1
    while rounds:
        rounds -= 1
        before = loss
        for column in rng.permutation(space.continuous)[:, None]:
            step = rng.choice([-1, 1]) * constants.HOP_RANGE ** -rng.random()
            start = _moved(space, point, space.to_rows(point), step, column)
            end = yield from local_search(space, start, column, loss)
            if ranking.clearly_below(end.loss, loss, setting.log.unit):
                point = end.point
                loss = end.loss
        if loss < before:  # the others follow, or the next round would creep along a valley
            end = yield from local_search(space, point, space.continuous)
            point = end.point
            loss = end.loss
            rounds = constants.PATIENCE
    return point


def _moved(space: Space, point: Array, anchor: Array, steps: Array, columns: Array) -> Array:
    """The point, with those columns moved from a row. One of unknown scale is multiplied."""
    row = np.where(space.unscaled & (anchor != 0), anchor * np.exp(steps), anchor + steps)
    moved = point.copy()
    moved[columns] = space.to_points(row)[columns]
    return moved
