"""The iterations: estimate the gradient, solve the subproblem, search along its step, update."""

import math

import numpy as np

from ..._common import Array
from ...results.log import Results
from ...space.space import FARTHEST
from ..base import Setting
from ..tolerance import SAME_BASIN, Tolerance
from . import constants
from .differences import (
    FLATTEST,
    estimate_diagonal,
    estimate_gradient,
    estimate_hessian,
    estimate_noise,
)
from .feasibility import approach, restore
from .phase import Steps
from .state import Evaluated, SQPState


def local_search(
    setting: Setting,
    start: Results | Array,
    columns: Array,
    to_beat: float = math.inf,
    spread: Array | None = None,
    is_optional: bool = False,
) -> Steps[SQPState]:
    """From a result or a new point, in these columns.

    Unless it gets below `to_beat`, it ends as soon as its basin is clear. `spread` is a square
    root of the covariance of good points near the start, if that is known. One that `is_optional`
    is given up if the slope at the start differs from the trend across that spread.
    """
    if not isinstance(start, Results):
        start = yield start[None]
    state = SQPState(setting, columns, start)
    if np.isnan(start.points).any() or not columns.size:
        return state
    if state.constraint_count:
        yield from _become_feasible(state)
    while state.loss < math.inf and (yield from _first_model(state, spread, is_optional)):
        if not (yield from _iterate(state, setting.tolerance, to_beat)):
            break
    return state


def _become_feasible(state: SQPState) -> Steps[None]:
    """Equalities show in the constraints' slopes, so those are measured at a feasible start too."""
    for _ in range(constants.PATIENCE * (len(state.model.x) + 1)):
        loss = state.loss
        state.loss = math.inf  # so that the moves stay where they fall
        if not (yield from estimate_gradient(state, math.inf)):
            return
        state.model.find_equalities()
        state.loss = loss
        if loss < math.inf or not (yield from approach(state)):
            return


def _first_model(state: SQPState, spread: Array | None, is_optional: bool) -> Steps[bool]:
    model = state.model
    slopes = yield from estimate_diagonal(state, spread)
    if not (yield from estimate_gradient(state, constants.GRADIENT_MOVE * state.step_length)):
        return False
    miss = np.linalg.norm(model.gradient @ model.factor - slopes)
    rise = np.linalg.norm(model.gradient * state.scales())
    model.factor[:, np.isnan(slopes)] /= math.sqrt(rise / constants.FIRST_STEP) or 1.0
    state.is_scaled = True
    allowed = constants.SLOPE_MISS * np.linalg.norm(slopes)  # NaN where no curvature showed
    if is_optional and miss > allowed:
        state.was_given_up = True
        return False
    if not miss <= allowed and (yield from estimate_noise(state)):
        return (yield from _first_model(state, spread, is_optional))
    return True


def _iterate(state: SQPState, tolerance: Tolerance, to_beat: float) -> Steps[bool]:
    """Says whether to begin again, since noise that it had not known has spoilt the model.

    Where no step is left, the whole Hessian is measured. It ends if that has brought no gain.
    """
    model = state.model
    measured_at = math.inf  # the loss at which the Hessian was
    poor_steps = 0
    gain = math.inf  # of the last step
    for _ in range(constants.ITERATIONS * (len(model.x) + 1)):
        step = model.step()
        if step is None or not np.isfinite(step.p).all():
            break
        decrease = -float(model.gradient @ model.factor @ step.p)  # as the gradient predicts it
        if len(model.x) == 1 and state.loss - to_beat > constants.CAUTION * (gain + decrease):
            break  # hops by axis are many, and need not tell their basins apart
        is_behind = state.loss > to_beat - state.allowed(SAME_BASIN)
        goal = state.allowed(SAME_BASIN if is_behind else tolerance)
        # A claim must hold however flat a valley is that the model has not seen.
        is_near = decrease < goal * (1 / constants.CAUTION if is_behind else FLATTEST)
        found, share = (
            (None, 1.0) if is_near else (yield from _line_search(state, step.p, decrease))
        )
        poor_steps = max(poor_steps + (1 if share * constants.LINE_FACTOR < 1 else -1), 0)
        if found is not None:
            taken = model.steps_to(found.x)[0]
            gain = state.loss - found.losses[0]
            state.step_length = math.sqrt(gain)
            state.move_to(found)
        accuracy = max(goal, state.clear_change())
        has_failed = share < constants.LINE_FACTOR**-2 and decrease > accuracy
        if (has_failed or (found is None and state.saw_ties)) and (
            yield from estimate_noise(state)
        ):
            return True
        if poor_steps == constants.PATIENCE or np.abs(model.x).max() > FARTHEST:
            break
        if found is None:
            if is_near or is_behind or measured_at - state.loss <= accuracy:
                state.accuracy = accuracy if decrease <= accuracy else math.inf
                break
            measured_at = state.loss
            state.step_length = 0.0 if state.step_length == math.inf else state.step_length
            yield from estimate_hessian(state)
        before = model.gradient + step.multipliers @ model.jacobian  # of the Lagrangian
        if not (yield from estimate_gradient(state, constants.GRADIENT_MOVE * state.step_length)):
            break
        if found is not None:
            model.update_bfgs(taken, model.gradient + step.multipliers @ model.jacobian - before)
    return False


def _line_search(
    state: SQPState, p: Array, decrease: float
) -> Steps[tuple[Evaluated | None, float]]:
    """By quadratic interpolation: the best point found, if any is better, and its share of `p`."""
    model = state.model
    move = model.factor @ p
    share = min(1.0, constants.LONGEST_STEP / state.spans(move))
    is_blocked = state.constraint_count and (p != -model.gradient @ model.factor).any()
    best = None
    best_share = 0.0
    for _ in range(constants.PATIENCE):
        target = (model.x + share * move).clip(model.low, model.high)
        nearest = model.x if best is None else best.x[0]
        if share * decrease <= 2 * state.noise() or state.is_negligible(target - nearest):
            break
        found = yield from restore(state, (yield from state.evaluate(target[None])))
        loss = float(found.losses[0])
        curvature = 2 * (loss - state.loss + share * decrease) / share**2
        vertex = decrease / curvature if curvature > 0 else math.inf
        if loss < (state.loss if best is None else best.losses[0]):
            best = found
            best_share = share
            is_near = abs(1 - share / vertex) < constants.LINE_TOLERANCE
            if is_near or (is_blocked and vertex > share >= 1):
                break
            share = min(vertex, constants.LINE_FACTOR * share)
        elif best is None:
            share = max(vertex, share / constants.LINE_FACTOR) if loss < math.inf else share / 2
        else:
            break
    return best, best_share
