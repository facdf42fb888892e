"""The test that tells a minimum from a saddle, once the iterations have converged."""

import math
from functools import partial

import numpy as np

from ...._common import Array, Rng
from ....results.tolerance import Tolerance
from ...base import Context
from ..phase import Steps
from ..result import Ending, LocalResult
from . import constants
from .differences import estimate_gradient, estimate_hessian, quadratic_along
from .feasibility import restore
from .iterations import Iterations, descend
from .state import SQPState


def past_saddles(state: SQPState, context: Context) -> Steps[LocalResult]:
    """Perturb a converged iterate and descend again, until that leads to no lower point.

    BFGS sees only the directions in which it has moved, so from a symmetric start it can converge
    to a saddle. A random perturbation has a part along any negative curvature, also along the
    constraints, and the descent amplifies that part (Jin and others, 2017, arXiv:1703.00887). This
    costs a few gradients. The Hessian costs a gradient for every two parameters, so with few
    parameters the Hessian is tried first.
    """
    rng = np.random.default_rng(context.streams.seed)
    for _ in range(constants.PATIENCE):
        if state.accuracy == math.inf:
            break
        margin = state.margin(context.problem.tolerance)
        if (yield from _is_certified(state, margin)):
            return state.result()
        moves, test_margin = _perturbations(state, margin)
        # A descent can return from short moves only to a more exact point.
        if test_margin < margin:
            accuracy = state.accuracy
            yield from Iterations(state, Tolerance(absolute=test_margin), math.inf).run()
            state.accuracy = accuracy
        result = state.result()
        has_returned = partial(_has_returned, state, state.subproblem.x.copy(), moves)
        if not (yield from _perturb(state, moves, rng)):
            break
        loose = Tolerance(absolute=constants.RETURN_TOLERANCE * test_margin)
        yield from Iterations(state, loose, math.inf).run(until=has_returned)
        # A descent that ends elsewhere has met a direction that is far flatter than the model says,
        # unless noise has ended the descent.
        is_noisy = state.clear_change() > constants.RETURN_TOLERANCE * margin
        if not (has_returned() or is_noisy) and state.loss > result.loss - margin:
            yield from estimate_hessian(state)
            if (yield from estimate_gradient(state, constants.GRADIENT_MOVE * state.step_length)):
                tight = Tolerance(absolute=_flat_share(state, margin) * test_margin)
                yield from Iterations(state, tight, math.inf).run(until=has_returned)
        if state.loss > result.loss + margin and not has_returned():
            # The descent has stalled, and so confirms nothing.
            return result._replace(accuracy=math.inf, ending=Ending.STALLED)
        if not state.loss < result.loss - margin:
            return result
        state.accuracy = math.inf
        yield from descend(state, context.problem.tolerance, math.inf, None, False)
    state.accuracy = math.inf
    return state.result()


def _is_certified(state: SQPState, margin: float) -> Steps[bool]:
    """Measure the Hessian H if that is cheap, and return whether H shows a minimum within `margin`.

    With the gradient g and a bound L on the third derivatives, a minimum lies within two Newton
    steps if H is positive definite and α = L ‖H⁻¹‖ ‖H⁻¹g‖ ≤ 1/2 (Kantorovich's theorem; Ortega,
    1968, doi:10.2307/2313800). L is estimated from the gap between wide and narrow differences.
    """
    subproblem = state.subproblem
    if state.constraint_count or len(subproblem.x) > constants.MOST_CERTIFIED:
        return False
    # Each move raises the model's loss by `rise`, so the model expects H to be 2 × rise × I.
    rise = _capped(state, margin)
    moves = math.sqrt(2 * rise) * subproblem.factor.T
    has_room = (np.abs(moves).sum(axis=0) <= subproblem.room()).all()
    if not has_room or state.spans(moves).max() > constants.LONGEST_PERTURBATION:
        return False
    wide, hessian = yield from quadratic_along(state, moves)
    if not np.isfinite(hessian).all():
        return False
    least = np.linalg.eigvalsh(hessian)[0]
    if least < constants.LEAST_CURVATURE * max(hessian.diagonal().max(), 2 * rise):
        return False
    gradient = moves @ subproblem.gradient
    step = np.linalg.solve(hessian, gradient)
    # A central difference over a unit move exceeds the slope by a sixth of the third derivative.
    alpha = 6 * np.linalg.norm(wide - gradient) * np.linalg.norm(step) / least
    return bool(alpha <= constants.MOST_ALPHA and gradient @ step <= margin)


def _capped(state: SQPState, margin: float) -> float:
    """Return `margin`, but no more than the margin of the tolerance LOOSEST_TEST."""
    return min(margin, state.margin(Tolerance(constants.LOOSEST_TEST)))


def _flat_share(state: SQPState, margin: float) -> float:
    """Return the share of the test's margin to which a descent follows a flat valley.

    The test's margin is capped, so the share grows by the factor that the cap takes from `margin`.
    At a minimum without curvature, such as that of x⁴, most of the calls go into this descent.
    """
    capped = _capped(state, margin)
    looseness = margin / capped if margin > capped > 0 else 1.0
    return min(constants.FLAT_TOLERANCE * looseness, constants.RETURN_TOLERANCE)


def _has_returned(state: SQPState, centre: Array, moves: Array) -> bool:
    """Return whether the iterate is back at `centre`, measured in the perturbation's `moves`."""
    # The parameters' scales may differ by many magnitudes.
    sizes = np.abs(moves).max(axis=0).clip(np.finfo(float).tiny)
    shares = np.linalg.lstsq((moves / sizes).T, (state.subproblem.x - centre) / sizes)[0]
    return bool(np.linalg.norm(shares) <= constants.RETURNED)


def _perturbations(state: SQPState, margin: float) -> tuple[Array, float]:
    """Return the moves of a perturbation as rows, and the margin that suits the shortest move."""
    subproblem = state.subproblem
    margin = _capped(state, margin)
    length = math.sqrt(2 * constants.PERTURBATION * margin / len(subproblem.x))
    # The first of these axes run along the active constraints.
    axes = length * subproblem.directions(length).steps @ subproblem.factor.T
    shares = np.minimum(1, constants.LONGEST_PERTURBATION / state.spans(axes))
    return shares[:, None] * axes, margin * float(shares.min()) ** 2


def _perturb(state: SQPState, moves: Array, rng: Rng) -> Steps[bool]:
    """Move the iterate by a random sum of the `moves`, and return whether it is feasible there."""
    subproblem = state.subproblem
    for share in 0.5 ** np.arange(constants.PATIENCE):
        # No move gets a weight near zero, which would leave a saddle along that move unseen.
        weights = rng.choice([-1, 1], len(moves)) * rng.uniform(0.5, 1.5, len(moves))
        move = share * weights @ moves
        is_inside = (subproblem.low <= subproblem.x + move) & (
            subproblem.x + move <= subproblem.high
        )
        found = yield from state.evaluate((subproblem.x + np.where(is_inside, move, -move))[None])
        found = yield from restore(state, found)
        if found.losses[0] < math.inf:
            state.step_length = float(np.linalg.norm(subproblem.steps_to(found.x)))
            state.move_to(found)
            yield from estimate_gradient(state, constants.GRADIENT_MOVE * state.step_length)
            return True
    return False
