"""Reads the rows of a table whose columns are those of `History.to_dataframe`."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from .._common import Array
from ..reports.table import entry_names, value_names
from ..space.dimensions import Real
from ..space.space import Space
from . import cells

T = TypeVar("T")


def rows_of(name: str, table: Any) -> Iterator["Row"]:
    """Yield the rows of a DataFrame or of a list of dicts, which is the argument `name`."""
    if hasattr(table, "columns"):
        labels = getattr(table, "index", range(len(table)))
        columns = {column: list(table[column]) for column in table.columns}
        for place, label in enumerate(labels):
            yield Row(name, label, {column: values[place] for column, values in columns.items()})
        return
    is_list = isinstance(table, Iterable) and not isinstance(table, str | bytes | Mapping)
    for place, row in enumerate(table if is_list else [None]):
        if not isinstance(row, Mapping):
            raise TypeError(f"{name} must be a DataFrame or a list of dicts, got {table!r:.80}.")
        yield Row(name, place, row)


class Row:
    """One row of a table. An error in a cell names the row and the column."""

    def __init__(self, table: str, label: Any, given: Mapping[Any, Any]) -> None:
        self._table = table
        self._label = label
        self._cells = {str(column).strip("\ufeff \t\xa0"): cell for column, cell in given.items()}

    def error(self, column: str, message: str) -> ValueError:
        return ValueError(f"In row {self._label}, column {column!r} of {self._table}: {message}")

    def _read(self, column: str, convert: Callable[..., T], *args: Any) -> T:
        if column not in self._cells:
            raise ValueError(
                f"{self._table} has no column {column!r}. Its columns are {[*self._cells]!r:.200}."
            )
        try:
            return convert(*args, self._cells[column])
        except (TypeError, ValueError) as error:
            raise self.error(column, str(error)) from None

    def number(self, column: str) -> float:
        """Return the number in an optional column, or NaN if it is blank or absent."""
        is_blank = cells.is_blank(self._cells.get(column))
        return math.nan if is_blank else self._read(column, cells.as_number)

    def flag(self, column: str) -> bool:
        return column in self._cells and self._read(column, cells.as_flag)

    def values(self, objectives: int) -> Array | None:
        """Return the objectives' values, with NaN for a failure, or None if there are none yet."""
        names = value_names(objectives)
        values = [self._read(name, _as_value) for name in names]
        has_ended = self.flag("failed") or self.flag("pruned")
        if None in values and not has_ended:
            if values.count(None) == objectives:
                return None
            raise self.error(names[values.index(None)], "it is empty. Give every objective.")
        return np.array(values, dtype=float)

    def constraints(self) -> Array | None:
        """Return the values of the columns constraint_0, constraint_1 and so on, if it has any."""
        matches = (re.fullmatch(r"constraint_(\d+)", column) for column in self._cells)
        indices = sorted(int(match[1]) for match in matches if match)
        values = np.array([self.number(f"constraint_{index}") for index in indices])
        given = np.flatnonzero(~np.isnan(values))
        return values[: given[-1] + 1] if given.size else None

    def point(self, space: Space) -> Array:
        """Return the row's point, in which a blank parameter is inactive."""
        point = np.full(space.width, np.nan)
        for name, dimension, place in space.layout:
            parts = [(name, dimension)]
            if isinstance(dimension, Real) and self._column_of(name) not in self._cells:
                parts = list(zip(entry_names(name, dimension), dimension.parts, strict=True))
            columns = [self._column_of(part) for part, _ in parts]
            if dimension.when and not any(column in self._cells for column in columns):
                continue
            pairs = zip(columns, parts, strict=True)
            point[place] = np.concatenate([self._read(c, cells.as_cells, d) for c, (_, d) in pairs])
            if 0 < np.isnan(point[place]).sum() < dimension.width:
                blank = columns[np.isnan(point[place]).argmax()]
                raise self.error(blank, "it is empty. Give every entry of the array.")
        return np.asarray(space.conditions.masked(point[None])[0])

    def _column_of(self, name: str) -> str:
        """Return a parameter's column, which may also have the parameter's bare name."""
        column = f"params_{name}"
        return name if column not in self._cells and name in self._cells else column


def _as_value(cell: Any) -> float | None:
    if cells.is_blank(cell):
        return None
    return math.nan if str(cell).strip().lower() == "failed" else cells.as_number(cell)
