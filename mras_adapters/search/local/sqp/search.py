"""One local search: reach a feasible point, descend, and get past any saddle."""

import math

import numpy as np

from ...._common import Array
from ....results.record import Results
from ...base import Context
from ..phase import Steps
from ..result import LocalResult
from . import constants
from .differences import (
    estimate_gradient,
)
from .feasibility import approach
from .iterations import descend
from .saddles import past_saddles
from .state import SQPState


def local_search(
    context: Context,
    start: Results | Array,
    columns: Array,
    to_beat: float = math.inf,
    spread: Array | None = None,
    is_optional: bool = False,
    scales: Array | None = None,
) -> Steps[LocalResult]:
    """Search for a local minimum by SQP, and return where and why the search ended.

    Args:
        start: The result to begin from, or a new point, which is evaluated first.
        columns: The columns that may move. The other columns keep their values.
        to_beat: The loss of an earlier search. Unless this search gets below that loss, it ends as
            soon as it is accurate enough to tell its basin from others.
        spread: A square root of the covariance of good points near the start, if that is known.
        is_optional: Whether to give up if the slope at the start differs from the trend across
            `spread`, which shows that the function is rough.
        scales: The scale of each column in a row, if that is known to differ from 1.
    """
    if not isinstance(start, Results):
        start = yield start[None]
    state = SQPState(context, columns, start, scales)
    if np.isnan(start.points).any() or not columns.size:
        return state.result()
    if state.constraint_count:
        yield from _become_feasible(state)
    yield from descend(state, context.problem.tolerance, to_beat, spread, is_optional)
    # With a tolerance, the caller stops as soon as this search reports a minimum.
    is_whole = len(columns) == len(context.space.continuous)
    if context.problem.tolerance.is_given and is_whole and state.loss < to_beat:
        return (yield from past_saddles(state, context))
    return state.result()


def _become_feasible(state: SQPState) -> Steps[None]:
    """Move the iterate into the feasible region, and find out which constraints are equalities.

    Equalities are recognized by the constraints' slopes, so the slopes are measured even if the
    start is feasible.
    """
    for _ in range(constants.PATIENCE * (len(state.subproblem.x) + 1)):
        loss = state.loss
        # With an infinite loss, `estimate_gradient` does not correct its moves to be feasible.
        state.loss = math.inf
        if not (yield from estimate_gradient(state, math.inf)):
            return
        state.subproblem.find_equalities()
        state.loss = loss
        if loss < math.inf or not (yield from approach(state)):
            return
