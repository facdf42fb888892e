"""The quadratic subproblem: a quadratic for the objective and a plane for each constraint.

It keeps a factor of the inverse Hessian. A step p moves the point by `factor @ p`, and changes the
loss by about `gradient @ factor @ p + p @ p / 2`.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, qr

from ...._common import Array
from . import constants

_MARGIN = 1e-11  # inside a constraint, in first deviations, so that rounding leaves a step feasible
_THIN = 1e-4  # first deviations: two opposed constraints this close are an equality
_CENTRAL = 0.02  # the share of an equality's tolerance that a step aims at


class Step(NamedTuple):
    p: Array
    multipliers: Array  # of the constraints


class Directions(NamedTuple):
    """Unit steps that span the space, as rows."""

    steps: Array
    tangent: int  # how many of the first run along every active constraint and bound
    feasible: int  # and how many keep to them: the next leave one inequality for its inside


class Subproblem:
    """`gradient` and `jacobian` are by coordinate, and hold at `x`. So do `constraints`."""

    def __init__(
        self, x: Array, constraints: Array, low: Array, high: Array, factor: Array
    ) -> None:
        self.x = x
        self.constraints = constraints
        self.factor = factor
        self.low = low
        self.high = high
        self.gradient = np.zeros(len(x))
        self.jacobian = np.zeros((len(constraints), len(x)))
        self._half_widths = np.zeros(len(constraints))  # of the equalities' tolerances

    def find_equalities(self) -> None:
        norms = np.linalg.norm(self.jacobian, axis=1)
        normals = self.jacobian / np.maximum(norms, 1e-300)[:, None]
        for i, j in np.argwhere(normals @ normals.T < -1 + 1e-12):
            width = -(self.constraints[i] / norms[i] + self.constraints[j] / norms[j])
            if 0 < width < _THIN:
                self._half_widths[i] = width / 2 * norms[i]

    def _planes(
        self, x: Array, values: Array, jacobian: Array, factor: Array
    ) -> tuple[Array, Array]:
        """The constraints and then the bounds, as `normals @ p <= room`."""
        normals = np.concatenate([jacobian @ factor, -factor, factor])
        return normals, np.concatenate([-values, x - self.low, self.high - x])

    def _margins(self) -> Array:
        least = _MARGIN * np.abs(self.jacobian) @ np.maximum(np.abs(self.x), 1e-3)
        return np.where(self._half_widths > 0, (1 - _CENTRAL) * self._half_widths, least)

    def step(self) -> Step | None:
        """To the model's least feasible point."""
        newton = -self.gradient @ self.factor
        count = len(self.constraints)
        target = self.x + self.factor @ newton
        if not count and (target >= self.low).all() and (target <= self.high).all():
            return Step(newton, self.constraints)
        values = self.constraints + self._margins()
        normals, room = self._planes(self.x, values, self.jacobian, self.factor)
        found = least_distance(normals, room - normals @ newton)
        return found and Step(newton + found.p, found.multipliers[:count])

    def correction(self, x: Array, values: Array, jacobian: Array) -> Array:
        """The shortest move from `x` to just inside constraints of these values, or else zero."""
        values = values + constants.OVERSHOOT * values.clip(0) * (self._half_widths == 0)
        scales = self.deviations()  # the factor's long axes may run along a constraint
        found = least_distance(
            *self._planes(x, values + self._margins(), jacobian, np.diag(scales))
        )
        return np.zeros(len(x)) if found is None else scales * found.p

    def room(self) -> Array:
        """To the nearer bound of each coordinate."""
        return np.minimum(self.x - self.low, self.high - self.x)

    def deviations(self) -> Array:
        """The roots of the inverse Hessian's diagonal."""
        return np.sqrt(np.einsum("ij,ij->i", self.factor, self.factor))

    def directions(self, length: float) -> Directions:
        """Equalities are active, and so is every constraint and bound within `length`."""
        size = len(self.x)
        normals, room = self._planes(self.x, self.constraints, self.jacobian, self.factor)
        norms = np.sqrt(np.einsum("ij,ij->i", normals, normals))
        equal = np.append(self._half_widths > 0, np.zeros(2 * size, dtype=bool))
        active = np.flatnonzero(((room < length * norms) | equal) & (norms > 0) & (norms < np.inf))
        if not active.size:
            return Directions(np.eye(size), size, size)
        normals = normals[active] / norms[active, None]
        # Pivoting picks independent ones, and the weights make it pick the equalities first.
        q, r, order = qr(normals.T * np.where(equal[active], 1e3, 1), pivoting=True)
        rank = int((np.abs(r.diagonal()) > 1e-7).sum())
        edges = -np.linalg.pinv(normals[order[:rank]]).T
        edges /= np.linalg.norm(edges, axis=1, keepdims=True)
        crossing = equal[active[order[:rank]]]
        steps = np.concatenate([q.T[rank:], edges[~crossing], edges[crossing]])
        return Directions(steps, size - rank, size - int(crossing.sum()))

    def within_tolerance(self, moves: Array) -> Array:
        """The moves, shortened and turned so that they keep the equalities."""
        if not len(moves):
            return moves
        equal = self._half_widths > 0
        rises = moves @ self.jacobian[equal].T / (-self.constraints[equal]).clip(1e-300)
        ahead = rises.max(axis=1)
        behind = (-rises).max(axis=1)
        signs = np.where(ahead <= behind, 1, -1)
        return moves * (signs / np.maximum(2 * np.minimum(ahead, behind), 1))[:, None]

    def steps_to(self, points: Array) -> Array:
        """The steps from `x` to these points, as rows."""
        return np.asarray(lapack.dgesv(self.factor, (points - self.x).T)[2].T)

    def slopes(self, steps: Array, changes: Array) -> Array:
        """By coordinate, the least slopes that explain the `changes` along these steps."""
        lengths = np.sqrt(np.einsum("ij,ij->i", steps, steps))[:, None] + 1e-300
        units = steps / lengths
        gram = units @ units.T
        gram.flat[:: len(gram) + 1] += 1e-14
        by_step = units.T @ lapack.dgesv(gram, changes / lengths)[2]
        return np.asarray(lapack.dgesv(self.factor.T, by_step)[2].T)

    def update_bfgs(self, s: Array, gradient_change: Array) -> None:
        """In product form (Brodlie and others, 1973), damped as in Nocedal and Wright (18.15)."""
        y = gradient_change @ self.factor
        if not (s @ s > 0 and np.isfinite(s @ y)):
            return
        if s @ y < constants.DAMPING**2 * (s @ s):
            theta = (1 - constants.DAMPING) * (s @ s) / (s @ s - s @ y)
            y = theta * y + (1 - theta) * s
        correction = s / np.sqrt((s @ s) * (s @ y)) - y / (s @ y)
        self.factor = self.factor + (self.factor @ s)[:, None] * correction


def least_distance(normals: Array, room: Array) -> Step | None:
    """The shortest p with `normals @ p <= room`, or None if there is none.

    It is found by non-negative least squares (Lawson and Hanson, 1974, chapter 23).
    """
    from scipy.optimize import nnls  # slow to import

    norms = np.sqrt(np.einsum("ij,ij->i", normals, normals))
    multipliers = np.zeros(len(room))
    distances = room / norms
    # Nothing can be done about a constraint that no step changes.
    kept = np.flatnonzero(np.isfinite(distances) & np.isfinite(norms))
    unit = -distances[kept].min(initial=0)
    if unit == 0:
        return Step(np.zeros(normals.shape[1]), multipliers)
    kept = kept[distances[kept] < 1e12 * unit]
    matrix = -np.vstack([normals[kept].T / norms[kept], distances[kept] / unit])
    goal = np.append(np.zeros(normals.shape[1]), 1)
    try:
        weights = nnls(matrix, goal, maxiter=10 * len(kept) + 100)[0]
    except RuntimeError:
        return None
    residual = matrix @ weights - goal
    if residual[-1] > -1e-13:
        return None
    multipliers[kept] = unit * weights / -residual[-1] / norms[kept]
    return Step(unit * residual[:-1] / -residual[-1], multipliers)
