"""The gradient by forward differences, the Hessian by central ones, and the noise in both."""

import math

import numpy as np

from ...._common import Array
from ....results.tolerance import CLEAR_SHARE
from ..phase import Steps
from . import constants
from .feasibility import restore
from .state import EPSILON, RESOLUTION, SQPState

# A parameter's size is taken to be at least this, since smaller moves would underflow.
_LEAST_SIZE = 1e-100
# This is the least eigenvalue that differences can show, as a share of the Hessian's diagonal.
FLATTEST = 1e-6


def estimate_gradient(state: SQPState, length: float) -> Steps[bool]:
    """Estimate the gradient and the constraints' Jacobian, and return whether that worked.

    At an infeasible iterate, only the Jacobian is estimated.
    """
    subproblem = state.subproblem
    found = yield from state.evaluate(subproblem.x + _forward_moves(state, length))
    if state.constraint_count:
        changes = found.constraints - subproblem.constraints
        if not np.isfinite(changes).all():
            return False
        subproblem.jacobian = subproblem.slopes(subproblem.steps_to(found.x), changes)
    if state.loss == math.inf:
        return True
    found = yield from restore(state, found)
    usable = (found.losses < np.inf) & (found.x != subproblem.x).any(axis=1)
    if not usable.any():
        return False
    steps = subproblem.steps_to(found.x[usable])
    changes = found.losses[usable] - state.loss
    state.saw_ties = not changes.all()
    if state.is_scaled:  # The model's curvature corrects the bias of a forward difference.
        changes -= np.einsum("ij,ij->i", steps, steps) / 2
    subproblem.gradient = subproblem.slopes(steps, changes[:, None])[0]
    return True


def _forward_moves(state: SQPState, length: float) -> Array:
    """Return the moves for forward differences, as rows.

    Each move is about `length` long in the coordinates of the model's factor. A move is shortened
    if it is too long to measure a slope, and lengthened if noise or rounding would hide its effect.
    """
    subproblem = state.subproblem
    longest = constants.LONGEST_GRADIENT_MOVE
    steps, _, feasible = subproblem.directions(
        min(length, longest / state.spans(subproblem.factor.T).min())
    )
    moves = steps @ subproblem.factor.T
    spans = state.spans(moves)
    lengths = np.minimum(length, longest / spans)
    if state.is_scaled:  # This is Gill, Murray and Wright's best interval for a curvature of one.
        clear = np.minimum(2 * math.sqrt(state.noise()), constants.LONGEST_MOVE / spans)
        lengths = np.maximum(lengths, clear)
    resolved = RESOLUTION / np.abs(moves / (np.abs(subproblem.x) + 1e-300)).max(axis=1)
    moves *= np.maximum(lengths, resolved)[:, None]
    if state.loss < math.inf:
        moves[feasible:] = subproblem.within_tolerance(moves[feasible:])
    return np.asarray(moves)


def _central_differences(state: SQPState, moves: Array) -> Steps[tuple[Array, Array]]:
    """Return the first and second central differences along each move, or NaN where they fail.

    A move is lengthened until it shows a curvature, and `moves` is updated in place.
    """
    subproblem = state.subproblem
    first, second = np.full((2, len(moves)), np.nan)
    tried = moves.copy()
    places = np.arange(len(moves))
    for _ in range(constants.PATIENCE):
        places = places[(np.abs(tried[places]) <= subproblem.room()).all(axis=1)]
        if not places.size:
            break
        found = yield from state.evaluate(subproblem.x + np.vstack([tried[places], -tried[places]]))
        ahead, behind = found.losses.reshape(2, -1) - state.loss
        usable = ahead + behind < np.inf
        places = places[usable]
        moves[places] = tried[places]
        first[places] = (ahead - behind)[usable] / 2
        second[places] = (ahead + behind)[usable]
        clear = state.clear_change() + constants.CLEAR_CHANGE * EPSILON * np.abs(first)
        growth = np.minimum(constants.MOVE_GROWTH, constants.LONGEST_MOVE / state.spans(moves))
        is_faint = (np.abs(second) <= clear) & (growth > 1.01)
        places = places[is_faint[places]]
        tried = moves * growth[:, None]
    return first, second


def estimate_diagonal(state: SQPState, spread: Array | None) -> Steps[Array]:
    """Scale the model by the curvature along each column of `spread`, or else along each axis.

    Return the slopes along the columns of the model's new factor, as the wide central differences
    measure them. A slope is NaN where no curvature showed.
    """
    subproblem = state.subproblem
    if state.constraint_count and subproblem.directions(constants.FIRST_MOVE).feasible < len(
        subproblem.x
    ):
        return np.full(len(subproblem.x), np.nan)  # A move along an axis would break an equality.
    if spread is None or state.constraint_count or subproblem.room().min() <= 0:
        moves = np.diag(constants.FIRST_MOVE * _sizes(subproblem.x))
    else:
        moves = constants.MODEL_MOVE * spread.T
        moves /= np.maximum(1.01 * np.abs(moves / subproblem.room()).max(axis=1, keepdims=True), 1)
    first, second = yield from _central_differences(state, moves)
    # Where there is hardly a curvature, a step should go about one scale.
    second = np.maximum(np.abs(second), np.abs(first) * state.spans(moves))
    subproblem.factor = moves.T / np.where(second > 0, np.sqrt(second), state.spans(moves))
    slopes = first / np.sqrt(second)
    if np.isfinite(slopes).all():
        state.is_scaled = True
        state.step_length = math.sqrt(slopes @ slopes)
    return np.asarray(slopes)


def estimate_hessian(state: SQPState) -> Steps[None]:
    """Measure the Hessian along the active constraints, and replace the model's curvature there.

    The measurement shows valleys that the BFGS updates have missed.
    """
    subproblem = state.subproblem
    # A move of this length balances the error from noise against the truncation error.
    clear = (state.noise() * abs(state.loss)) ** 0.25
    length = max(constants.HESSIAN_MOVE * state.step_length, clear)
    steps, tangent, _ = subproblem.directions(length)
    if not tangent or length == 0:
        return
    moves = length * steps[:tangent] @ subproblem.factor.T
    moves *= np.minimum(constants.LONGEST_MOVE / state.spans(moves), 1)[:, None]
    _, hessian = yield from quadratic_along(state, moves)
    second = hessian.diagonal().copy()
    if not (np.abs(second) > 0).all():
        return
    units = np.abs(second) ** -0.5
    hessian *= units * units[:, None]
    if np.isfinite(hessian).all():
        values, axes = np.linalg.eigh(hessian)
        columns = moves.T * units @ axes / np.sqrt(np.maximum(np.abs(values), FLATTEST))
        subproblem.factor = np.hstack([columns, subproblem.factor @ steps[tangent:].T])


def quadratic_along(state: SQPState, moves: Array) -> Steps[tuple[Array, Array]]:
    """Return the gradient and the Hessian in the coordinates of `moves`, which may be lengthened.

    A mixed difference that fails, or that is not measured, counts as zero.
    """
    first, second = yield from _central_differences(state, moves)
    hessian = np.diag(second)
    if 1 < len(moves) <= constants.MOST_MIXED and (np.abs(second) > 0).all():
        i, j = np.triu_indices(len(moves), 1)
        found = yield from state.evaluate(state.subproblem.x + moves[i] + moves[j])
        mixed = found.losses - state.loss - first[i] - first[j] - (second[i] + second[j]) / 2
        hessian[i, j] = hessian[j, i] = np.where(np.isfinite(mixed), mixed, 0)
    return first, hessian


def estimate_noise(state: SQPState) -> Steps[bool]:
    """Estimate the noise from the residuals of a parabola through the losses at a few close points.

    The method follows Moré and Wild (doi:10.1137/100786125). Return whether the noise is clearly
    more than was known before, and more than rounding explains.
    """
    subproblem = state.subproblem
    if state.constraint_count:
        return False
    inward = np.where(subproblem.high - subproblem.x > subproblem.x - subproblem.low, 1, -1)
    move = constants.NOISE_MOVE * inward * _sizes(subproblem.x)
    # The iterate itself is left out, since its noise is probably favourable or it lies on a kink.
    places = 1 + np.arange(constants.NOISE_POINTS)
    # The losses may come in steps, as in single precision. If two neighbours tie, the points are
    # tried again further apart.
    for _ in range(2):
        found = yield from state.evaluate(subproblem.x + places[:, None] * move)
        changes = found.losses - state.loss
        if np.diff(changes).all():
            break
        move *= constants.MOVE_GROWTH
    misses = np.linalg.qr(np.vander(places, 3), "complete")[0][:, 3:].T @ changes
    noise = math.sqrt(np.mean(misses**2))
    is_news = max(2 * state.noise(), CLEAR_SHARE * abs(state.loss)) < noise < math.inf
    if is_news:
        state.set_noise(noise)
    return is_news


def _sizes(x: Array) -> Array:
    return np.where(x == 0, 1, np.abs(x).clip(_LEAST_SIZE))
