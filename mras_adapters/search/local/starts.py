"""Where further descents begin, once the nearest minimum is known."""

import numpy as np

from ..._common import Array, Rng
from ...results import ranking
from ...space.space import Space
from ..base import Setting
from . import constants
from .phase import Work
from .sqp import Reached, Start, descend


def fresh_start(setting: Setting, best: Array, rng: Rng) -> Array:
    """Near the best point or anywhere in the first model. Other kinds of parameter stay.

    A parameter whose scale is unknown is mostly multiplied, and not shifted.
    """
    space, j = setting.space, setting.space.continuous
    anchor, row = space.to_rows(best), setting.first.sample(rng, 1)[0]
    if rng.random() < constants.NEAR_SHARE:
        row = anchor + (row - space.centre) * constants.NEAR_RANGE ** -rng.random()
    else:
        anchor = np.where(np.isnan(space.start), anchor, space.to_rows(space.start))
    logarithms = rng.standard_normal(len(row)) * constants.FACTOR_SPREAD
    logarithms *= constants.FACTOR_RANGE ** -rng.random()
    if rng.random() < constants.FACTOR_SHARE:
        row = np.where(space.unscaled & (anchor != 0), anchor * np.exp(logarithms), row)
    point = best.copy()
    point[j] = space.to_points(row)[j]
    return point


def sweep(space: Space, best: Reached, unit: float, seed: int) -> Work[Reached | None]:
    """Hop along each axis in turn, and descend along it. That finds valleys which lie in rows.

    Where parameters interact, hops that fall back into the same valley gain a little for ever.
    The search waits meanwhile, so only a fair share of the whole gain prolongs the sweep.
    """
    rng, idle, gain = np.random.default_rng(seed), 0, 0.0
    while idle < (constants.SWEEPS_AFTER_GAIN if gain else 1):
        idle += 1
        for j in rng.permutation(space.continuous):
            row, hop = space.to_rows(best.point), best.point.copy()
            row[j] += rng.choice([-1, 1]) * constants.HOP_RANGE ** -rng.random()
            hop[j] = space.to_points(row)[j]
            if hop[j] == best.point[j]:
                continue
            end = yield from descend(space, Start(hop, np.array([j]), record=best.loss))
            if end is not None and ranking.clearly_below(end.loss, best.loss, unit):
                if best.loss - end.loss > constants.FAIR_GAIN * gain:
                    idle = 0
                best, gain = end, gain + best.loss - end.loss
    if not gain:
        return best
    return (yield from descend(space, Start(best.point, space.continuous)))
