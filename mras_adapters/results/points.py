"""Points in their space: when two are the same, and when one lies outside."""

from functools import lru_cache
from typing import Any

import numpy as np

from .._common import Array
from ..space.space import Space
from .record import Record, Results

# A host's own arithmetic may change a value by this share of its size, or of the first model's
# deviation if that is larger. The point still counts as the same.
_ROUNDING = 1e-8
_MIXERS = (
    (np.uint64(30), np.uint64(0xBF58476D1CE4E5B9)),
    (np.uint64(27), np.uint64(0x94D049BB133111EB)),
)
_LAST_SHIFT = np.uint64(31)


def canonical(space: Space, points: Array) -> Array:
    """Return the points in a form in which equal points have equal bytes.

    A value within rounding error of its grid is moved onto the grid, but a value that is truly
    off the grid stays there. Infinity marks an inactive parameter.
    """
    points = space.conditions.masked(points) + 0.0
    if space.stepped.size:
        snapped = space.snap(points.copy())
        points = np.where(np.abs(snapped - points) <= 1e-9 * np.abs(points), snapped, points)
    return np.where(np.isnan(points), np.inf, points)


def hashed(points: Array) -> list[int]:
    """Return a 64-bit hash of each point, which is in its canonical form.

    Each value's bits are offset by its column, and mixed by the finalizer of SplitMix64 (Steele and
    others, 2014, doi:10.1145/2660193.2660195). The hash is the sum of the mixed values.
    """
    bits = points.view(np.uint64) + _offsets(points.shape[1])
    for shift, factor in _MIXERS:
        bits ^= bits >> shift
        bits *= factor
    bits ^= bits >> _LAST_SHIFT
    return list(bits.sum(axis=1).view(np.int64).tolist())


@lru_cache(maxsize=8)
def _offsets(width: int) -> Array:
    return np.random.PCG64(0).random_raw(width)


def keys_of(space: Space, points: Array) -> list[int]:
    return hashed(canonical(space, points))


def gaps(space: Space, points: Array, others: Array) -> Array:
    """Return the relative difference in each column. NaN, an unused parameter, differs by zero."""
    rows = space.to_rows(points)
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.abs(rows - space.to_rows(others)) / (1 + np.abs(rows)))


def agree(space: Space, points: Array, others: Array, is_exact: bool = False) -> Array:
    """Return whether points equal others in every parameter that both use, up to rounding.

    The two arrays are broadcast against each other. With `is_exact`, no rounding is allowed.
    """
    if is_exact:
        return np.asarray(~(np.abs(points - others) > 0).any(axis=-1))
    return np.asarray((gaps(space, points, others) <= _ROUNDING).all(axis=-1))


def are_outside(space: Space, results: Results) -> Array:
    """Return whether each result has a number beyond its range, or a choice that was retired."""
    is_outside = space.outside(results.points)
    if "retired" in results.details:
        names = space.dimensions.keys()
        is_outside |= [not names.isdisjoint(own or ()) for own in results.details["retired"]]
    return is_outside


def params_of(space: Space, record: Record) -> dict[str, Any]:
    """Return a record's parameters, with those that the space cannot hold."""
    return space.to_params(record.point) | (record.retired or {})
