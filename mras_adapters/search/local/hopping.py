"""Basin hopping (Wales and Doye, 1997, doi:10.1021/jp970984n): perturb, then search locally.

Only gains are accepted. The hops of this module begin at draws from the first model, as in
multistart. Those of `axes.py` move one parameter at a time.
"""

import math

import numpy as np

from ..._common import Array
from ...results import ranking
from ...results.record import Results
from ..base import Context
from .phase import Steps, side_by_side
from .result import LocalResult
from .sqp.search import local_search


def hop_far(context: Context, incumbent: Results, numbers: range) -> Steps[list[LocalResult]]:
    """Search locally from an independent start for each of `numbers`, all at once.

    The parameters that are not continuous keep the values of the `incumbent`.
    """
    space = context.space
    loss = ranking.feasible_loss(incumbent, math.inf)
    searches = []
    for number in numbers:
        rng = np.random.default_rng([context.streams.seed, number])
        steps = context.first.sample(rng, 1)[0] - space.centre
        drawn = space.to_points(shifted(space.centre, steps, space.unscaled))
        start = incumbent.points[0].copy()
        start[space.continuous] = drawn[space.continuous]
        searches.append(local_search(context, start, space.continuous, loss))
    return (yield from side_by_side(searches))


def shifted(anchors: Array, steps: Array, is_unscaled: Array) -> Array:
    """Return the coordinates `anchors`, moved by `steps`.

    A coordinate of unknown scale is multiplied by exp(step) instead, unless it is zero.
    """
    return np.where(is_unscaled & (anchors != 0), anchors * np.exp(steps), anchors + steps)
