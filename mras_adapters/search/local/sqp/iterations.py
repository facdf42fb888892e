"""The iterations: estimate the gradient, solve the subproblem, search along its step, update."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...._common import Array, Rng
from ....results.record import Results
from ....space.space import FARTHEST
from ...base import Setting
from ...tolerance import SAME_BASIN, Tolerance
from ..outcome import Ending, Outcome
from ..phase import Steps
from . import constants
from .differences import (
    estimate_diagonal,
    estimate_gradient,
    estimate_hessian,
    estimate_noise,
)
from .feasibility import approach, restore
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


def local_search(
    setting: Setting,
    start: Results | Array,
    columns: Array,
    to_beat: float = math.inf,
    spread: Array | None = None,
    is_optional: bool = False,
    scales: Array | None = None,
) -> Steps[Outcome]:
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
    state = SQPState(setting, columns, start, scales)
    if np.isnan(start.points).any() or not columns.size:
        return state.outcome()
    if state.constraint_count:
        yield from _become_feasible(state)
    yield from _descend(state, setting.tolerance, to_beat, spread, is_optional)
    # With a tolerance, the caller stops at this search's word that the point is a minimum.
    is_whole = len(columns) == len(setting.space.continuous)
    if setting.tolerance.is_given and is_whole and state.loss < to_beat:
        return (yield from _past_saddles(state, setting))
    return state.outcome()


def _descend(
    state: SQPState, tolerance: Tolerance, to_beat: float, spread: Array | None, is_optional: bool
) -> Steps[None]:
    while state.loss < math.inf and (yield from _first_model(state, spread, is_optional)):
        if not (yield from _Iterations(state, tolerance, to_beat).run()):
            break


def _past_saddles(state: SQPState, setting: Setting) -> Steps[Outcome]:
    """Perturb a converged iterate and descend again, until that leads to no lower point.

    BFGS sees only the directions in which it has moved, so from a symmetric start it can converge
    to a saddle. A random perturbation has a part along any negative curvature, also along the
    constraints, and the descent amplifies that part (Jin and others, 2017, arXiv:1703.00887). This
    costs a few gradients, whereas the Hessian would cost a gradient for every two parameters.
    """
    rng = np.random.default_rng(setting.streams.seed)
    for _ in range(constants.PATIENCE):
        if state.accuracy == math.inf:
            break
        margin = state.margin(setting.tolerance)
        moves, fine = _perturbations(state, margin)
        if fine < margin:  # A descent can return from short moves only to a more exact point.
            accuracy = state.accuracy
            yield from _Iterations(state, Tolerance(absolute=fine), math.inf).run()
            state.accuracy = accuracy
        outcome = state.outcome()
        has_returned = partial(_has_returned, state, state.model.x.copy(), moves)
        if not (yield from _perturb(state, moves, rng)):
            break
        loose = Tolerance(absolute=constants.RETURN_TOLERANCE * fine)
        yield from _Iterations(state, loose, math.inf).run(until=has_returned)
        # A descent that ends elsewhere has met a direction that is far flatter than the model says,
        # unless noise has ended the descent.
        is_noisy = state.clear_change() > constants.RETURN_TOLERANCE * margin
        if not (has_returned() or is_noisy) and state.loss > outcome.loss - margin:
            yield from estimate_hessian(state)
            if (yield from estimate_gradient(state, constants.GRADIENT_MOVE * state.step_length)):
                tight = Tolerance(absolute=constants.FLAT_TOLERANCE * fine)
                yield from _Iterations(state, tight, math.inf).run(until=has_returned)
        if state.loss > outcome.loss + margin and not has_returned():
            # The descent has stalled, and so confirms nothing.
            return outcome._replace(accuracy=math.inf, ending=Ending.STALLED)
        if not state.loss < outcome.loss - margin:
            return outcome
        state.accuracy = math.inf
        yield from _descend(state, setting.tolerance, math.inf, None, False)
    state.accuracy = math.inf
    return state.outcome()


def _has_returned(state: SQPState, centre: Array, moves: Array) -> bool:
    """Return whether the iterate is back at `centre`, measured in the perturbation's `moves`."""
    # The parameters' scales may differ by many magnitudes.
    sizes = np.abs(moves).max(axis=0).clip(np.finfo(float).tiny)
    shares = np.linalg.lstsq((moves / sizes).T, (state.model.x - centre) / sizes)[0]
    return bool(np.linalg.norm(shares) <= constants.RETURNED)


def _perturbations(state: SQPState, margin: float) -> tuple[Array, float]:
    """Return the moves of a perturbation as rows, and the margin that suits the shortest move."""
    model = state.model
    margin = min(margin, state.margin(Tolerance(constants.LOOSEST_TEST)))
    length = math.sqrt(2 * constants.PERTURBATION * margin / len(model.x))
    # The first of these axes run along the active constraints.
    axes = length * model.directions(length).steps @ model.factor.T
    shares = np.minimum(1, constants.LONGEST_PERTURBATION / state.spans(axes))
    return shares[:, None] * axes, margin * float(shares.min()) ** 2


def _perturb(state: SQPState, moves: Array, rng: Rng) -> Steps[bool]:
    """Move the iterate by a random sum of the `moves`, and return whether it is feasible there."""
    model = state.model
    for share in 0.5 ** np.arange(constants.PATIENCE):
        # No move gets a weight near zero, which would leave a saddle along that move unseen.
        weights = rng.choice([-1, 1], len(moves)) * rng.uniform(0.5, 1.5, len(moves))
        move = share * weights @ moves
        is_inside = (model.low <= model.x + move) & (model.x + move <= model.high)
        found = yield from state.evaluate((model.x + np.where(is_inside, move, -move))[None])
        found = yield from restore(state, found)
        if found.losses[0] < math.inf:
            state.step_length = float(np.linalg.norm(model.steps_to(found.x)))
            state.move_to(found)
            yield from estimate_gradient(state, constants.GRADIENT_MOVE * state.step_length)
            return True
    return False


def _become_feasible(state: SQPState) -> Steps[None]:
    """Move the iterate into the feasible region, and find out which constraints are equalities.

    Equalities are recognized by the constraints' slopes, so the slopes are measured even if the
    start is feasible.
    """
    for _ in range(constants.PATIENCE * (len(state.model.x) + 1)):
        loss = state.loss
        # With an infinite loss, `estimate_gradient` does not correct its moves to be feasible.
        state.loss = math.inf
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


class _Iterations:
    """The SQP iterations that follow from one initial quadratic model."""

    def __init__(self, state: SQPState, tolerance: Tolerance, to_beat: float) -> None:
        self._state = state
        self._tolerance = tolerance
        self._to_beat = to_beat
        # This is the loss at which the Hessian was last measured.
        self._measured_at = math.inf
        self._poor_steps = 0
        self._gain = math.inf  # This is how much the last step lowered the loss.

    def run(self, until: Callable[[], bool] = bool) -> Steps[bool]:
        """Iterate until the search ends or `until` holds, and return whether it should begin again.

        The search begins again if newly discovered noise has spoilt the model.
        """
        state = self._state
        model = state.model
        for _ in range(constants.ITERATIONS * (len(model.x) + 1)):
            step = model.step()
            if step is None or not np.isfinite(step.p).all():
                break
            aim = self._aim(step)
            if self._is_hopeless(aim):
                break
            taken, share = (None, 1.0) if aim.is_met else (yield from self._move(step, aim))
            if until():
                break
            self._poor_steps += 1 if share * constants.LINE_FACTOR < 1 else -1
            self._poor_steps = max(self._poor_steps, 0)
            if self._suspects_noise(aim, taken, share) and (yield from estimate_noise(state)):
                return True
            if self._poor_steps == constants.PATIENCE or np.abs(model.x).max() > FARTHEST:
                break
            if taken is None and not (yield from self._remeasure(aim)):
                break
            if not (yield from self._update(step, taken)):
                break
        return False

    def _aim(self, step: Step) -> _Aim:
        state = self._state
        decrease = -float(state.model.gradient @ state.model.factor @ step.p)
        is_behind = state.loss > self._to_beat - state.allowed(SAME_BASIN)
        goal = state.allowed(SAME_BASIN if is_behind else self._tolerance)
        is_met = decrease < goal * (1 / constants.CAUTION if is_behind else constants.CONVERGED)
        return _Aim(decrease, goal, is_behind, is_met)

    def _is_hopeless(self, aim: _Aim) -> bool:
        """Return whether a search along a single axis has no prospect of reaching `to_beat`.

        Only such searches end early. Hops along the axes are many, and their basins are not
        counted.
        """
        most_gain = constants.CAUTION * (self._gain + aim.decrease)
        return len(self._state.model.x) == 1 and self._state.loss - self._to_beat > most_gain

    def _move(self, step: Step, aim: _Aim) -> Steps[tuple[Array | None, float]]:
        """Search along the proposed step, and move the iterate to the best point found.

        Return the step taken, or None if no point was better, and its share of the proposed step.
        """
        state = self._state
        found, share = yield from _line_search(state, step.p, aim.decrease)
        if found is None:
            return None, share
        taken = state.model.steps_to(found.x)[0]
        self._gain = state.loss - found.losses[0]
        state.step_length = math.sqrt(self._gain)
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
        model = self._state.model
        # This is the gradient of the Lagrangian before the step.
        before = model.gradient + step.multipliers @ model.jacobian
        length = constants.GRADIENT_MOVE * self._state.step_length
        if not (yield from estimate_gradient(self._state, length)):
            return False
        if taken is not None:
            model.update_bfgs(taken, model.gradient + step.multipliers @ model.jacobian - before)
        return True


def _line_search(
    state: SQPState, p: Array, decrease: float
) -> Steps[tuple[Evaluated | None, float]]:
    """Search along the step `p` by quadratic interpolation.

    Return the best point found, or None if no point beats the iterate, and its share of `p`.
    """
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
