"""Moves points back inside the constraints."""

import numpy as np

from ....results import ranking
from ..phase import Steps
from . import constants
from .state import Evaluated, SQPState


def restore(state: SQPState, found: Evaluated) -> Steps[Evaluated]:
    """Move infeasible points back inside the constraints, and return all the points.

    The corrections follow Broyden's method. A point is corrected again for as long as each
    correction reduces its violation.
    """
    if not state.constraint_count:
        return found
    subproblem = state.subproblem
    broken = np.flatnonzero((found.constraints > 0).any(axis=1))
    jacobians = dict.fromkeys(broken.tolist(), subproblem.jacobian)
    for _ in range(constants.PATIENCE):
        tried = {
            i: subproblem.correction(found.x[i], found.constraints[i], j)
            for i, j in jacobians.items()
        }
        moves = {i: move for i, move in tried.items() if move.any()}
        if not moves:
            break
        new = yield from state.evaluate(found.x[list(moves)] + np.array(list(moves.values())))
        updated = {}
        for i, x, constraints in zip(moves, new.x, new.constraints, strict=True):
            if 0 < ranking.violation(constraints) < ranking.violation(found.constraints[i]):
                move = x - found.x[i]
                miss = constraints - found.constraints[i] - jacobians[i] @ move
                dual = move / subproblem.deviations() ** 2
                updated[i] = jacobians[i] + miss[:, None] * dual / (dual @ move)
        jacobians = updated
        for old_values, new_values in zip(found, new, strict=True):
            old_values[list(moves)] = new_values
    return found


def approach(state: SQPState) -> Steps[bool]:
    """Take one damped Gauss-Newton step towards feasibility, ignoring the objective.

    Return False if no step brings the iterate nearer to the feasible region.
    """
    subproblem = state.subproblem
    norms = np.linalg.norm(subproblem.jacobian * state.scales(), axis=1) + 1e-300
    distance = np.linalg.norm(subproblem.constraints.clip(0) / norms)
    for share in 0.5 ** np.arange(constants.PATIENCE):
        goals = np.minimum(subproblem.constraints, share * subproblem.constraints)
        move = subproblem.correction(subproblem.x, goals, subproblem.jacobian)
        if move.any():
            found = yield from state.evaluate((subproblem.x + move)[None])
            if np.linalg.norm(found.constraints[0].clip(0) / norms) < distance:
                state.move_to(found)
                return True
    return False
