"""The Pareto front that users see. Under noise, estimated means take the place of the results."""

import numpy as np

from .._common import Array
from .._common.threads import numerics
from ..engine import Engine
from ..results import ranking
from ..results.points import keys_of
from ..results.record import FINISHED, Results
from ..search.surrogates.feasibility import safest_first
from ..space.space import Space
from .means import can_pool, pooled_means


def front_of(engine: Engine, told: Results, is_eligible: Array | bool = True) -> Results:
    """Return the feasible results that no other dominates, among those that are eligible."""
    if engine.problem.noisy and engine.problem.objectives > 1:
        with numerics():
            candidates = _estimates(engine.space, told, np.broadcast_to(is_eligible, len(told)))
    else:
        candidates = told[np.broadcast_to(is_eligible, len(told))]
    return candidates[ranking.front(candidates)]


def _estimates(space: Space, told: Results, is_eligible: Array) -> Results:
    """Return each eligible point that is likely to be feasible, once, with its estimated means."""
    has_values = np.isfinite(told.losses).all(axis=1) & (told.progress == FINISHED)
    valued = told[has_values]
    keys = np.array(keys_of(space, valued.points))
    _, firsts, groups, counts = np.unique(keys, True, True, True)

    def averages(values: Array) -> Array:
        return np.bincount(groups, values / counts[groups])

    estimates = valued[firsts]
    estimates.column("seed")[:] = np.nan
    estimates.violations[:] = averages(valued.violations)
    estimates.losses[:] = np.transpose(list(map(averages, valued.losses.T)))
    is_kept = is_eligible[has_values][firsts] & (estimates.violations <= 0)
    estimates = estimates[is_kept][firsts[is_kept].argsort()]
    if not len(estimates) or not can_pool(space, valued):
        return estimates
    estimates = estimates[safest_first(space, valued, estimates.points)]
    for objective in range(told.losses.shape[1]):
        own = valued.of_objective(objective)
        estimates.losses[:, objective] = pooled_means(space, own, estimates.points)
    return estimates
