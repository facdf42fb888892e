"""Learns conditions from results in which some parameters are inactive, and fills their gaps."""

import numpy as np

from .._common import Array
from ..space.conditions import Condition, Conditions
from ..space.space import Space
from . import ranking
from .record import Results

# The number of consecutive results that show that a parameter has left the study, or joined it. A
# larger value is misled by chance less often, and a smaller one reacts sooner.
SETTLED = 4


def learned_conditions(space: Space, results: Results) -> Conditions:
    """Return the declared conditions, and then those that explain any other absent parameters.

    Columns that are absent from the same results are explained together: by the value of one other
    column, or else as having been dropped from the study. `results` must be in the order told.
    """
    is_unexplained = np.asarray(np.isnan(results.points).any(axis=0))
    is_unexplained[space.conditions.children] = False
    if not is_unexplained.any():
        return space.conditions
    # An evaluation that ended early may lack parameters that it would have used.
    points = results.points[ranking.ran_through(results)]
    absent = np.isnan(points)
    patterns: dict[bytes, list[int]] = {}
    for j in absent.sum(axis=0).argsort(kind="stable"):  # parents before their children
        if is_unexplained[j] and absent[:, j].any() and not absent[:, j].all():
            patterns.setdefault(absent[:, j].tobytes(), []).append(j)
    choices = list(space.choices)
    numbers = sorted(space.numeric.tolist(), key=lambda j: j not in space.stepped)
    parents = np.array(choices + numbers, dtype=int)
    rules = list(space.conditions.rules)
    dropped = []
    for children in patterns.values():
        is_absent = absent[:, children[0]]
        # A parent cannot have the same value with and without its children. Testing one such value
        # of every column at once rules out most columns quickly.
        is_ruled_out = (points[is_absent] == points[is_absent.argmin()]).any(axis=0)
        is_ruled_out[children] = True
        tried = (
            _explain(points[:, parent], is_absent, children, parent, choices)
            for parent in parents[~is_ruled_out[parents]].tolist()
        )
        rule = next(filter(None, tried), None)
        if rule is not None:
            rules.append(rule)
        elif _has_left(is_absent):
            dropped += children
    return Conditions(rules, dropped)


def are_irregular(results: Results) -> Array:
    """Return whether each result was pruned, or finished feasibly without some parameter."""
    is_irregular = results.progress < np.inf
    if (is_absent := np.isnan(results.points)).any():
        is_irregular |= is_absent.any(axis=1) & (ranking.tiers(results) == ranking.FEASIBLE)
    return is_irregular


def imputed(rows: Array, defaults: Array) -> Array:
    """Return the rows with NaN filled in and huge values clipped, so that a model can be fitted.

    An inactive parameter takes the values that the other rows have for it, in order from the first
    row. If no row has a value, it takes its entry in `defaults`.
    """
    if np.abs(rows).max(initial=0) <= 1e100:  # the usual case; any NaN makes this false
        return rows
    rows = rows.clip(-1e100, 1e100)
    for j in np.flatnonzero(np.isnan(rows).any(axis=0)):
        absent = np.isnan(rows[:, j])
        present = rows[~absent, j]
        rows[absent, j] = np.resize(present if present.size else defaults[j], absent.sum())
    return rows


def _has_left(absent: Array) -> bool:
    """Return whether a parameter's current absence is too long to be put down to chance."""
    uses = np.flatnonzero(~absent)
    longest_pause = np.diff(uses, prepend=uses[0] - 1).max() - 1
    return bool(len(absent) - 1 - uses[-1] >= SETTLED * (1 + longest_pause))


def _explain(
    column: Array, absent: Array, children: list[int], parent: int, choices: list[int]
) -> Condition | None:
    """Return a rule by which the parent's values, `column`, explain `absent`, or None.

    A categorical parent needs choices that occur only without the children. A numeric parent needs
    a threshold that separates the results with the children from those without.
    """
    on, off = column[~absent], column[absent & ~np.isnan(column)]
    if np.isnan(on).any() or not off.size:
        return None
    if parent in choices:
        return (
            None
            if np.isin(off, on).any()
            else Condition(np.array(children), parent, np.unique(off))
        )
    if off.max() < on.min():
        return Condition(np.array(children), parent, off[:0], -np.inf, off.max())
    if off.min() > on.max():
        return Condition(np.array(children), parent, off[:0], off.min(), np.inf)
    return None
