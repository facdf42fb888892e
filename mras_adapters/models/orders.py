"""The random moves of an order, which annealing and differential evolution share."""

import numpy as np

from .._common import Array, Rng


def moved_orders(orders: Array, rng: Rng) -> Array:
    """Swap two items, move an item to another place, or reverse a stretch."""
    count, size = orders.shape
    first = rng.integers(size, size=(count, 1))
    second = (first + rng.integers(1, size, size=(count, 1))) % size
    low = np.minimum(first, second)
    high = np.maximum(first, second)
    own = np.arange(size)
    reversed_places = low + high - own
    swapped_places = np.where((own == low) | (own == high), reversed_places, own)
    shifted_places = low + (own - low + np.sign(second - first)) % (high - low + 1)
    kinds = rng.integers(3, size=(count, 1))
    sources = np.choose(kinds, [swapped_places, shifted_places, reversed_places])
    sources = np.where((low <= own) & (own <= high), sources, own)
    return np.take_along_axis(orders, sources, axis=1)
