"""Surveys: measurements to both sides of a site, which give its model a curvature."""

import math
from typing import NamedTuple

import numpy as np

from ..._common import Array
from . import constants
from .phase import Work
from .state import EPSILON, Site


class Differences(NamedTuple):
    """Of the loss along each of the `moves`, which are rows. NaN where there are none."""

    moves: Array
    first: Array
    second: Array


def _survey(site: Site, moves: Array, longest: Array) -> Work[Differences]:
    """Each move grows until a bend shows, to at most `longest` times its length."""
    model = site.model
    moves, growth = moves.copy(), np.ones(len(moves))
    first, second = np.full(len(moves), np.nan), np.full(len(moves), np.nan)
    used, places = moves.copy(), np.arange(len(moves))
    room = np.minimum(model.x - model.low, model.high - model.x)
    for _ in range(constants.SURVEY_ROUNDS):
        places = places[(np.abs(moves[places]) <= room).all(axis=1)]
        if not places.size:
            break
        found = yield from site.measure(model.x + np.vstack([moves[places], -moves[places]]))
        ahead, behind = found.losses.reshape(2, -1) - site.loss
        usable = ahead + behind < np.inf
        places, ahead, behind = places[usable], ahead[usable], behind[usable]
        first[places], second[places] = (ahead - behind) / 2, ahead + behind
        used[places] = moves[places]
        rounding = site.noise() + EPSILON * np.abs(first[places])
        faint = np.abs(second[places]) <= constants.CLEAR_BEND * rounding
        places = places[faint & (growth[places] < longest[places])]
        factors = np.minimum(constants.SURVEY_GROWTH, longest[places] / growth[places])
        moves[places] *= factors[:, None]
        growth[places] *= factors
    return Differences(used, first, second)


def survey_axes(site: Site) -> Work[None]:
    """Find each parameter's own scale. Its size is the first guess, however small."""
    model, reach = site.model, site.reach()
    if site.constraint_count and model.directions(constants.FIRST_MOVE).feasible < len(reach):
        return  # on an equality, no axis has values
    sizes = np.where(model.x == 0, site.scales, np.abs(model.x).clip(constants.LEAST_SIZE * reach))
    lengths = constants.FIRST_MOVE * np.minimum(sizes, site.scales)
    longest = constants.LONGEST_MOVE * reach / lengths
    moves, first, second = yield from _survey(site, np.diag(lengths), longest)
    lengths = moves.diagonal()
    # Where there is hardly a bend, a step should go about one scale.
    second = np.maximum(np.abs(second), np.abs(first) * lengths / reach)
    site.calibrated = second > 0
    if site.calibrated.all():
        site.stride = math.sqrt((first**2 / second).sum())
    model.frame = np.diag(np.where(site.calibrated, lengths / np.sqrt(second), site.scales))


def survey_frame(site: Site, frame: Array) -> Work[Array | None]:
    """Along the columns of a frame that the generations have learned.

    Gives the slopes over that distance, in the model's new frame, or None if it has got none.
    """
    model = site.model
    room = np.minimum(model.x - model.low, model.high - model.x)
    moves = constants.FRAME_MOVE * frame.T
    moves *= np.minimum(1, 0.99 * np.fmin.reduce(room / np.abs(moves), axis=1))[:, None]
    if not moves.any(axis=1).all():
        return None
    moves, first, second = yield from _survey(site, moves, np.ones(len(moves)))
    second = np.maximum(np.abs(second), np.abs(first) / constants.FRAME_REACH)
    if not (second > 0).all():
        return None
    model.frame, site.calibrated[:] = moves.T / np.sqrt(second), True
    site.stride = math.sqrt((first**2 / second).sum())
    return np.asarray(first / np.sqrt(second))


def survey_curvature(site: Site) -> Work[None]:
    """Measure the whole curvature, which shows the valleys that the updates have missed."""
    model = site.model
    clear = 10 * math.sqrt(constants.CLEAR_BEND * site.noise())
    length = max(constants.SURVEY_LENGTH * site.stride, clear)
    steps, tangent, _ = model.directions(length)
    if not tangent or length == 0:
        return
    moves = length * steps[:tangent] @ model.frame.T
    longest = constants.LONGEST_MOVE / 3 / np.abs(moves / site.reach()).max(axis=1)
    moves *= np.minimum(longest, 1)[:, None]
    moves, first, second = yield from _survey(site, moves, longest)
    if not (np.abs(second) > 0).all():
        return
    curvature = np.diag(second)
    if 1 < tangent <= constants.MOST_CROSSED:
        i, j = np.triu_indices(tangent, 1)
        found = yield from site.measure(model.x + moves[i] + moves[j])
        cross = found.losses - site.loss - first[i] - first[j] - (second[i] + second[j]) / 2
        curvature[i, j] = curvature[j, i] = np.where(np.isfinite(cross), cross, 0)
    units = np.abs(second) ** -0.5
    scaled = curvature * units * units[:, None]
    if np.isfinite(scaled).all():
        values, axes = np.linalg.eigh(scaled)
        columns = moves.T * units @ axes / np.sqrt(np.maximum(np.abs(values), constants.FLATTEST))
        model.frame = np.hstack([columns, model.frame @ steps[tangent:].T])
