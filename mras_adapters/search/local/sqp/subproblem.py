"""The quadratic subproblem: a quadratic for the objective and a plane for each constraint.

The subproblem keeps a factor of the inverse Hessian. A step p moves the point by `factor @ p`, and
changes the loss by about `gradient @ factor @ p + p @ p / 2`.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, qr

from ...._common import Array
from . import constants

# A step aims this far inside a constraint, relative to the coordinates' sizes, so that rounding
# leaves the step feasible.
_MARGIN = 1e-11
# Two opposed constraints form an equality if they are closer than this many deviations of the first
# model.
_THIN = 1e-4
# A step aims at the middle of an equality's band, to within _CENTRAL × half of the band's width.
_CENTRAL = 0.02


class Step(NamedTuple):
    p: Array
    multipliers: Array  # These are the Lagrange multipliers of the constraints.


class Directions(NamedTuple):
    """Unit steps that span the space, ordered by how they meet the active constraints and bounds.

    Attributes:
        steps: The steps, as rows.
        tangent: How many of the first steps run along every active constraint and bound.
        feasible: How many of the first steps stay feasible. After the tangent steps, each of these
            leads from one inequality into its interior. The remaining steps cross an equality.
    """

    steps: Array
    tangent: int
    feasible: int


class Subproblem:
    """A quadratic model of the loss and linear models of the constraints, around the iterate `x`.

    `constraints`, `gradient` and `jacobian` hold their values at `x`. The derivatives are taken
    with respect to the coordinates of `x`, and not to those of the factor.
    """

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
        # For each side of an equality, this is half the width of the band that counts as feasible.
        # It is zero for an inequality.
        self._half_widths = np.zeros(len(constraints))

    def find_equalities(self) -> None:
        norms = np.linalg.norm(self.jacobian, axis=1)
        for i, j in np.argwhere(are_opposed(self.jacobian)):
            width = -(self.constraints[i] / norms[i] + self.constraints[j] / norms[j])
            if 0 < width < _THIN:
                self._half_widths[i] = width / 2 * norms[i]

    def _planes(
        self, x: Array, values: Array, jacobian: Array, factor: Array
    ) -> tuple[Array, Array]:
        """Return the linearized constraints and then the bounds, as `normals @ p <= room`."""
        normals = np.concatenate([jacobian @ factor, -factor, factor])
        return normals, np.concatenate([-values, x - self.low, self.high - x])

    def _margins(self) -> Array:
        least = _MARGIN * np.abs(self.jacobian) @ np.maximum(np.abs(self.x), 1e-3)
        return np.where(self._half_widths > 0, (1 - _CENTRAL) * self._half_widths, least)

    def step(self) -> Step | None:
        """Return the step to the model's constrained minimum, or None if no step is feasible."""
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
        """Return the shortest move from `x` to just inside the linearized constraints.

        `values` are the constraints' values at `x`. The move is zero if there is no solution.
        """
        values = values + constants.OVERSHOOT * values.clip(0) * (self._half_widths == 0)
        # The factor itself is not used to measure the move, since its long axes may run along a
        # constraint.
        scales = self.deviations()
        found = least_distance(
            *self._planes(x, values + self._margins(), jacobian, np.diag(scales))
        )
        return np.zeros(len(x)) if found is None else scales * found.p

    def room(self) -> Array:
        """Return the distance from each coordinate to its nearer bound."""
        return np.minimum(self.x - self.low, self.high - self.x)

    def deviations(self) -> Array:
        """Return the square roots of the inverse Hessian's diagonal."""
        return np.sqrt(np.einsum("ij,ij->i", self.factor, self.factor))

    def directions(self, length: float) -> Directions:
        """Return directions for finite differences that respect the active constraints.

        Every equality is active, and so is every constraint and bound within `length` of `x`.
        """
        size = len(self.x)
        normals, room = self._planes(self.x, self.constraints, self.jacobian, self.factor)
        norms = np.sqrt(np.einsum("ij,ij->i", normals, normals))
        equal = np.append(self._half_widths > 0, np.zeros(2 * size, dtype=bool))
        active = np.flatnonzero(((room < length * norms) | equal) & (norms > 0) & (norms < np.inf))
        if not active.size:
            return Directions(np.eye(size), size, size)
        normals = normals[active] / norms[active, None]
        # Pivoting picks linearly independent normals, and the weights make it pick the equalities
        # first.
        q, r, order = qr(normals.T * np.where(equal[active], 1e3, 1), pivoting=True)
        rank = int((np.abs(r.diagonal()) > 1e-7).sum())
        edges = -np.linalg.pinv(normals[order[:rank]]).T
        edges /= np.linalg.norm(edges, axis=1, keepdims=True)
        crossing = equal[active[order[:rank]]]
        steps = np.concatenate([q.T[rank:], edges[~crossing], edges[crossing]])
        return Directions(steps, size - rank, size - int(crossing.sum()))

    def within_tolerance(self, moves: Array) -> Array:
        """Return the moves, shortened or reversed to stay within the equalities' tolerances."""
        if not len(moves):
            return moves
        equal = self._half_widths > 0
        rises = moves @ self.jacobian[equal].T / (-self.constraints[equal]).clip(1e-300)
        ahead = rises.max(axis=1)
        behind = (-rises).max(axis=1)
        signs = np.where(ahead <= behind, 1, -1)
        return moves * (signs / np.maximum(2 * np.minimum(ahead, behind), 1))[:, None]

    def steps_to(self, points: Array) -> Array:
        """Return the steps from `x` to these points, as rows in the factor's coordinates."""
        return np.asarray(lapack.dgesv(self.factor, (points - self.x).T)[2].T)

    def slopes(self, steps: Array, changes: Array) -> Array:
        """Return the slopes of least norm that explain the `changes` along the `steps`.

        The result has a row for each column of `changes`, and a slope for each coordinate of `x`.
        """
        lengths = np.sqrt(np.einsum("ij,ij->i", steps, steps))[:, None] + 1e-300
        units = steps / lengths
        gram = units @ units.T
        gram.flat[:: len(gram) + 1] += 1e-14
        by_step = units.T @ lapack.dgesv(gram, changes / lengths)[2]
        return np.asarray(lapack.dgesv(self.factor.T, by_step)[2].T)

    def update_bfgs(self, s: Array, gradient_change: Array) -> None:
        """Update the factor by BFGS, from the step `s` and the gradient's change over that step.

        The update is in product form (Brodlie and others, 1973), and is damped as in Nocedal and
        Wright (18.15). Damping begins at a far lower curvature than theirs, so that the model can
        learn a flat valley in one step.
        """
        y = gradient_change @ self.factor
        if not (s @ s > 0 and np.isfinite(s @ y)):
            return
        if s @ y < constants.DAMPING**2 * (s @ s):
            theta = (1 - constants.DAMPING) * (s @ s) / (s @ s - s @ y)
            y = theta * y + (1 - theta) * s
        correction = s / np.sqrt((s @ s) * (s @ y)) - y / (s @ y)
        self.factor = self.factor + (self.factor @ s)[:, None] * correction


def are_opposed(jacobian: Array) -> Array:
    """Return, for each pair of constraints, whether their normals point in opposite directions."""
    normals = jacobian / np.maximum(np.linalg.norm(jacobian, axis=1, keepdims=True), 1e-300)
    return np.asarray(normals @ normals.T < -1 + 1e-12)


def least_distance(normals: Array, room: Array) -> Step | None:
    """Return the shortest step p with `normals @ p <= room`, or None if there is no such step.

    The step is found by non-negative least squares (Lawson and Hanson, 1974, chapter 23).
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
