"""Turns a table into the records of those results that an engine does not have yet."""

import math
import warnings
from typing import Any

import numpy as np

from .._common import Array
from .._common.checks import outside_level
from ..engine import Engine
from ..reports.table import value_names
from ..results.record import Record, Results
from . import told
from .candidates import ROUNDING, PendingPoints, relative_gaps
from .rows import Row, rows_of


def new_records(engine: Engine, table: Any) -> list[Record]:
    """Return a record for each row that has a value, and that is not among the results.

    A row settles the pending ask that has its parameters, or else the one that has its number.
    """
    old = _OldResults(engine.log.evaluations())
    pending = PendingPoints(engine)
    entries: list[tuple[Row, Array, Array, Record | None]] = []
    for row in rows_of("table", table):
        values = row.values(engine.problem.objectives)
        if values is None:
            continue
        point = _point(engine, row)
        number = row.number("number")
        # A pending candidate may well have the same point and value as an earlier result.
        ask = pending.take(point, number) if _is_asked_as(engine, number, point) else None
        if ask is not None or not old.take(point, values * engine.problem.signs):
            entries.append((row, point, values, ask or pending.take(point, number)))
    settled = {ask.number for *_, ask in entries if ask is not None}
    records = []
    for row, point, values, ask in entries:
        number = row.number("number")
        if ask is None:
            old.check_unedited(row, point, number)
        if ask is None and number in engine.pending and number not in settled:
            settled.add(number)
            ask = _moved(engine, engine.pending[int(number)], point)
        records.append(_record(engine, row, point, values, ask))
    old.warn_of_blanks(engine, records)
    return records


def _point(engine: Engine, row: Row) -> Array:
    point = row.point(engine.space)
    if np.isnan(point).all():
        first = next(iter(engine.space.dimensions))
        raise row.error(f"params_{first}", "it is empty, though the row has a value.")
    return point


def _is_asked_as(engine: Engine, number: Any, point: Array) -> bool:
    ask = engine.pending.get(number)
    return ask is not None and relative_gaps(ask.point, point).max() <= ROUNDING


def _moved(engine: Engine, ask: Record, point: Array) -> Record:
    """Return the ask's record for an experiment that was made at another point than was asked."""
    return engine.unasked(point, number=ask.number, seed=ask.seed)


def _record(engine: Engine, row: Row, point: Array, values: Array, ask: Record | None) -> Record:
    if ask is None:
        seed = row.number("seed") if engine.problem.is_seeded else math.nan
        ask = engine.unasked(point, seed=seed)
    ask = ask._replace(point=np.where(np.isnan(point), np.nan, ask.point))
    constraints = row.constraints()
    # The plain table has only the sum of the violations, including those of known constraints.
    known = max(ask.violation, 0)
    if constraints is None and row.number("violation") > known * (1 + 1e-6):
        constraints = np.array([row.number("violation") - known])
    cost = row.number("cost")
    if cost <= 0 or cost == math.inf:
        raise row.error("cost", f"it must be positive and finite, got {cost}.")
    return told.completed(engine, ask, values, constraints, pruned=row.flag("pruned"), cost=cost)


class _OldResults:
    """The results that the engine has already. Each accounts for at most one row of the table."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._losses = np.where(np.isfinite(results.losses), results.losses, np.inf)
        self._order = self._losses[:, 0].argsort(kind="stable")
        self._sorted = self._losses[self._order, 0]
        self._is_left = np.ones(len(results), dtype=bool)

    def take(self, point: Array, losses: Array) -> bool:
        """Return whether a result is left that equals this one up to rounding, and use that up."""
        losses = np.where(np.isfinite(losses), losses, np.inf)
        low, high = np.sort(losses[0] * (1 + 4 * ROUNDING * np.array([-1, 1])))
        near = self._order[
            self._sorted.searchsorted(low) : self._sorted.searchsorted(high, "right")
        ]
        near = near[self._is_left[near]]
        rows = np.hstack([self._results.points[near], self._losses[near]])
        gaps = relative_gaps(rows, np.append(point, losses)).max(axis=1)
        if not (gaps <= ROUNDING).any():
            return False
        self._is_left[near[gaps.argmin()]] = False
        return True

    def check_unedited(self, row: Row, point: Array, number: float) -> None:
        """Raise if the row is that of an old result, but with another value."""
        for place in np.flatnonzero((self._results.column("number") == number) & self._is_left):
            if relative_gaps(self._results.points[place], point).max() <= ROUNDING:
                raise row.error(
                    value_names(self._losses.shape[1])[0],
                    f"candidate {number:.0f} has been told with another value. To replace that "
                    f"value, call correct({place}, value). For a second measurement, clear the "
                    "row's number.",
                )

    def warn_of_blanks(self, engine: Engine, records: list[Record]) -> None:
        """Warn of blank parameters that no earlier result lacks, which may be an oversight."""
        space = engine.space
        may_lack = np.isnan(self._results.points).any(axis=0)
        for record in records:
            expected = space.conditions.masked(np.nan_to_num(record.point)[None])[0]
            is_odd = np.isnan(record.point) & ~np.isnan(expected) & ~may_lack
            if names := [name for name, _, cells in space.layout if is_odd[cells.start]]:
                may_lack = may_lack | is_odd
                message = f"table has empty cells for {names}, which count as unused parameters."
                warnings.warn(message, stacklevel=outside_level())
