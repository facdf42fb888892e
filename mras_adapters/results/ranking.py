"""The single order in which results are ranked, whatever happened to their evaluations.

Results fall into four tiers. Feasible results come first. Next come those that were cut short,
where more reports rank higher. Then come infeasible results, by their violation, and last the
failures. With several objectives, feasible results rank by hypervolume.
"""

from collections.abc import Sequence
from math import isfinite

import numpy as np

from .._common import Array
from .front import are_on_front, front_keys
from .record import FINISHED, Results

FEASIBLE, CUT_SHORT, INFEASIBLE, FAILED = range(4)


def violation(constraints: Array) -> float:
    """Return one number for constraint values that each hold at or below zero.

    It is the sum of the positive values or, if every constraint holds, the largest value. A NaN
    counts as an infinite violation.
    """
    if not constraints.size:
        return 0.0
    if np.isnan(constraints).any():
        return np.inf
    return float(np.maximum(constraints, 0).sum() or constraints.max())


def violations(constraints: Sequence[Array]) -> Array:
    """Return the `violation` of each point's constraint values."""
    if len({values.size for values in constraints}) != 1 or not constraints[0].size:
        return np.array(list(map(violation, constraints)))
    table = np.array(constraints)
    sums = np.maximum(table, 0).sum(axis=1)
    return np.where(np.isnan(sums), np.inf, np.where(sums > 0, sums, table.max(axis=1)))


def joint_violation(known: Array | None, told: Array | None) -> float:
    """Return one violation for the values of the known constraints and of the told ones.

    Known constraints that hold are left out beside told ones, whose slack a surrogate must learn.
    """
    if told is None or not told.size:
        return 0.0 if known is None else violation(known)
    return violation(told if known is None or (known <= 0).all() else np.append(known, told))


def tiers(results: Results) -> Array:
    """Return the tier of each result: FEASIBLE, CUT_SHORT, INFEASIBLE or FAILED."""
    tier = np.asarray(FAILED * ~np.isfinite(results.losses).all(axis=1))  # and FEASIBLE is zero
    tier[results.progress != FINISHED] = CUT_SHORT
    tier[results.violations > 0] = INFEASIBLE
    return tier


def ran_through(results: Results) -> Array:
    """Return whether each evaluation went far enough to use every parameter that it needs."""
    reported = (results.progress != FINISHED) & (results.progress > 0)
    return (np.isin(tiers(results), (FEASIBLE, INFEASIBLE)) & ~results.are_refused) | reported


def _plain(results: Results) -> bool:
    """Return whether there is one objective, and every result is finished, finite and feasible."""
    return (
        results.losses.shape[1] == 1
        and bool(np.isfinite(results.losses).all())
        and results.violations.max() <= 0
        and results.progress.min() == FINISHED
    )


def scores(results: Results) -> Array:
    """Return a score for each result. Lower is better, and a failure's score is infinite.

    The best tier that is present keeps its own scale: the loss, or the violation if that tier is
    the infeasible one. Each later tier gets scores above those, by rank.
    """
    if _plain(results):
        return results.losses[:, 0]
    tier, score = tiers(results), np.full(len(results), np.inf)
    for level in (FEASIBLE, CUT_SHORT, INFEASIBLE):
        members = tier == level
        if members.any():
            own, ahead = _within_tier(level, results[members]), score[tier < level]
            if ahead.size:
                gap = max(np.ptp(ahead), abs(ahead.max()) * 1e-6) or 1.0
                own = ahead.max() + gap * (1 + _dense_ranks(own)) / len(own)
            score[members] = own
    return score


def _within_tier(level: int, results: Results) -> Array:
    """Return scores that order the results of one tier among themselves."""
    if level == INFEASIBLE:
        return np.minimum(results.violations, 1e300)
    if level == CUT_SHORT:
        losses = np.where(np.isfinite(results.losses[:, 0]), results.losses[:, 0], np.inf)
        return _dense_ranks(-results.progress) + _dense_ranks(losses) / len(results)
    if results.losses.shape[1] == 1:
        return results.losses[:, 0]
    is_dominated, keys = front_keys(results.losses)
    return np.asarray(_dense_ranks(keys) + len(results) * is_dominated, dtype=float)


def _dense_ranks(values: Array) -> Array:
    return np.unique(values, return_inverse=True)[1]


def best(results: Results) -> int:
    """Return the position of the best result. In a tie, the earliest result wins."""
    if results.losses.shape[1] > 1:
        # The least mean loss belongs to a member of the front, and favours no objective's place.
        means = (results.losses / results.losses.shape[1]).sum(axis=1)
        return int(np.lexsort((means, results.violations.clip(0), tiers(results)))[0])
    return int(scores(results).argmin())


def beats(result: Results, other: Results) -> bool:
    """Return whether the single `result` is strictly better than the single `other`."""
    # This is the usual case, in which plain floats cost a tenth of what arrays cost.
    if _is_plain_result(result) and _is_plain_result(other):
        return bool(result.losses.item() < other.losses.item())
    return bool(best(other.joined(result)))


def cannot_beat(results: Results, leader: Results | None) -> bool:
    """Return whether a quick test shows that none of the results is better than `leader`."""
    if leader is None or not _is_plain_result(leader):
        return False
    return bool(results.losses.min() >= leader.losses.item())


def _is_plain_result(result: Results) -> bool:
    """Return what `_plain` returns, for a single result."""
    losses = result.losses
    is_finite = losses.size == 1 and isfinite(losses.item())
    return is_finite and result.violations.item() <= 0 and result.progress.item() == FINISHED


def feasible_loss(result: Results | None, otherwise: float = np.nan) -> float:
    """Return the first loss of a single result, or `otherwise` if it is None or not feasible."""
    if result is None or not (_is_plain_result(result) or tiers(result)[0] == FEASIBLE):
        return otherwise
    return float(result.losses[0, 0])


def feasible_losses(results: Results) -> Array:
    """Return the first loss of each result, or infinity where the result is not feasible."""
    return np.where(tiers(results) == FEASIBLE, results.losses[:, 0], np.inf)


def best_of(leader: Results | None, results: Results) -> Results | None:
    """Return the best among an earlier `leader`, if there is one, and some later results."""
    return better(leader, results[[best(results)]])


def better(result: Results | None, other: Results | None) -> Results | None:
    """Return the better of two results, either of which may be None. `result` wins a tie."""
    return other if result is None or (other is not None and beats(other, result)) else result


def front(results: Results) -> Array:
    """Return the positions of the feasible results that no other feasible result dominates."""
    feasible = np.flatnonzero(tiers(results) == FEASIBLE)
    return feasible[are_on_front(results.losses[feasible])]
