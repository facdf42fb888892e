"""Which points meet noisy constraints, by the constraints' estimated means."""

import numpy as np

from ..._common import Array
from ...results.record import Results
from ...space.conditions import Conditions
from ...space.space import Space
from ..surrogates.features import Features
from ..surrogates.fitted import Observations, Surrogate
from ..surrogates.targets import unwarped_targets
from . import constants

# The violations of this many of the latest results are modelled.
WINDOW = 200
_LEAST_RESULTS = 5


def safest_first(space: Space, seen: Results, points: Array) -> Array:
    """Return the positions of the points that are likely to be feasible, in their own order.

    A Gaussian process pools the violations of the results `seen`, so that one lucky draw cannot
    pass for feasibility. If no point is likely to be feasible, the safest point is returned alone.
    """
    seen = seen[np.isfinite(seen.violations)]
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
