"""Probes: one short move in each direction, which gives a site's model its slopes."""

import math

import numpy as np

from ..._common import Array
from ...results import ranking
from . import constants
from .phase import Work
from .state import RESOLUTION, Measured, Site

_LONGEST_IN_NOISE = 0.01  # of the reach: the most that noise may lengthen a probe


def probe(site: Site, length: float) -> Work[bool]:
    """Measure the constraints' slopes, and the loss's at a feasible site. False if that fails."""
    model = site.model
    moves = _moves(site, length)
    found = yield from site.measure(model.x + moves)
    if site.constraint_count:
        changes = found.constraints - model.constraints
        if not np.isfinite(changes).all():
            return False
        model.jacobian = model.slopes(model.steps_to(found.x), changes)
    if site.loss == math.inf:
        return True
    found = yield from restore(site, found)
    lost = np.flatnonzero(found.losses == np.inf)
    if lost.size:  # the other side may have values
        again = yield from site.measure(model.x - moves[lost])
        found.x[lost], found.losses[lost] = again.x, again.losses
    usable = (found.losses < np.inf) & (found.x != model.x).any(axis=1)
    if not usable.any():
        return False
    steps, changes = model.steps_to(found.x[usable]), found.losses[usable] - site.loss
    if site.calibrated.all():
        changes -= np.einsum("ij,ij->i", steps, steps) / 2
    model.gradient = model.slopes(steps, changes[:, None])[0]
    return True


def _moves(site: Site, length: float) -> Array:
    """Of about this length in the frame, unless that is too long for a slope or lost in noise."""
    model, longest, reach = site.model, constants.LONGEST_PROBE, site.reach()
    shortest_axis = np.abs(model.frame / reach[:, None]).max(axis=0).min()
    steps, _, feasible = model.directions(min(length, longest / shortest_axis))
    moves = steps @ model.frame.T
    spans = np.abs(moves / reach).max(axis=1)
    lengths = np.minimum(length, longest / spans)
    if site.calibrated.all():
        clear = np.minimum(2 * math.sqrt(site.noise()), _LONGEST_IN_NOISE / spans)
        lengths = np.maximum(lengths, clear)
    resolved = RESOLUTION / np.abs(moves / (np.abs(model.x) + 1e-300)).max(axis=1)
    moves *= np.maximum(lengths, resolved)[:, None]
    moves[feasible:] = model.within_tolerance(moves[feasible:])
    return np.asarray(moves)


def restore(site: Site, found: Measured) -> Work[Measured]:
    """Move the infeasible points back, by Broyden's method, while that brings them closer."""
    if not site.constraint_count:
        return found
    model, broken = site.model, np.flatnonzero((found.constraints > 0).any(axis=1))
    jacobians = dict.fromkeys(broken.tolist(), model.jacobian)
    for _ in range(constants.CORRECTIONS):
        moves = {}
        for i, jacobian in jacobians.items():
            excesses = model.overshot(found.constraints[i], constants.OVERSHOOT)
            move = model.correction(found.x[i], excesses, jacobian)
            if move is not None and move.any():
                moves[i] = move
        if not moves:
            break
        new = yield from site.measure(found.x[list(moves)] + np.array(list(moves.values())))
        old, jacobians = jacobians, {}
        for i, x, loss, constraints in zip(moves, *new, strict=True):
            if 0 < ranking.violation(constraints) < ranking.violation(found.constraints[i]):
                move = x - found.x[i]
                miss = constraints - found.constraints[i] - old[i] @ move
                dual = move / model.scales() ** 2
                jacobians[i] = old[i] + miss[:, None] * dual / (dual @ move)
            found.x[i], found.losses[i], found.constraints[i] = x, loss, constraints
    return found
