"""Random moves from a point: small changes to one of its orders, or to its choices."""

import numpy as np

from ...._common import Array, Rng
from ....models.orders import moved_orders
from .places import Places


def neighbours(places: Places, points: Array, rng: Rng) -> Array:
    """Return each point after one move. A part is moved the more often, the more places it has."""
    points = points.copy()
    sizes = [cells.stop - cells.start for cells, _ in places.orders]
    parts = np.cumsum(sizes).searchsorted(rng.integers(places.count, size=len(points)), "right")
    for part, (cells, is_cyclic) in enumerate(places.orders):
        # A round trip always begins with item 0, which therefore stays in its place.
        movable = slice(cells.start + is_cyclic, cells.stop)
        moved = parts == part
        points[moved, movable] = moved_orders(points[moved, movable], rng)
    moved = np.flatnonzero(parts == len(sizes))
    if moved.size:
        indices = _moved_choices(places.indices(points[moved]), places.sizes, rng)
        points[np.ix_(moved, places.choices)] = places.values(indices)
    return points


def _moved_choices(indices: Array, sizes: Array, rng: Rng) -> Array:
    """Change one choice, change two choices, or swap the values of two choices."""
    count, width = indices.shape
    rows = np.arange(count)
    first, second = rng.integers(width, size=(2, count))
    old_first = indices[rows, first]
    old_second = indices[rows, second]
    new_first = (old_first + rng.integers(1, sizes[first])) % sizes[first]
    new_second = (old_second + rng.integers(1, sizes[second])) % sizes[second]
    is_single = rng.random(count) < 0.5
    can_swap = (sizes[first] == sizes[second]) & (old_first != old_second)
    is_swap = ~is_single & can_swap & (rng.random(count) < 0.5)
    indices[rows, second] = np.select([is_single, is_swap], [old_second, old_first], new_second)
    indices[rows, first] = np.where(is_swap, old_second, new_first)
    return indices
