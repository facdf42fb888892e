"""Linear programs that find a feasible point, and a point deep inside the constraints."""

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

from ..._common import Array
from .system import Ranges, System

# A mixed-integer program is given up after this many nodes, so that a hard one cannot hang an ask.
_MOST_NODES = 2000
# A set is flat if no ball of this radius fits into it, in the units that `_units` gives.
_LEAST_RADIUS = 1e-9
_INFEASIBLE = 2  # This is the status with which SciPy's solvers report an empty set.


def _units(ranges: Ranges) -> Array:
    """Return the unit of each variable of a program. Huge bounds say nothing about a scale."""
    return np.minimum(ranges.scales(ranges.centre), 1)


def nearest(system: System, ranges: Ranges, x: Array) -> tuple[Array | None, bool]:
    """Return the feasible point on the grids that is nearest to `x` by the sum of the distances.

    The point is None if none was found. The second value says whether there is surely none.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import

    has_grid = ranges.steps > 0
    units = np.where(has_grid, ranges.steps, _units(ranges))
    x = ranges.snapped(x.clip(ranges.low, ranges.high))
    # The variables are the moves up and the moves down, in cells where there is a grid.
    rooms = np.append(ranges.high - x, x - ranges.low) / np.tile(units, 2)
    rooms = np.where(np.tile(has_grid, 2), np.rint(rooms), rooms)
    normals = system.normals * units
    norms = np.abs(normals).max(axis=1) + 1e-300
    upper = -system.residuals(x) / norms
    lower = np.where(system.is_equality, upper, -np.inf)
    rows = LinearConstraint(np.hstack([normals, -normals]) / norms[:, None], lower, upper)
    costs = np.tile(units / ranges.scales(ranges.centre), 2)
    found = milp(
        costs / costs.max(),
        constraints=rows,
        integrality=np.tile(has_grid, 2),
        bounds=Bounds(0, rooms),
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 0.5},
    )
    if found.x is None:
        return None, found.status == _INFEASIBLE
    up, down = found.x.reshape(2, -1)
    return ranges.snapped(x + (up - down) * units).clip(ranges.low, ranges.high), False


def interior(system: System, ranges: Ranges) -> tuple[System, Array]:
    """Return the system with independent equalities, and the Chebyshev centre of its set.

    Inequalities and bounds that leave no room between them are turned into equalities, so that the
    set has an interior within its equalities. The ranges must be finite, and the set not empty.
    """
    width = len(ranges.low)
    for _ in range(width + 1):
        centre, radius, is_binding = _largest_ball(system, ranges)
        is_row, is_low, is_high = np.split(is_binding, [len(system.limits), -width])
        if radius > _LEAST_RADIUS or not is_binding.any():
            break
        columns = np.flatnonzero(is_low | is_high)
        values = np.where(is_low, ranges.low, ranges.high)[columns]
        axes = (columns[:, None] == np.arange(width)).astype(float)
        system = system._replace(is_equality=system.is_equality | is_row)
        system = system.joined(System.of(axes, values, values))
        has_no_room = np.isin(np.arange(width), columns)
        units = _units(ranges) * has_no_room
        ranges = ranges._replace(low=ranges.low - units, high=ranges.high + units)
    return _without_dependent_equalities(system, _units(ranges)), centre


def _largest_ball(system: System, ranges: Ranges) -> tuple[Array, float, Array]:
    """Return the centre and the radius of the largest ball inside the set.

    The third value marks the rows, the lower bounds and the upper bounds that limit the radius.
    """
    from scipy.optimize import linprog  # slow to import

    units = _units(ranges)
    origin = ranges.centre.clip(ranges.low, ranges.high)
    normals = system.normals * units
    norms = np.linalg.norm(normals, axis=1) + 1e-300
    axes = eye_array(len(units))
    faces = vstack([diags_array(1 / norms) @ csr_array(normals), -axes, axes])
    bounds = np.append((origin - ranges.low) / units, (ranges.high - origin) / units)
    rooms = np.append(-system.residuals(origin) / norms, bounds)
    is_equal = np.append(system.is_equality, np.zeros(len(bounds), dtype=bool))
    rows = hstack([faces, csr_array((~is_equal)[:, None].astype(float))], format="csr")
    costs = np.append(np.zeros(len(units)), -1)
    problem = rows[~is_equal], rooms[~is_equal], rows[is_equal], rooms[is_equal]
    found = linprog(costs, *problem, bounds=(None, None))
    is_binding = np.zeros(len(rooms), dtype=bool)
    if found.x is None:
        return origin, 0.0, is_binding
    is_binding[~is_equal] = found.ineqlin.marginals < -1e-9
    return origin + found.x[:-1] * units, float(found.x[-1]), is_binding


def _without_dependent_equalities(system: System, units: Array) -> System:
    rows = np.flatnonzero(system.is_equality)
    if len(rows) < 2:
        return system
    normals = system.normals[rows] * units
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    _, triangle, order = qr(normals.T, mode="economic", pivoting=True)
    rank = int((np.abs(triangle.diagonal()) > 1e-10).sum())
    return system.only(~np.isin(np.arange(len(system.limits)), rows[order[rank:]]))
