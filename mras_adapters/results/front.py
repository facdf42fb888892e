"""The Pareto front of losses, and the order of results with several objectives."""

from bisect import bisect_left, bisect_right

import numpy as np

from .._common import Array
from . import hypervolume


def are_on_front(losses: Array) -> Array:
    """Return whether each row of finite losses is dominated by no other row."""
    if losses.shape[1] == 1:
        return np.asarray(losses[:, 0] == losses.min(initial=np.inf))
    # Equal results are all on the front or all off it, so only distinct rows are tested. These are
    # sorted lexicographically, so that a row can be dominated only by an earlier row.
    distinct, copies = np.unique(losses + 0.0, axis=0, return_inverse=True)
    sweep = _undominated if distinct.shape[1] > 3 else _under_staircase
    return sweep(distinct)[copies.ravel()]


def _under_staircase(ordered: Array) -> Array:
    """Return whether each of the sorted, distinct rows is undominated, for 2 or 3 objectives.

    The sort settles the first objective. In the other objectives, the undominated pairs so far form
    a staircase, in which each new row is looked up by bisection.
    """
    kept, xs, ys = np.zeros(len(ordered), dtype=bool), list[float](), list[float]()
    for position, (x, y) in enumerate(ordered[:, [1, -1]].tolist()):
        left = bisect_right(xs, x)
        if left and ys[left - 1] <= y:
            continue
        kept[position], start = True, bisect_left(xs, x)
        end = start
        while end < len(ys) and ys[end] >= y:
            end += 1
        xs[start:end], ys[start:end] = [x], [y]
    return kept


def _undominated(ordered: Array) -> Array:
    """Return whether each of the sorted, distinct rows is undominated, in any dimension."""
    kept, left = np.zeros(len(ordered), dtype=bool), np.arange(len(ordered))
    while left.size:
        kept[left[0]] = True
        left = left[(ordered[left] < ordered[left[0]]).any(axis=1)]
    return kept


def front_keys(losses: Array) -> tuple[Array, Array]:
    """Return two keys by which rows of finite losses rank, the first key first.

    The front comes first, by each member's share of the hypervolume. The other rows follow, by
    their nearness to the front.
    """
    is_member = are_on_front(losses)
    losses = losses / 4  # so that differences stay finite
    return ~is_member, -hypervolume.shares(losses, losses[is_member])
