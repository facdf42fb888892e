"""The Pareto front of losses, and the order of results with several objectives."""

import numpy as np

from .._common import Array
from . import hypervolume


def are_on_front(losses: Array) -> Array:
    """Return whether each row of finite losses is dominated by no other row."""
    if losses.shape[1] == 1 or not len(losses):
        return np.asarray(losses[:, 0] == losses.min(initial=np.inf))
    import moocore  # slow to import

    return np.asarray(moocore.is_nondominated(losses, keep_weakly=True), dtype=bool)


def front_keys(losses: Array) -> tuple[Array, Array]:
    """Return two keys by which rows of finite losses rank, the first key first.

    The front comes first, by each member's share of the hypervolume. The other rows follow, by
    their nearness to the front.
    """
    is_member = are_on_front(losses)
    losses = losses / 4  # so that differences stay finite
    return ~is_member, -hypervolume.shares(losses, losses[is_member])
