"""The test of a minimum at a kink, by gradient sampling.

The method is that of Burke, Lewis and Overton (2005, doi:10.1137/030601296). A point is stationary
if no direction descends along all of the gradients near the point. As in a bundle method, each new
gradient is taken in the direction that the earlier gradients still allow.
"""

import math

import numpy as np

from .._common import Array
from ..search.base import Context
from ..search.local.phase import Steps
from ..search.local.sqp.feasibility import restore
from ..search.local.sqp.state import SQPState
from ..search.local.sqp.subproblem import are_opposed, least_distance
from .axes import ROUNDING

# The test takes at most this many gradients per parameter. More gradients confirm more minima, and
# cost more evaluations where the point is no minimum.
_GRADIENTS = 15
# A gradient is taken at a random distance of about _JITTER × the radius from the trial point, so
# that its differences do not cross a kink. Each difference spans _DIFFERENCE × the radius.
_JITTER, _DIFFERENCE = 0.1, 1e-3
# A step that has lowered the loss is tried again, this many times longer.
_STEP_GROWTH = 4.0
# The loss has jumped if it has risen this many times more than its gradient explains.
_JUMP = 10.0


def descend(
    context: Context, point: Array, radii: Array, margin: float, least_slope: float
) -> Steps[tuple[Array, float, bool]]:
    """Move downhill from `point` until it is stationary, or until the loss is lower by `margin`.

    Args:
        radii: For each continuous parameter, the distance within which gradients are taken.
        least_slope: A loss that falls by less than this in one radius counts as level.

    Returns:
        The point reached, its loss, and whether the point is stationary.
    """
    state = SQPState(context, context.space.continuous, (yield point[None]), radii)
    bundle = _Bundle(state)
    rng = np.random.default_rng(context.streams.seed)
    size = len(radii)
    enough = state.loss - margin
    least_slope = max(least_slope, ROUNDING * abs(state.loss))
    direction = rng.normal(size=size) / math.sqrt(size)
    for _ in range(_GRADIENTS * (size + 1)):
        yield from bundle.sample(direction + _JITTER * rng.normal(size=size) / math.sqrt(size))
        direction, slope = bundle.steepest_descent()
        if slope <= least_slope:
            return state.point, state.loss, True
        yield from _line_search(state, direction, enough)
        if state.loss < enough:
            break
    return state.point, state.loss, False


class _Bundle:
    """The gradients near the iterate, and the normals of the walls that a step must not cross.

    A wall is a bound, a constraint, or an edge beyond which the loss jumps or has no value.
    """

    def __init__(self, state: SQPState) -> None:
        self._state = state
        # Each entry has the place at which a normal was found, the normal, and whether the normal
        # is a gradient of the loss.
        self._entries: list[tuple[Array, Array, bool]] = []
        # These constraints are sides of equalities, and only their latest normals count. Normals
        # from several places of a curved equality would leave no direction along the equality.
        self._sides = np.zeros(state.constraint_count, dtype=bool)

    def sample(self, offset: Array) -> Steps[None]:
        """Add the gradient at this offset from the iterate, or else the wall that lies between."""
        state = self._state
        subproblem = state.subproblem
        x = (subproblem.x + offset).clip(subproblem.low, subproblem.high)
        moves = np.where(subproblem.high - x > x - subproblem.low, _DIFFERENCE, -_DIFFERENCE)
        found = yield from state.evaluate(x + np.vstack([0 * x, np.diag(moves)]))
        moves = (found.x[1:] - found.x[0]).diagonal()
        gradient = (found.losses[1:] - found.losses[0]) / moves
        jacobian = (found.constraints[1:] - found.constraints[0]).T / moves
        if np.isfinite(jacobian).all():
            subproblem.jacobian = jacobian
        is_broken = (found.constraints > 0).any(axis=0) & jacobian.any(axis=1)
        rise = found.losses[0] - state.loss - state.clear_change()
        if is_broken.any():
            is_paired = are_opposed(jacobian).any(axis=1)
            self._sides |= is_broken & is_paired
            self._entries += [(x, normal, False) for normal in jacobian[is_broken & ~is_paired]]
        elif not gradient.any() or rise <= _JUMP * np.linalg.norm(gradient) < math.inf:
            self._entries.append((x, gradient, True))
        else:
            self._entries.append((x, offset, False))

    def steepest_descent(self) -> tuple[Array, float]:
        """Return the unit step that descends most along all gradients, and its slope."""
        subproblem = self._state.subproblem
        self._entries = [
            entry for entry in self._entries if np.linalg.norm(entry[0] - subproblem.x) < 2
        ]
        entries = self._entries + [
            (subproblem.x, side, False) for side in subproblem.jacobian[self._sides]
        ]
        if not entries:
            return np.zeros(len(subproblem.x)), math.inf
        _, normals, is_gradient = map(np.array, zip(*entries, strict=True))
        if not normals[is_gradient].any(axis=1).all():
            return normals[0], 0.0
        # Until there is a gradient, the step leads away from the walls.
        room = -1.0 * (is_gradient if is_gradient.any() else ~is_gradient)
        axes = np.eye(len(subproblem.x))
        bounds = np.vstack(
            [-axes[subproblem.x - subproblem.low < 1], axes[subproblem.high - subproblem.x < 1]]
        )
        step = least_distance(np.vstack([normals, bounds]), np.pad(room, (0, len(bounds))))
        if step is None or not step.p.any():
            return np.zeros(len(subproblem.x)), 0.0 if is_gradient.any() else math.inf
        length = float(np.linalg.norm(step.p))
        return step.p / length, 1 / length if is_gradient.any() else math.inf


def _line_search(state: SQPState, direction: Array, enough: float) -> Steps[None]:
    """Move the iterate by ever longer steps, while its loss falls and is not yet low `enough`."""
    while direction.any() and state.loss >= enough:
        found = yield from state.evaluate((state.subproblem.x + direction)[None])
        found = yield from restore(state, found)
        if not found.losses[0] < state.loss:
            return
        state.move_to(found)
        direction = direction * _STEP_GROWTH
