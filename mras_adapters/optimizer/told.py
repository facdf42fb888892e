"""Checks what a user tells `Optimizer`, and turns it into the engine's arrays."""

import math
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from .._common import Array
from .._common.checks import number, numbers, one_of
from .._common.costs import as_cost, warn_of_unused_cost, warn_unless_cost
from ..engine import Engine
from ..results import ranking
from ..results.curves import Curve
from ..results.points import params_of
from ..results.record import FINISHED, Record
from ..space.dimensions import equal
from .changes import moved_to

_OPTIONAL = ("constraints", "inactive", "reports", "pruned", "cost")


def inactive_names(engine: Engine, inactive: Any) -> list[str]:
    """Return the checked names of the parameters that an evaluation did not use."""
    names = [] if inactive is None else [inactive] if isinstance(inactive, str) else list(inactive)
    engine.space.check_names("inactive", names)
    return names


def completed(
    engine: Engine,
    ask: Record,
    value: Any,
    constraints: Any = None,
    inactive: Any = None,
    reports: Any = None,
    pruned: Any = None,
    cost: Any = None,
) -> Record:
    """Check the arguments of one call of `tell`, and return the ask's record with their values."""
    if constraints is not None:
        constraints = numbers("constraints", constraints).ravel()
    curve = None if reports is None else _curve(engine, reports)
    progress = FINISHED
    if one_of("pruned", pruned, (True, False, None)):
        progress = 0 if curve is None else len(curve.steps)
    unused = inactive_names(engine, inactive)
    return ask._replace(
        point=engine.space.without(ask.point, unused) if unused else ask.point,
        losses=losses_of(engine, value),
        violation=ranking.joint_violation(ask.known, constraints),
        progress=progress,
        cost=math.nan if cost is None else as_cost(cost),
        curve=curve,
        constraints=constraints,
    )


def corrected(engine: Engine, old: Record, value: Any, params: Any, constraints: Any) -> Record:
    """Check the arguments of `correct`, and return the result's record with their values."""
    space = engine.space
    record = old._replace(losses=losses_of(engine, value))
    if constraints is not None:
        values = numbers("constraints", constraints).ravel()
        record = record._replace(constraints=values if values.size else None)
    if params is None:
        return record._replace(violation=ranking.joint_violation(old.known, record.constraints))
    if not isinstance(params, Mapping):
        raise TypeError(f"params must map names to values, got {params!r:.80}.")
    # A value that the result has already may lie outside the present space.
    before = params_of(space, old)
    new = {
        name: v for name, v in params.items() if name not in before or not equal(before[name], v)
    }
    space.check_names("params", new)
    for name, item in new.items():
        space.dimensions[name].to_cells(f"params[{name!r}]", item)
    return moved_to(space, record, params)


def warn_of_cost(engine: Engine, record: Record, given_cost: Any) -> None:
    """Warn of a bad or missing cost. Call this only after the result has been stored.

    A failure needs no cost, and neither does a search whose results have no costs.
    """
    if given_cost is not None and engine.problem.objectives > 1:
        warn_of_unused_cost()
        return
    is_wanted = given_cost is not None or (engine.log.has_costs and engine.problem.objectives == 1)
    if is_wanted and np.isfinite(record.losses).all():
        warn_unless_cost(given_cost)


def arguments(returned: Any) -> Mapping[str, Any]:
    """Return what an objective has returned, a value or a dict, as the arguments of `tell`."""
    if not isinstance(returned, Mapping):
        return {"value": returned}
    if returned.keys() - set(_OPTIONAL) != {"value"}:
        raise ValueError(
            f"The objective returned a dict with the keys {list(returned)!r:.200}. Give 'value', "
            f"and any of {', '.join(map(repr, _OPTIONAL))}."
        )
    return returned


def losses_of(engine: Engine, value: Any) -> Array:
    if value is None:
        raise TypeError("value is None. Tell a number, or NaN for a failed evaluation.")
    values, signs = numbers("value", value).ravel(), engine.problem.signs
    if len(values) != len(signs):
        raise ValueError(
            f"value must hold one number for each direction, {len(signs)} in all, "
            f"got {len(values)}."
        )
    return values * signs


def _curve(engine: Engine, reports: Any) -> Curve | None:
    if engine.problem.objectives > 1:
        raise ValueError("reports need a single objective. Leave them out.")
    if hasattr(reports, "items"):
        pairs = reports.items()
    else:
        pairs = enumerate(np.ravel(numbers("reports", reports)))
    by_step = {number("a step of reports", s): number("reports", value) for s, value in pairs}
    if not all(map(math.isfinite, by_step)):
        raise ValueError(f"The steps of reports must be finite, got {list(by_step)!r:.80}.")
    return Curve.of(by_step, engine.problem.signs[0]) if by_step else None


def one_by_one(
    candidates: Any,
    values: Any,
    constraints: Any,
    inactive: Any,
    reports: Any,
    pruned: Any,
    cost: Any,
) -> list[tuple[Any, ...]]:
    """Return the arguments of a `tell` of several results as the arguments for each result."""
    batch = listed("candidate", candidates)
    columns = [batch, listed("value", values, len(batch))]
    optional = constraints, inactive or None, reports, None if pruned is False else pruned, cost
    for name, given in zip(_OPTIONAL, optional, strict=True):
        columns.append([None] * len(batch) if given is None else listed(name, given, len(batch)))
    return list(zip(*columns, strict=True))


def listed(name: str, given: Any, length: int | None = None) -> list[Any]:
    """Return an argument of `tell` as a list, with an entry for each candidate of a batch.

    Mappings and data frames are refused, since iterating over them gives their keys. If `length` is
    given, the entries must match the candidates in order, so a set is refused too.
    """
    keyed = isinstance(given, Mapping) or hasattr(given, "columns")
    unordered = length is not None and isinstance(given, Set)
    if keyed or unordered or isinstance(given, str | bytes) or not isinstance(given, Iterable):
        wanted = "a Candidate, its number, a dict or a list of them"
        if length is not None:
            wanted = f"a list of {length}, in the candidates' order"
        raise TypeError(f"{name} must be {wanted}, got {given!r:.80}.")
    items = list(given)
    if length is not None and len(items) != length:
        raise ValueError(f"{name} has {len(items)} entries for {length} candidates. Give one each.")
    return items
