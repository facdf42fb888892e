"""Linear programs that find a feasible point, and a point deep inside the constraints."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array, eye_array, hstack, vstack

from ..._common import Array
from .scaling import normalized, row_units, tightened, variable_units
from .system import Ranges, System

# A mixed-integer program is given up after this many nodes, so that a hard one cannot hang an ask.
_MOST_NODES = 1000
# A solution is accurate to about seven digits. It is refined by at most this many programs, each
# on the scale of the breach that is left (Gleixner and others, 2016, doi:10.1287/ijoc.2016.0692).
_REFINEMENTS = 6
# A set is flat if no ball of radius _LEAST_RADIUS fits into it, with the variables' units
# multiplied by any of the _ZOOMS.
_LEAST_RADIUS = 1e-6
_ZOOMS = (1.0, 1e-6, 1e-12, 1e-18)
# A program's bounds and limits are cut to this size, since HiGHS takes 1e20 for infinity.
_FARTHEST = 1e18
# HiGHS accepts a breach of 1e-7, which safely covers a row's tolerance up to this size.
_COVERED_BAND = 1e-8


class Nearest(NamedTuple):
    """A feasible `point`, or None if none was found. `is_empty` says that there is surely none."""

    point: Array | None
    is_empty: bool = False


def nearest(system: System, ranges: Ranges, x: Array) -> Nearest:
    """Return the feasible point on the grids that is nearest to `x` by the sum of the distances."""
    if not system.only(np.count_nonzero(system.normals, axis=1) == 0).holds(x[None])[0]:
        return Nearest(None, is_empty=True)
    low, high = tightened(system, ranges)
    units = variable_units(system, ranges, high - low)
    x = ranges.snapped(x.clip(low, high)).clip(ranges.low, ranges.high)
    for _ in range(_REFINEMENTS):
        if system.holds(x[None])[0]:
            break
        found = _moved_inside(system, ranges, x, units)
        if found.point is None:
            return found
        x = found.point
    return Nearest(x if system.holds(x[None])[0] else None)


def _moved_inside(system: System, ranges: Ranges, x: Array, units: Array) -> Nearest:
    """Solve one program, whose variables are the moves up and the moves down from `x`."""
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import

    residuals = system.residuals(x)
    tolerances = system.tolerances(x)
    breaches = np.where(system.breaches(residuals) > tolerances, np.abs(residuals), 0)
    zoom = (breaches / normalized(system.normals * units)[1]).max()
    has_grid = ranges.steps > 0
    units = np.where(has_grid, ranges.steps, zoom * units)
    rooms = np.append(ranges.high - x, x - ranges.low) / np.tile(units, 2)
    rooms = np.where(np.tile(has_grid, 2), np.rint(rooms), rooms)
    sizes = row_units(system.normals * units)
    normals = system.normals * units / sizes[:, None]
    # A row may use half of its tolerance, so that rounding alone cannot make the set look empty.
    # Where HiGHS's own tolerance covers that, an equality stays exact for the sake of its presolve.
    bands = tolerances / 2 / sizes
    bands[bands < _COVERED_BAND] = 0
    upper = bands - residuals / sizes
    lower = np.where(system.is_equality, upper - 2 * bands, -np.inf)
    costs = np.tile(units / ranges.scales(ranges.centre), 2)
    found = milp(
        costs / costs.max(),
        constraints=LinearConstraint(np.hstack([normals, -normals]), lower, upper),
        integrality=np.tile(has_grid, 2),
        bounds=Bounds(0, rooms),
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 0.5},
    )
    if found.x is None:
        return Nearest(None, _is_infeasible(found))
    up, down = found.x.reshape(2, -1)
    return Nearest(ranges.snapped(x + (up - down) * units).clip(ranges.low, ranges.high))


def _is_infeasible(found: Any) -> bool:
    """Return whether HiGHS has shown that a program with a bounded objective has no solution.

    SciPy's status 2 also stands for a model that HiGHS refused, so only the message can tell.
    """
    proofs = "The problem is infeasible", "The problem is unbounded or infeasible"
    return bool(found.message.startswith(proofs))


def interior(system: System, ranges: Ranges, anchor: Array) -> tuple[System, Array]:
    """Return the system with independent equalities, and the Chebyshev centre of its set.

    Inequalities and bounds that leave no room between them are turned into equalities, so that the
    set has an interior within its equalities. The ranges must be finite, and `anchor` is a point
    in or near the set.
    """
    width = len(ranges.low)
    low, high = tightened(system, ranges)
    units = variable_units(system, ranges, high - low)
    centre = anchor
    for _ in range(width + 1):
        centre, is_binding = _centre(system, ranges, centre, units)
        if not is_binding.any():
            break
        is_row, is_low, is_high = np.split(is_binding, [len(system.limits), -width])
        columns = np.flatnonzero(is_low | is_high)
        values = np.where(is_low, ranges.low, ranges.high)[columns]
        axes = (columns[:, None] == np.arange(width)).astype(float)
        system = system._replace(is_equality=system.is_equality | is_row)
        system = system.joined(System.of(axes, values, values))
        margins = np.maximum(units, np.abs(centre)) * (is_low | is_high)
        ranges = ranges._replace(low=ranges.low - margins, high=ranges.high + margins)
    return _without_dependent_equalities(system, units), centre


def _centre(system: System, ranges: Ranges, origin: Array, units: Array) -> tuple[Array, Array]:
    """Return the centre of the largest ball inside the set, and a mask of what leaves it no room.

    The mask covers the rows, the lower bounds and the upper bounds. It is all False unless the set
    is flat.
    """
    from scipy.optimize import linprog  # slow to import

    is_equal = np.append(system.is_equality, np.zeros(2 * len(units), dtype=bool))
    normals, lengths = normalized(system.normals * units)
    axes = eye_array(len(units))
    faces = vstack([csr_array(normals), -axes, axes])
    rows = hstack([faces, csr_array((~is_equal)[:, None].astype(float))], format="csr")
    costs = np.append(np.zeros(len(units)), -1)
    is_binding = np.zeros(len(is_equal), dtype=bool)
    for zoom in _ZOOMS:
        # The room within a row's tolerance is only rounding, and does not count.
        slacks = -system.residuals(origin) - system.tolerances(origin) * ~system.is_equality
        bounds = np.append(origin - ranges.low, ranges.high - origin) / np.tile(units, 2)
        rooms = (np.append(slacks / lengths, bounds) / zoom).clip(-_FARTHEST, _FARTHEST)
        problem = rows[~is_equal], rooms[~is_equal], rows[is_equal], rooms[is_equal]
        found = linprog(costs, *problem, bounds=(None, None))
        if found.x is None:
            break
        origin = origin + found.x[:-1] * units * zoom
        radius = found.x[-1]
        is_binding[~is_equal] = (found.ineqlin.marginals < -1e-9) & (radius <= _LEAST_RADIUS)
        if abs(radius) > _LEAST_RADIUS:
            break
    return origin, is_binding


def _without_dependent_equalities(system: System, units: Array) -> System:
    rows = np.flatnonzero(system.is_equality)
    if len(rows) < 2:
        return system
    normals, _ = normalized(system.normals[rows] * units)
    # A variable that the rows have pinned has a tiny unit, and must still count toward their rank.
    columns, _ = normalized(normals.T)
    normals, _ = normalized(columns.T)
    _, triangle, order = qr(normals.T, mode="economic", pivoting=True)
    rank = int((np.abs(triangle.diagonal()) > 1e-10).sum())
    return system.only(~np.isin(np.arange(len(system.limits)), rows[order[rank:]]))
