"""What the results alone show against the best point being a minimum."""

import math
from enum import Enum

import numpy as np

from .._common import Array
from ..engine import Engine
from ..methods.base import Published
from ..results import ranking
from ..results.log import Log
from ..results.record import Results
from ..space.coordinates import FARTHEST
from ..space.space import Space

# A search may have run away if its best point lies more than FAR deviations of the first model from
# that model's centre. Beyond GONE deviations, the search has surely run away.
FAR, GONE = 1e12, FARTHEST / 1e3
# A far point counts as a minimum only if the search had nearly reached the point within
# _ARRIVED_IF_CONVERGED × its results. A search that runs away pauses at kinks and restarts, so a
# run that a limit has cut off must have arrived earlier, within _ARRIVED_IF_CUT_OFF × its results.
_ARRIVED_IF_CONVERGED, _ARRIVED_IF_CUT_OFF = 0.8, 0.5


class Finding(Enum):
    MINIMUM = "minimum"
    RAN_AWAY = "ran away"
    PLATEAU = "plateau"
    SLOPE = "slope"
    # No lower point was found, and yet the point could not be shown to be a minimum.
    UNCONFIRMED = "unconfirmed"
    # The point is a minimum along each axis, and has too many parameters for a further test.
    MINIMUM_ON_AXES = "minimum on axes"


def distance_from_centre(space: Space, point: Array) -> float:
    """Return how far `point` lies from the first model's centre, in that model's deviations."""
    return float(np.fmax.reduce(np.abs(space.to_rows(point) - space.centre), initial=0))


def evident_finding(space: Space, log: Log, best: Results, converged: bool) -> Finding | None:
    """Return what the log alone shows against the `best` result being a minimum, or None."""
    distance = distance_from_centre(space, best.points[0])
    # A true minimum can lie this far out, so check whether the search is still moving outwards.
    if distance > FAR:
        share = _ARRIVED_IF_CONVERGED if converged else _ARRIVED_IF_CUT_OFF
        earlier = log.between(0, math.ceil(share * log.count))
        if distance > min(
            GONE, 10 * distance_from_centre(space, earlier.points[ranking.best(earlier)])
        ):
            return Finding.RAN_AWAY
    level = log.count > 1 and all((new.losses == best.losses).all() for new in log.stretches(0))
    return Finding.PLATEAU if level else None


def objection(engine: Engine, converged: bool) -> Finding | None:
    """Return the evidence in the engine's log that its best result is not a minimum, or None.

    `converged` is True if the search ended by converging, and False if a limit cut it off.
    """
    best = engine.best()
    if best is None or engine.status().is_exhausted:
        return None
    return evident_finding(engine.space, engine.log, best, converged)


def is_worth_testing(engine: Engine) -> bool:
    """Return whether further evaluations can show whether the best point is a minimum.

    A published form must keep to its paper's points, and under noise the test proves nothing.
    """
    best = engine.best()
    if best is None or ranking.tiers(best)[0] != ranking.FEASIBLE:
        return False
    is_exact = not (engine.problem.noisy or isinstance(engine.method, Published))
    if not (is_exact and engine.space.continuous.size):
        return False
    return not (objection(engine, converged=True) or _seeks_feasibility(engine.log, best))


def _seeks_feasibility(log: Log, best: Results) -> bool:
    """Return whether all feasible results have one loss, so that any feasible point will do."""
    return all(
        ((new.losses == best.losses).all(axis=1) | (new.violations > 0)).all()
        for new in log.stretches(0)
    )
