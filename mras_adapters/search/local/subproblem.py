"""The local model: a quadratic for the objective and a plane for each constraint.

It works in a frame in which the quadratic's curvature is the identity: a step p moves the point by
`frame @ p`, and changes the loss by about `slope @ p + p @ p / 2`. A valley of any condition number
is then round, both for the steps and for the probes that measure the slope.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, qr

from ..._common import Array

_MARGIN = 1e-11  # inside a constraint, in first deviations, so that rounding leaves a step feasible
_THIN = 1e-4  # first deviations: two opposed constraints this close are an equality
_CENTRAL = 0.02  # the share of an equality's tolerance that a step aims at
_LEAST_CURVATURE = 0.05  # in one update, as a share of the old: learning against a wild step


class Step(NamedTuple):
    p: Array
    multipliers: Array  # of the constraints


class Directions(NamedTuple):
    """Unit steps that span the space, as rows. The first are tangent to all that is near."""

    steps: Array
    tangent: int
    feasible: int  # how many of the first ones keep to the constraints


class LocalModel:
    """`gradient` and `jacobian` are by coordinate, and hold at `x`. So do `constraints`."""

    def __init__(self, x: Array, constraints: Array, low: Array, high: Array, frame: Array) -> None:
        self.x, self.constraints, self.frame = x, constraints, frame
        self.low, self.high = low, high
        self.gradient = np.zeros(len(x))
        self.jacobian = np.zeros((len(constraints), len(x)))
        self._half_widths = np.zeros(len(constraints))  # of the equalities' tolerances

    def find_equalities(self) -> None:
        norms = np.linalg.norm(self.jacobian, axis=1)
        normals = self.jacobian / np.maximum(norms, 1e-300)[:, None]
        opposed = np.nonzero(normals @ normals.T < -1 + 1e-12)
        for i, j in zip(*opposed, strict=True):
            width = -(self.constraints[i] / norms[i] + self.constraints[j] / norms[j])
            if 0 < width < _THIN:
                self._half_widths[i] = width / 2 * norms[i]

    def _limits(
        self, x: Array, excesses: Array, jacobian: Array, frame: Array
    ) -> tuple[Array, Array]:
        """The constraints and then the bounds, as `normals @ p <= room`."""
        normals = np.concatenate([jacobian @ frame, -frame, frame])
        return normals, np.concatenate([-excesses, x - self.low, self.high - x])

    def _margins(self) -> Array:
        least = _MARGIN * np.abs(self.jacobian) @ np.maximum(np.abs(self.x), 1e-3)
        return np.where(self._half_widths > 0, (1 - _CENTRAL) * self._half_widths, least)

    def step(self) -> Step | None:
        """To the model's least feasible point."""
        newton, count = -self.gradient @ self.frame, len(self.constraints)
        target = self.x + self.frame @ newton
        if not count and (target >= self.low).all() and (target <= self.high).all():
            return Step(newton, self.constraints)
        excesses = self.constraints + self._margins()
        normals, room = self._limits(self.x, excesses, self.jacobian, self.frame)
        found = least_distance(normals, room - normals @ newton)
        return found and Step(newton + found.p, found.multipliers[:count])

    def correction(self, x: Array, excesses: Array, jacobian: Array) -> Array | None:
        """The shortest move from `x` that would remove the constraints' `excesses`."""
        scales = self.scales()  # the frame's long axes may run along a constraint
        limits = self._limits(x, excesses + self._margins(), jacobian, np.diag(scales))
        found = least_distance(*limits)
        return None if found is None else scales * found.p

    def scales(self) -> Array:
        return np.sqrt(np.einsum("ij,ij->i", self.frame, self.frame))

    def overshot(self, constraints: Array, share: float) -> Array:
        """Excesses whose removal would end inside each broken inequality, by a share of its own."""
        return constraints + share * constraints.clip(0) * (self._half_widths == 0)

    def directions(self, length: float) -> Directions:
        """The first steps run along every constraint and bound within `length`.

        Each of the next leaves one inequality for its inside, and keeps to the others. The last
        cross the equalities.
        """
        size = len(self.x)
        normals, room = self._limits(self.x, self.constraints, self.jacobian, self.frame)
        norms = np.sqrt(np.einsum("ij,ij->i", normals, normals))
        equal = np.append(self._half_widths > 0, np.zeros(2 * size, dtype=bool))
        near = np.flatnonzero(((room < length * norms) | equal) & (norms > 0) & (norms < np.inf))
        if not near.size:
            return Directions(np.eye(size), size, size)
        normals = normals[near] / norms[near, None]
        # Pivoting picks independent ones, and the weights make it pick the equalities first.
        q, r, order = qr(normals.T * np.where(equal[near], 1e3, 1), pivoting=True)
        rank = int((np.abs(r.diagonal()) > 1e-7).sum())
        edges = -np.linalg.pinv(normals[order[:rank]]).T
        edges /= np.linalg.norm(edges, axis=1, keepdims=True)
        crossing = equal[near[order[:rank]]]
        steps = np.concatenate([q.T[rank:], edges[~crossing], edges[crossing]])
        return Directions(steps, size - rank, size - int(crossing.sum()))

    def within_tolerance(self, moves: Array) -> Array:
        """The moves, shortened and turned so that they keep the equalities."""
        equal = self._half_widths > 0
        if not len(moves):
            return moves
        room = (-self.constraints[equal]).clip(1e-300)
        rises = moves @ self.jacobian[equal].T / room
        ahead, behind = rises.max(axis=1), (-rises).max(axis=1)
        signs = np.where(ahead <= behind, 1, -1)
        return moves * (signs / np.maximum(2 * np.minimum(ahead, behind), 1))[:, None]

    def steps_to(self, points: Array) -> Array:
        """The steps from `x` to these points, as rows."""
        return np.asarray(lapack.dgesv(self.frame, (points - self.x).T)[2].T)

    def slopes(self, steps: Array, changes: Array) -> Array:
        """By coordinate, the least slopes that explain the `changes` along these steps."""
        lengths = np.sqrt(np.einsum("ij,ij->i", steps, steps))[:, None] + 1e-300
        steps, changes = steps / lengths, changes / lengths
        gram = steps @ steps.T
        gram.flat[:: len(gram) + 1] += 1e-14
        in_frame = steps.T @ lapack.dgesv(gram, changes)[2]
        return np.asarray(lapack.dgesv(self.frame.T, in_frame)[2].T)

    def learn_curvature(self, step: Array, change: Array) -> None:
        """The BFGS update for a `change` of the gradient, in product form (Brodlie and others,
        1973), damped as Powell (1978) does so that the curvature stays positive."""
        square, y = step @ step, change @ self.frame
        curvature = step @ y
        if not (square > 0 and np.isfinite(curvature)):
            return
        if curvature < _LEAST_CURVATURE**2 * square:
            share = (1 - _LEAST_CURVATURE) * square / (square - curvature)
            y = share * y + (1 - share) * step
            curvature = step @ y
        correction = step / np.sqrt(square * curvature) - y / curvature
        self.frame = self.frame + (self.frame @ step)[:, None] * correction


def least_distance(normals: Array, room: Array) -> Step | None:
    """The shortest p with `normals @ p <= room`, or None if there is none.

    It is found by non-negative least squares (Lawson and Hanson, 1974, chapter 23).
    """
    from scipy.optimize import nnls  # slow to import

    norms = np.sqrt(np.einsum("ij,ij->i", normals, normals))
    multipliers, distances = np.zeros(len(room)), room / norms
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
