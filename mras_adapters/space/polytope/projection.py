"""Moves many points at once to nearby points that meet linear constraints.

The broken inequalities are summed into one surrogate constraint (Yang and Murty, 1992,
doi:10.1007/BF00939954), onto which a point is projected together with the equalities. A value that
reaches its bound stays there, as in Michelot's projection onto a simplex (1986,
doi:10.1007/BF00938486).
"""

import numpy as np

from ..._common import Array
from .system import Ranges, System

# A point is projected at most this many times. More projections end nearer to the point in a sharp
# corner, and cost more CPU.
_MOST_PROJECTIONS = 16
# Each projection goes further beyond the surrogate constraint than the last, by this share of the
# distance. A larger share gets inside sooner, and a smaller one stays nearer to the boundary.
_OVERSHOOT = 0.125
# A projection aims inside an inequality by this many times its tolerance, clear of any rounding.
_MARGIN = 100.0
# The moves on the grids are compared in arrays of at most about this many numbers.
_MOST_NUMBERS = 2**22


def projected(system: System, ranges: Ranges, x: Array, is_held: Array) -> Array:
    """Return the points moved towards the set, ignoring grids. Some may still lie outside it."""
    x = x.copy()
    variances = np.where(is_held, 0, ranges.scales(x) ** 2)
    equalities = system.normals[system.is_equality]
    squares = system.normals.T**2
    places = np.arange(len(x))
    for turn in range(_MOST_PROJECTIONS):
        own = x[places]
        residuals = system.residuals(own)
        tolerances = system.tolerances(own)
        is_broken = system.breaches(residuals) > tolerances
        is_outside = is_broken.any(axis=1)
        if not is_outside.any():
            break
        places = places[is_outside]
        residuals = residuals[is_outside]
        metric = variances[places]
        excesses = residuals + _MARGIN * tolerances[is_outside]
        excesses *= is_broken[is_outside] & ~system.is_equality
        weights = excesses / (metric @ squares + 1e-300)
        weights /= weights.max(axis=1, keepdims=True) + 1e-300
        surrogate = weights @ system.normals
        distance = (1 + min(_OVERSHOOT * turn, 1)) * (weights * excesses).sum(axis=1)
        moves = _least_moves(
            equalities, residuals[:, system.is_equality], surrogate, distance, metric
        )
        moved = own[is_outside] - moves
        x[places] = np.where(metric > 0, moved.clip(ranges.low, ranges.high), own[is_outside])
        variances[places] = metric * (x[places] == moved)
    return x


def _least_moves(
    equalities: Array, residuals: Array, surrogate: Array, distance: Array, metric: Array
) -> Array:
    """Return for each point the shortest move that has these products with the normals."""
    if not len(equalities):
        direction = surrogate * metric
        return direction * (distance / ((direction * surrogate).sum(axis=1) + 1e-300))[:, None]
    shared = np.broadcast_to(equalities, (len(metric), *equalities.shape))
    normals = np.concatenate([shared, surrogate[:, None]], axis=1)
    directions = normals * metric[:, None]
    gram = directions @ normals.transpose(0, 2, 1)
    # The system is scaled to a diagonal of ones, so that the rows' units cannot affect pivoting.
    lengths = np.sqrt(np.einsum("ijj->ij", gram))[..., None]
    lengths[lengths == 0] = 1
    gram /= lengths * lengths.transpose(0, 2, 1)
    np.einsum("ijj->ij", gram)[:] = 1 + 1e-14
    products = np.column_stack([residuals, distance])[..., None]
    multipliers = np.linalg.solve(gram, products / lengths) / lengths
    return np.nan_to_num((multipliers * directions).sum(axis=1))


def rounded(system: System, ranges: Ranges, x: Array, is_held: Array) -> Array:
    """Return the points on their grids, with single steps taken for as long as they help.

    Only those constraints count that no continuous parameter could mend. Of equally good steps,
    the one that undoes most of the rounding is taken, as in the method of largest remainders.
    """
    has_grid = ranges.steps > 0
    system = system.only(np.count_nonzero(system.normals[:, ~has_grid], axis=1) == 0)
    size = max(_MOST_NUMBERS // (system.normals.size + 1), 1)
    snapped = np.where(is_held, x, ranges.snapped(x))
    for first in range(0, len(x), size):
        places = np.arange(first, min(first + size, len(x)))
        for _ in range(len(has_grid)):
            places = places[~system.holds(snapped[places])]
            if not places.size:
                break
            moves = _best_steps(system, ranges, snapped[places], x[places], is_held[places])
            snapped[places] += moves
            places = places[moves.any(axis=1)]
    return snapped


def _best_steps(system: System, ranges: Ranges, x: Array, aim: Array, is_held: Array) -> Array:
    """Return for each point the step that most reduces its breaches, or no step if none does."""
    steps = np.append(ranges.steps, -ranges.steps)
    changes = np.tile(system.normals, 2).T * steps[:, None]
    units = np.abs(changes).max(axis=0) + 1e-300
    residuals = system.residuals(x)
    before = (system.breaches(residuals).clip(0) / units).sum(axis=1, keepdims=True)
    after = (system.breaches(residuals[:, None] + changes).clip(0) / units).sum(axis=2)
    rooms = np.hstack([ranges.high - x, x - ranges.low])
    helps = (after < before - 1e-9) & (2 * rooms > np.abs(steps)) & ~np.tile(is_held, 2)
    remainders = np.tile(aim - x, 2) / np.where(steps == 0, 1, steps)
    best = np.where(helps, after - 1e-6 * remainders, np.inf).argmin(axis=1)
    moves = np.zeros(x.shape)
    moves[np.arange(len(x)), best % x.shape[1]] = steps[best] * helps.any(axis=1)
    return moves
