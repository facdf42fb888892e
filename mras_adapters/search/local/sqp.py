"""A descent to the nearest minimum, led by the local model for as long as that predicts well.

Each iteration probes the slopes, steps toward the model's least feasible point, and corrects the
step's length. A point that breaks a constraint is moved back until it holds, since the objective
may have no value outside.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._common import Array
from ...results.log import Results
from ...space.space import FARTHEST, Space
from . import constants
from .gradient import probe, restore
from .hessian import survey_axes, survey_curvature, survey_frame
from .phase import Work
from .state import Measured, Site
from .subproblem import Step

_EASINGS = (1, 0.5, 0.1, 0.01)  # of the excesses to remove, if the planes allow no more
_RETREATS = (1, 0.4, 0.1, 0.02)  # of the move that would remove them
_CLEAR_PROMISE, _CLEAR_GAIN = 10, 1000  # times the noise: of a step, and of all between surveys


class Start(NamedTuple):
    point: Array
    columns: Array  # that may move
    answer: Results | None = None  # its result, if it has one
    record: float = math.inf  # the least loss so far, from any search
    frame: Array | None = None  # a square root of the generations' covariance
    wary: bool = False  # give up if the function is rough at the scale of that frame


class Reached(NamedTuple):
    point: Array
    loss: float


def descend(space: Space, start: Start) -> Work[Reached | None]:
    """Gives None if it was wary and gave up."""
    answer = (yield start.point[None]) if start.answer is None else start.answer
    site = Site(space, start.columns, answer)
    if np.isnan(answer.points).any():
        return Reached(site.point, site.loss)
    if site.constraint_count:
        yield from _become_feasible(site)
    if site.loss == math.inf:
        return Reached(site.point, site.loss)
    wide_slopes = None if start.frame is None else (yield from survey_frame(site, start.frame))
    if wide_slopes is None:
        yield from survey_axes(site)
    if (yield from probe(site, constants.PROBE * site.stride)):
        if start.wary and wide_slopes is not None and _is_rough(site, wide_slopes):
            return None
        yield from _converge(site, start.record)
    return Reached(site.point, site.loss)


def _is_rough(site: Site, wide_slopes: Array) -> bool:
    """Whether the slope at the point differs from the trend around it."""
    miss = np.linalg.norm(site.model.gradient @ site.model.frame - wide_slopes)
    return bool(miss > constants.ROUGHNESS * np.linalg.norm(wide_slopes))


def _converge(site: Site, record: float) -> Work[None]:
    """Follow the model. When it sees no gain, survey the curvature and try again."""
    if not site.calibrated.all():  # a first step should go a fair part of the scale
        rise = np.linalg.norm(site.model.gradient * site.scales)
        site.model.frame[:, ~site.calibrated] /= math.sqrt(rise / constants.FIRST_STEP) or 1.0
        site.calibrated[:] = True
    for surveys in range(constants.SURVEYS + 1):
        before = site.loss
        if not (yield from _follow_model(site, record)):
            return
        ahead = site.loss <= record - 1e-9 * abs(record) or record == math.inf
        gained = not surveys or before - site.loss > _CLEAR_GAIN * site.noise()
        if not (ahead and gained) or surveys == constants.SURVEYS:
            return
        site.stride = 0.0 if site.stride == math.inf else site.stride
        yield from site.measure_noise()
        yield from survey_curvature(site)
        if not (yield from probe(site, constants.PROBE * site.stride)):
            return


def _follow_model(site: Site, record: float) -> Work[bool]:
    """Iterate until a step fails. False means that the descent is not worth going on with."""
    model = site.model
    trust, losses = 1.0, [site.loss]
    for iteration in range(constants.ITERATIONS * (len(model.x) + 5)):
        step = model.step()
        if step is None or not np.isfinite(step.p).all():
            return False
        move = model.frame @ step.p
        promise = -float(model.gradient @ move)
        if promise <= _CLEAR_PROMISE * site.noise() or site.is_negligible(move):
            return True
        lately = losses[-3:][0] - site.loss + promise
        if iteration and site.loss - record > constants.HOPELESS * lately:
            return False
        found, share = yield from _search_line(site, step, promise)
        if found is None:
            return True
        taken = model.steps_to(found.x)[0]
        site.stride = math.sqrt(site.loss - found.losses[0])
        site.move_to(found)
        losses.append(site.loss)
        trust += (min(share / constants.GOOD_SHARE, 1) - trust) / constants.MEMORY
        if trust < constants.LEAST_TRUST or np.abs(model.x).max() > FARTHEST:
            return False
        gradient, jacobian = model.gradient, model.jacobian
        if not (yield from probe(site, constants.PROBE * site.stride)):
            return False
        bend = step.multipliers @ (model.jacobian - jacobian)
        model.learn_curvature(taken, model.gradient - gradient + bend)
    return False


def _search_line(site: Site, step: Step, slope: float) -> Work[tuple[Measured | None, float]]:
    """The best point found along a step, if any is better, and its share of the step."""
    model = site.model
    move = model.frame @ step.p
    share = min(1.0, constants.LONGEST_STEP / np.abs(move / site.reach()).max())
    blocked = site.constraint_count and (step.p != -model.gradient @ model.frame).any()
    best, best_share, least = None, 0.0, site.loss
    for _ in range(constants.LINE_POINTS):
        target = (model.x + share * move).clip(model.low, model.high)
        if site.is_negligible(target - (model.x if best is None else best.x[0])):
            break
        found = yield from site.measure(target[None])
        found = yield from restore(site, found)
        loss = float(found.losses[0])
        # The parabola through what is known says where to look next.
        curvature = 2 * (loss - site.loss + share * slope) / share**2
        vertex = slope / curvature if curvature > 0 else math.inf
        if loss < least:
            best, best_share, least = found, share, loss
            if abs(1 - share / vertex) < constants.LINE_TOLERANCE or (
                blocked and vertex > share >= 1
            ):
                break
            share = min(vertex, constants.LINE_GROWTH * share)
        elif best is not None:
            break
        else:
            share = max(vertex, 0.1 * share) if loss < math.inf else 0.3 * share
            if share * slope < site.noise():
                break
    return best, best_share


def _become_feasible(site: Site) -> Work[None]:
    """Gauss-Newton steps on the constraints alone. Equalities show in their slopes."""
    model = site.model
    for _ in range(constants.FEASIBILITY_ITERATIONS):
        loss, site.loss = site.loss, math.inf  # so that the probes stay where they fall
        if not (yield from probe(site, math.inf)):
            return
        model.find_equalities()
        site.loss = loss
        if loss < math.inf or not (model.constraints > 0).any():
            return
        excesses = model.overshot(model.constraints, constants.OVERSHOOT)
        for share in _EASINGS:
            eased = excesses - (1 - share) * excesses.clip(0)
            move = model.correction(model.x, eased, model.jacobian)
            if move is not None:
                break
        if move is None or not move.any():
            return
        norms = np.linalg.norm(model.jacobian * site.scales, axis=1) + 1e-300
        distance = np.linalg.norm(model.constraints.clip(0) / norms)
        for share in _RETREATS:
            found = yield from site.measure((model.x + share * move)[None])
            if np.linalg.norm(found.constraints[0].clip(0) / norms) < distance:
                break
        else:
            return
        site.move_to(found)
