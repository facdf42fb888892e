"""Which points meet noisy constraints, by the constraints' estimated means."""

from collections.abc import Callable

import numpy as np

from ..._common import Array
from ...results.points import are_outside
from ...results.record import Results
from ...space.conditions import Conditions
from ...space.space import Space
from . import constants
from .features import Features
from .fitted import Observations, Surrogate
from .targets import unwarped_targets

# The violations of this many of the latest results are modelled.
_WINDOW = 200
_LEAST_RESULTS = 5
# The known constraints are checked on this many of the best estimates.
_MOST_CHECKED = 6


def feasible_estimates(
    space: Space, estimates: Results, latest_draws: Callable[[int], Results]
) -> Results:
    """Return those of a search's estimates that are likely to be feasible, in their own order.

    An estimate may be a mean of feasible points, which need not be feasible itself. So the
    estimates are repaired, and left out if a constraint function refuses them.
    """
    estimates = estimates[~are_outside(space, estimates)]
    if not len(estimates):
        return estimates
    estimates = estimates[safest_first(space, latest_draws(_WINDOW), estimates.points)]
    if space.region is None:
        return estimates
    estimates = estimates[:_MOST_CHECKED].copy()
    points = space.conditions.masked(space.region.repaired(estimates.points))
    estimates.points = np.where(np.isnan(estimates.points), np.nan, points)
    return estimates[np.array([space.region.allows(point) for point in estimates.points])]


def safest_first(space: Space, seen: Results, points: Array) -> Array:
    """Return the positions of the points that are likely to be feasible, in their own order.

    A Gaussian process pools the violations of the results `seen`, so that one lucky draw cannot
    pass for feasibility. If no point is likely to be feasible, the safest point is returned alone.
    """
    seen = seen[np.isfinite(seen.violations)][-_WINDOW:]
    # A constraint that kept the objective from being called is a formula, and has no noise.
    was_broken = (seen.violations > 0) & np.isfinite(seen.losses[:, 0])
    features = Features(space)
    if not was_broken.any() or len(seen) < _LEAST_RESULTS or not features.parameters:
        return np.arange(len(points))
    violations = seen.violations.clip(-1e100, 1e100)
    observations = Observations(seen.points, unwarped_targets(violations), Conditions())
    means, deviations = Surrogate(features, observations).predict(points)
    limits = means + constants.FEASIBLE_DEVIATIONS * deviations
    return np.flatnonzero(limits <= max(0, limits.min()))
