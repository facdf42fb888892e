"""The features of a combinatorial point, in groups that each stand for one kind of structure."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...._common import Array
from . import constants
from .places import Places

# The first so many orders of a space each have groups of their own. Later orders are not screened.
_MOST_ORDERS = 8


def changes(places: Places, points: Array, start: Array) -> list[Array]:
    """Return, for each group, how the features of each point differ from those of `start`."""
    together = np.vstack([start, points])
    groups: list[Array] = []
    for cells, is_cyclic in places.orders[:_MOST_ORDERS]:
        groups += _of_orders(together[:, cells].astype(np.int32), is_cyclic)
    if places.choices.size:
        groups += _of_choices(places.indices(together), places.sizes)
    return [group[1:] - group[0] for group in groups]


def _of_orders(orders: Array, is_cyclic: bool) -> Iterator[Array]:
    """Yield which item is at which place, which item is before which, and which are neighbours."""
    size = orders.shape[1]
    yield _counted(orders * size + np.arange(size), size * size)
    ranks = orders.argsort(axis=1).astype(np.float32)
    if size**2 <= constants.MOST_FEATURES:
        first, second = _pairs(size)
        yield (ranks[:, first] < ranks[:, second]).astype(np.float32)
    else:
        yield ranks / size  # An item's rank sums up how many items come before it.
    following = np.roll(orders, -1, axis=1)
    if not is_cyclic:
        following[:, -1] = orders[:, -1]
    low = np.minimum(orders, following)
    high = np.maximum(orders, following)
    yield _counted(high * (high + 1) // 2 + low, size * (size + 1) // 2)


def _of_choices(indices: Array, sizes: Array) -> Iterator[Array]:
    """Yield which value each choice has, and which choices have equal values."""
    yield _counted(indices + sizes.cumsum() - sizes, int(sizes.sum()))
    small = indices.astype(np.int16)
    if len(sizes) > 1:
        yield (small[:, 1:] == small[:, :-1]).astype(np.float32)
    if 1 < math.comb(len(sizes), 2) <= constants.MOST_FEATURES:
        first, second = _pairs(len(sizes))
        yield (small.take(first, axis=1) == small.take(second, axis=1)).astype(np.float32)


@lru_cache(maxsize=16)
def _pairs(size: int) -> tuple[Array, Array]:
    first, second = np.triu_indices(size, 1)
    return first, second


def _counted(codes: Array, count: int) -> Array:
    """Return how often each of `count` codes occurs in each row.

    Too many codes share their columns (Weinberger and others, 2009, arXiv:0902.2206).
    """
    width = min(count, constants.MOST_FEATURES)
    cells = codes % width + width * np.arange(len(codes))[:, None]
    counts = np.bincount(cells.ravel(), minlength=width * len(codes))
    return counts.reshape(len(codes), width).astype(np.float32)
