"""Units for the variables and rows of a linear program, which do not depend on the user's units.

HiGHS has absolute thresholds. It drops matrix entries below 1e-9, accepts breaches up to 1e-7, and
takes 1e20 for infinity. So every program is rescaled before HiGHS sees it.
"""

import numpy as np

from ..._common import Array
from .system import Ranges, System

# Bounds and units are passed from row to row at most this many times.
_PASSES = 8
# No entry of a scaled row exceeds this. HiGHS then drops only entries below 1e-15 times the
# largest entry, and those are lost in the rounding of the sum anyway.
_LARGEST_ENTRY = 1e6


def tightened(system: System, ranges: Ranges) -> tuple[Array, Array]:
    """Return the lower and the upper bounds that each row implies, given the other bounds.

    This is the bound propagation of Savelsbergh (1994, doi:10.1287/ijoc.6.4.445). It shows the true
    size of a variable whose own bounds are huge or missing.
    """
    normals = np.vstack([system.normals, -system.normals[system.is_equality]])
    limits = np.append(system.limits, -system.limits[system.is_equality])[:, None]
    low, high = ranges.low, ranges.high
    for _ in range(_PASSES):
        least = np.where(normals == 0, 0, normals * np.where(normals > 0, low, high))
        # The other terms are summed without the term itself, which may be huge or infinite.
        padded = np.pad(least, [(0, 0), (1, 1)])
        others = padded[:, :-2].cumsum(axis=1) + padded[:, :1:-1].cumsum(axis=1)[:, ::-1]
        ends = (limits - others) / normals
        new_low = np.fmax(low, np.where(normals < 0, ends, -np.inf).max(axis=0, initial=-np.inf))
        new_high = np.fmin(high, np.where(normals > 0, ends, np.inf).min(axis=0, initial=np.inf))
        if (new_low > new_high).any() or np.array_equal([low, high], [new_low, new_high]):
            break
        low, high = new_low, new_high
    return low, high


def variable_units(system: System, ranges: Ranges, widths: Array) -> Array:
    """Return a unit for each variable, which is its width if that is finite and positive.

    Any other variable gets the unit at which it matters in a row as much as the row's largest
    known term. If no row has such a term, the variable gets the first model's deviation.
    """
    units = np.where((widths > 0) & (widths < np.inf), widths, np.nan)
    weights = np.abs(system.normals)
    for _ in range(_PASSES):
        if not np.isnan(units).any():
            break
        sizes = np.maximum(np.abs(system.limits), np.nan_to_num(weights * units).max(axis=1))
        matching = np.where(sizes > 0, sizes, np.inf)[:, None] / weights
        least = matching.min(axis=0, initial=np.inf)
        units = np.where(np.isnan(units) & (least < np.inf), least, units)
    return np.where(np.isnan(units), ranges.scales(ranges.centre), units)


def row_units(normals: Array) -> Array:
    """Return for each row the geometric mean of its least and its largest entry that is not 0."""
    sizes = np.abs(normals)
    largest = sizes.max(axis=1, initial=0)
    least = np.where(sizes > 0, sizes, largest[:, None]).min(axis=1)
    means = np.maximum(np.sqrt(least) * np.sqrt(largest), largest / _LARGEST_ENTRY)
    return np.where(means > 0, means, 1)


def normalized(normals: Array) -> tuple[Array, Array]:
    """Return the rows scaled to a length of 1, and their lengths. A row of zeros has length 1."""
    units = row_units(normals)
    lengths = np.linalg.norm(normals / units[:, None], axis=1) * units
    lengths[lengths == 0] = 1
    return normals / lengths[:, None], lengths
