"""Checks what a user tells `Optimizer`, and turns it into the engine's arrays."""

import math
from collections.abc import Collection, Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from ._common import Array, number, numbers, one_of
from .engine import Engine
from .results import ranking
from .results.costs import as_cost, warn_unless_cost
from .results.curves import Curve
from .results.log import FINISHED, Details


class Told(NamedTuple):
    """One result but for its point."""

    losses: Array
    violation: float
    progress: float
    details: Details
    inactive: Collection[str]
    given_cost: Any = None


def checked(
    engine: Engine,
    value: Any,
    constraints: Any = None,
    inactive: Any = None,
    reports: Any = None,
    pruned: Any = None,
    cost: Any = None,
) -> Told:
    violation = 0.0
    if constraints is not None:
        constraints = numbers("constraints", constraints).ravel()
        violation = ranking.violation(constraints)
    curve = None if reports is None else _curve(engine, reports)
    progress = FINISHED
    if one_of("pruned", pruned, (True, False, None)):
        progress = 0 if curve is None else len(curve.steps)
    names = [] if inactive is None else [inactive] if isinstance(inactive, str) else list(inactive)
    engine.space.check_names("inactive", names)
    details = Details(curve, constraints, as_cost(cost))
    return Told(_losses(engine, value), violation, progress, details, names, cost)


def warn_of_cost(engine: Engine, result: Told) -> None:
    """Once the result is safe. A failure needs no cost, and nor does a search that has none."""
    is_wanted = result.given_cost is not None or bool(engine.log.costs)
    if is_wanted and np.isfinite(result.losses).all():
        warn_unless_cost(result.given_cost)


def returned(engine: Engine, given: Any) -> Told:
    """What an objective returns: its value, or a dict of `tell`'s arguments."""
    if not isinstance(given, Mapping):
        return Told(_losses(engine, given), 0.0, FINISHED, Details(), ())
    optional = ("constraints", "inactive", "reports", "pruned", "cost")
    if given.keys() - set(optional) != {"value"}:
        raise ValueError(
            f"The objective returned a dict with the keys {list(given)!r:.200}. Give 'value', "
            f"and any of {', '.join(map(repr, optional))}."
        )
    return checked(engine, **given)


def _losses(engine: Engine, value: Any) -> Array:
    if value is None:
        raise TypeError("value is None. Tell a number, or NaN for a failed evaluation.")
    values, signs = numbers("value", value).ravel(), engine.signs
    if len(values) != len(signs):
        raise ValueError(
            f"value must hold one number for each direction, {len(signs)} in all, "
            f"got {len(values)}."
        )
    return values * signs


def _curve(engine: Engine, reports: Any) -> Curve | None:
    if len(engine.signs) > 1:
        raise ValueError("reports need a single objective. Leave them out.")
    if hasattr(reports, "items"):
        pairs = reports.items()
    else:
        pairs = enumerate(np.ravel(numbers("reports", reports)))
    by_step = {number("a step of reports", s): number("reports", value) for s, value in pairs}
    if not all(map(math.isfinite, by_step)):
        raise ValueError(f"The steps of reports must be finite, got {list(by_step)!r:.80}.")
    return Curve.of(by_step, engine.signs[0]) if by_step else None


def listed(name: str, given: Any, length: int | None = None) -> list[Any]:
    """An entry for each candidate of a batch. What has keys, or no order, is refused."""
    keyed = isinstance(given, Mapping) or hasattr(given, "columns")
    unordered = length is not None and isinstance(given, Set)
    if keyed or unordered or isinstance(given, str | bytes) or not isinstance(given, Iterable):
        wanted = "a Candidate, a dict or a list of them"
        if length is not None:
            wanted = f"a list of {length}, in the candidates' order"
        raise TypeError(f"{name} must be {wanted}, got {given!r:.80}.")
    items = list(given)
    if length is not None and len(items) != length:
        raise ValueError(f"{name} has {len(items)} entries for {length} candidates. Give one each.")
    return items
