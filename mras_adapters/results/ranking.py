"""The single order in which results are ranked, whatever happened to their evaluations.

Results fall into four tiers. Feasible results come first. Next come those that were cut short,
where more reports rank higher. Then come infeasible results, by their violation, and last the
failures. With several objectives, feasible results rank by hypervolume.
"""

from bisect import bisect_left, bisect_right
from math import isfinite

import numpy as np

from .._common import Array
from . import hypervolume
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
    return results.losses[:, 0] if results.losses.shape[1] == 1 else _front_scores(results)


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


def _is_plain_result(result: Results) -> bool:
    """Return what `_plain` returns, for a single result."""
    losses = result.losses
    is_finite = losses.size == 1 and isfinite(losses.item())
    return is_finite and result.violations.item() <= 0 and result.progress.item() == FINISHED


def feasible_loss(result: Results | None, otherwise: float = np.nan) -> float:
    """Return the first loss of a single result, or `otherwise` if it is None or not feasible."""
    if result is None or tiers(result)[0] != FEASIBLE:
        return otherwise
    return float(result.losses[0, 0])


def feasible_losses(results: Results) -> Array:
    """Return the first loss of each result, or infinity where the result is not feasible."""
    return np.where(tiers(results) == FEASIBLE, results.losses[:, 0], np.inf)


def better(result: Results | None, other: Results | None) -> Results | None:
    """Return the better of two results, either of which may be None. `result` wins a tie."""
    return other if result is None or (other is not None and beats(other, result)) else result


# Two losses clearly differ if the gap exceeds this share of their size. Two runs that converge to
# the same optimum are expected to differ by less.
CLEAR_SHARE = 1e-8


def clearly_below(new: float, old: float, unit: float) -> bool:
    """Return whether `new` is below `old` by more than two runs into one optimum would differ.

    `unit` is the scale of the losses, which sets the margin when they are near zero.
    """
    return bool(new < old - CLEAR_SHARE * (unit + abs(new)))


def clearly_beats(result: Results, other: Results, unit: float) -> bool:
    """Return whether `result` beats `other` by a clear margin, or by being in a better tier."""
    if not beats(result, other):
        return False
    new, old = scores(result.joined(other))
    return clearly_below(new, old, unit) or tiers(result)[0] < tiers(other)[0]


def front(results: Results) -> Array:
    """Return the positions of the feasible results that no other feasible result dominates."""
    feasible = np.flatnonzero(tiers(results) == FEASIBLE)
    losses = results.losses[feasible]
    if losses.shape[1] == 1:
        return feasible[losses[:, 0] == losses.min(initial=np.inf)]
    # Equal results are all on the front or all off it, so only distinct rows are tested. These are
    # sorted lexicographically, so that a row can be dominated only by an earlier row.
    distinct, copies = np.unique(losses + 0.0, axis=0, return_inverse=True)
    sweep = _undominated if distinct.shape[1] > 3 else _under_staircase
    return feasible[sweep(distinct)[copies.ravel()]]


def _under_staircase(ordered: Array) -> Array:
    """Return whether each of the sorted, distinct rows is undominated, for 2 or 3 objectives.

    The sort settles the first objective. In the other objectives, the undominated pairs so far form
    a staircase, in which each new row is looked up by bisection.
    """
    kept, xs, ys = np.zeros(len(ordered), dtype=bool), list[float](), list[float]()
    for position, (x, y) in enumerate(ordered[:, [1, -1]].tolist()):
        left = bisect_right(xs, x)
        if left and ys[left - 1] <= y:
            continue
        kept[position], start = True, bisect_left(xs, x)
        end = start
        while end < len(ys) and ys[end] >= y:
            end += 1
        xs[start:end], ys[start:end] = [x], [y]
    return kept


def _undominated(ordered: Array) -> Array:
    """Return whether each of the sorted, distinct rows is undominated, in any dimension."""
    kept, left = np.zeros(len(ordered), dtype=bool), np.arange(len(ordered))
    while left.size:
        kept[left[0]] = True
        left = left[(ordered[left] < ordered[left[0]]).any(axis=1)]
    return kept


def _front_scores(results: Results) -> Array:
    """Return ranks for results with several objectives.

    The front comes first, by each member's share of the hypervolume. The other results follow, by
    their nearness to the front.
    """
    losses = results.losses / 4  # so that differences stay finite
    members = front(results)
    shares = hypervolume.shares(losses, losses[members])
    is_dominated = np.ones(len(losses), dtype=bool)
    is_dominated[members] = False
    return np.asarray(_dense_ranks(-shares) + len(losses) * is_dominated, dtype=float)
