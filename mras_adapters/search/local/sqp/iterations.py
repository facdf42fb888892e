"""The iterations: estimate the gradient, solve the subproblem, search along its step, update."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._common import Array
from ....results.tolerance import SAME_BASIN, Tolerance
from ....space.coordinates import FARTHEST
from ..phase import Steps
from . import constants
from .differences import (
    estimate_diagonal,
    estimate_gradient,
    estimate_hessian,
    estimate_noise,
)
from .feasibility import restore
from .state import Evaluated, SQPState
from .subproblem import Step


class _Aim(NamedTuple):
    """What one SQP iteration expects to gain, and how close it must come.

    Attributes:
        decrease: The decrease of the loss over the step, as the gradient predicts it.
        goal: How far above the minimum the loss may remain.
        is_behind: Whether the loss has yet to beat the loss of an earlier search.
        is_met: Whether the predicted decrease is so small that the goal counts as reached.
    """

    decrease: float
    goal: float
    is_behind: bool
    is_met: bool


def descend(
    state: SQPState, tolerance: Tolerance, to_beat: float, spread: Array | None, is_optional: bool
) -> Steps[None]:
    """Build a quadratic model and iterate from it, again whenever new noise spoils the model."""
    while state.loss < math.inf and (yield from _first_model(state, spread, is_optional)):
        if not (yield from Iterations(state, tolerance, to_beat).run()):
            break


def _first_model(state: SQPState, spread: Array | None, is_optional: bool) -> Steps[bool]:
    subproblem = state.subproblem
    slopes = yield from estimate_diagonal(state, spread)
    if not (yield from estimate_gradient(state, constants.GRADIENT_MOVE * state.step_length)):
        return False
    miss = np.linalg.norm(subproblem.gradient @ subproblem.factor - slopes)
    rise = np.linalg.norm(subproblem.gradient * state.scales())
    subproblem.factor[:, np.isnan(slopes)] /= math.sqrt(rise / constants.FIRST_STEP) or 1.0
    state.is_scaled = True
    allowed = constants.SLOPE_MISS * np.linalg.norm(slopes)  # NaN where no curvature showed
    if is_optional and miss > allowed:
        state.was_given_up = True
        return False
    if not miss <= allowed and (yield from estimate_noise(state)):
        return (yield from _first_model(state, spread, is_optional))
    return True


class Iterations:
    """The SQP iterations that follow from one initial quadratic model."""

    def __init__(self, state: SQPState, tolerance: Tolerance, to_beat: float) -> None:
        self._state = state
        self._tolerance = tolerance
        self._to_beat = to_beat
        # This is the loss at which the Hessian was last measured.
        self._measured_at = math.inf
        self._poor_steps = 0

    def run(self, until: Callable[[], bool] = lambda: False) -> Steps[bool]:
        """Iterate until the search ends or `until` holds, and return whether it should begin again.

        The search begins again if newly discovered noise has spoilt the model.
        """
        state = self._state
        subproblem = state.subproblem
        for _ in range(constants.ITERATIONS * (len(subproblem.x) + 1)):
            step = subproblem.step()
            if step is None or not np.isfinite(step.p).all():
                break
            aim = self._aim(step)
            taken, share = (None, 1.0) if aim.is_met else (yield from self._move(step, aim))
            if until():
                break
            self._poor_steps += 1 if share * constants.LINE_FACTOR < 1 else -1
            self._poor_steps = max(self._poor_steps, 0)
            if self._suspects_noise(aim, taken, share) and (yield from estimate_noise(state)):
                return True
            if self._poor_steps == constants.PATIENCE or np.abs(subproblem.x).max() > FARTHEST:
                break
            if taken is None and not (yield from self._remeasure(aim)):
                break
            if not (yield from self._update(step, taken)):
                break
        return False

    def _aim(self, step: Step) -> _Aim:
        state = self._state
        decrease = -float(state.subproblem.gradient @ state.subproblem.factor @ step.p)
        is_behind = state.loss > self._to_beat - state.allowed(SAME_BASIN)
        goal = state.allowed(SAME_BASIN if is_behind else self._tolerance)
        is_met = decrease < goal * (1 / constants.CAUTION if is_behind else constants.CONVERGED)
        return _Aim(decrease, goal, is_behind, is_met)

    def _move(self, step: Step, aim: _Aim) -> Steps[tuple[Array | None, float]]:
        """Search along the proposed step, and move the iterate to the best point found.

        Return the step taken, or None if no point was better, and its share of the proposed step.
        """
        state = self._state
        found, share = yield from _line_search(state, step.p, aim.decrease)
        if found is None:
            return None, share
        taken = state.subproblem.steps_to(found.x)[0]
        state.step_length = math.sqrt(state.loss - found.losses[0])
        state.move_to(found)
        return taken, share

    def _accuracy(self, aim: _Aim) -> float:
        return max(aim.goal, self._state.clear_change())

    def _suspects_noise(self, aim: _Aim, taken: Array | None, share: float) -> bool:
        has_failed = share < constants.LINE_FACTOR**-2 and aim.decrease > self._accuracy(aim)
        return has_failed or (taken is None and self._state.saw_ties)

    def _remeasure(self, aim: _Aim) -> Steps[bool]:
        """Measure the whole Hessian after an iteration that took no step, and return True.

        If a new measurement would not help, record the accuracy reached and return False instead.
        """
        state = self._state
        accuracy = self._accuracy(aim)
        if aim.is_met or aim.is_behind or self._measured_at - state.loss <= accuracy:
            state.accuracy = accuracy if aim.decrease <= accuracy else math.inf
            return False
        self._measured_at = state.loss
        if state.step_length == math.inf:
            state.step_length = 0.0
        yield from estimate_hessian(state)
        return True

    def _update(self, step: Step, taken: Array | None) -> Steps[bool]:
        """Estimate the new gradient, and update the curvature from the gradient's change.

        Return False if the gradient could not be estimated.
        """
        subproblem = self._state.subproblem
        # This is the gradient of the Lagrangian before the step.
        before = subproblem.gradient + step.multipliers @ subproblem.jacobian
        length = constants.GRADIENT_MOVE * self._state.step_length
        if not (yield from estimate_gradient(self._state, length)):
            return False
        if taken is not None:
            subproblem.update_bfgs(
                taken, subproblem.gradient + step.multipliers @ subproblem.jacobian - before
            )
        return True


def _line_search(
    state: SQPState, p: Array, decrease: float
) -> Steps[tuple[Evaluated | None, float]]:
    """Search along the step `p` by quadratic interpolation.

    Return the best point found, or None if no point beats the iterate, and its share of `p`.
    """
    subproblem = state.subproblem
    move = subproblem.factor @ p
    share = min(1.0, constants.LONGEST_STEP / state.spans(move))
    is_blocked = state.constraint_count and (p != -subproblem.gradient @ subproblem.factor).any()
    best = None
    best_share = 0.0
    for _ in range(constants.PATIENCE):
        target = (subproblem.x + share * move).clip(subproblem.low, subproblem.high)
        nearest = subproblem.x if best is None else best.x[0]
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
