"""The job of `Optimizer.run(vectorized=True)`, whose objective takes a whole batch as arrays."""

from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np

from .._common import Array
from .._common.checks import numbers
from ..results import ranking
from ..results.record import Record, Results
from ..running.batch import Batch
from ..running.options import RunOptions, is_serial
from ..space.dimensions import Categorical, Custom, Dimension, Integer, Permutation, Real
from . import told
from .job import ObjectiveJob


def check_options(options: RunOptions, cost: Any) -> None:
    conflicts = {
        "workers": not is_serial(options.workers),
        "in_flight": options.in_flight is not None,
        "cost": cost is not None,
    }
    for name, is_given in conflicts.items():
        if is_given:
            raise ValueError(
                f"vectorized=True evaluates a batch in one call, which {name} does not suit. Leave "
                "out one of the two."
            )


class VectorizedJob(ObjectiveJob):
    """Makes one task of all the points of a batch that need an evaluation."""

    def tasks(self, batch: Batch) -> list[tuple[Any, dict[str, Any]]]:
        places = np.flatnonzero(~batch.done)
        asks = batch.results[places]
        if any(asks.details.get("retired", ())):
            raise ValueError(
                "A pending candidate has a value from an earlier space, which vectorized=True "
                "cannot pass. Tell or abandon that candidate first."
            )
        params = {
            name: _values(dimension, asks.points[:, cells])
            for name, dimension, cells in self.engine.space.layout
        }
        if self.engine.problem.is_seeded:
            params["seed"] = asks.column("seed").astype(np.int64)
        return [(places, params)] if places.size else []

    def read(self, batch: Batch, place: Any, value: Any) -> None:
        given = {name: part for name, part in told.arguments(value).items() if part is not None}
        count = len(place)
        values = _rows("value", given.pop("value", None), count)
        signs = self.engine.problem.signs
        if values.shape[1] != len(signs):
            raise ValueError(
                f"value must hold one number for each direction, {len(signs)} in all, got "
                f"{values.shape[1]} for each point."
            )
        constraints = _rows("constraints", given.pop("constraints", np.empty((count, 0))), count)
        if given or "known" in batch.results.details:
            self._read_each(batch, place, {"value": values, "constraints": constraints, **given})
        else:
            _store(batch.results, place, values * signs, constraints)

    def _read_each(self, batch: Batch, places: Array, given: Mapping[str, Any]) -> None:
        """Read the results point by point. Nothing is stored unless every result is valid."""
        columns = [told.listed(name, part, len(places)) for name, part in given.items()]
        records: list[Record] = []
        for place, *entries in zip(places.tolist(), *columns, strict=True):
            arguments = dict(zip(given, entries, strict=True))
            if not arguments["constraints"].size:
                del arguments["constraints"]
            records.append(told.completed(self.engine, batch.results.record(place), **arguments))
        for place, record in zip(places.tolist(), records, strict=True):
            batch.put(place, record)
        self._costs += zip(records, given.get("cost", [None] * len(places)), strict=True)


def _store(results: Results, places: Array, losses: Array, constraints: Array) -> None:
    results.losses[places] = losses
    if constraints.size:
        results.violations[places] = ranking.violations(list(constraints))
        details = results.details["constraints"] = results.detail("constraints")
        details[places] = np.fromiter(constraints, object, len(places))


def _rows(name: str, given: Any, count: int) -> Array:
    """Return what the objective has returned, with a row for each of `count` points.

    A tuple has an entry for each objective or constraint, so that `return f, g` means the same with
    and without `vectorized`. Anything else has a row for each point. A square list of lists could
    be meant in either way, and is refused.
    """
    values = numbers(name, given)
    rows = values.T if isinstance(given, tuple) else values
    is_unclear = isinstance(given, list) and values.shape == (count, count) and count > 1
    if rows.shape[:1] != (count,) or rows.ndim > 2 or is_unclear:
        raise ValueError(
            f"With vectorized=True, {name} must be an array with a row for each of the {count} "
            f"points, or a tuple of such arrays, got a {type(given).__name__} of shape "
            f"{values.shape}."
        )
    return rows if rows.ndim == 2 else rows[:, None]


def _values(dimension: Dimension, cells: Array) -> Array:
    """Return a parameter's values, with a row for each point.

    Where a parameter is unused it is NaN, or None if it is a choice.
    """
    if isinstance(dimension, Categorical):
        return _choices(dimension, cells[:, 0])
    is_whole = isinstance(dimension, Integer | Permutation)
    if isinstance(dimension, Custom):
        is_whole = isinstance(dimension.to_value([0]), int)
    is_always_used = dimension.when is None and not np.isnan(cells).any()
    values = cells.astype(np.int64 if is_whole and is_always_used else float)
    if isinstance(dimension, Real):
        return values.reshape(len(values), *dimension.shape)
    return values if isinstance(dimension, Permutation) else values[:, 0]


def _choices(dimension: Categorical, indices: Array) -> Array:
    """Return the choices in an array of numbers or texts if they are alike, or else of objects."""
    may_be_unused = dimension.when is not None or np.isnan(indices).any()
    choices = [*dimension.choices, *[None] * bool(may_be_unused)]
    kinds = set(map(type, choices))
    is_plain = len(kinds) == 1 and issubclass(kinds.pop(), Number | str)
    table = np.array(choices) if is_plain else np.fromiter(choices, object, len(choices))
    return np.asarray(table[np.nan_to_num(indices, nan=-1).astype(int)])
