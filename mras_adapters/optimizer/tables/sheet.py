"""A table as columns of cells, whether it comes as a DataFrame, as dicts or as a file."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._common import Array
from ...space.space import Space
from ..matching import ROUNDING
from . import cells
from .files import read_cells

# An error lists at most this many bad cells.
_MOST_LISTED = 20
# A number with this many significant digits is taken to be as good as unrounded.
_FULL_DIGITS = 6


class Numbers(NamedTuple):
    """Numbers from a table, with a row for each of its rows.

    Attributes:
        loose: How far rounding may have moved each value, if the value is known to be rounded.
        tight: How far each value may lie from a number that it surely stands for.
    """

    values: Array
    loose: Array
    tight: Array


class Sheet:
    """A table as columns of cells. It collects the bad cells, so that one error can list them all.

    Args:
        name: The argument that holds the table, which is a DataFrame, a list of dicts or a path.
    """

    def __init__(self, name: str, table: Any, space: Space) -> None:
        self._name = name
        self._labels, self._columns = _columns_of(name, table, space)
        self._faults: list[tuple[int, str]] = []
        self._headers: dict[str, list[str]] = {}
        for header in self._columns:
            self._headers.setdefault(folded(header), []).append(header)

    def __len__(self) -> int:
        return len(self._labels)

    def find(self, header: str) -> str | None:
        """Return the table's spelling of a header, or None if the table has no such column."""
        if header in self._columns:
            return header
        found = self._headers.get(folded(header), [])
        if len(found) > 1:
            raise ValueError(f"{self._name} has the columns {found}. Keep only one of them.")
        return found[0] if found else None

    def headers(self) -> list[str]:
        return list(self._headers)

    def cells(self, header: str) -> list[Any]:
        found = self.find(header)
        return [None] * len(self) if found is None else self._columns[found]

    def take(self, header: str) -> list[Any]:
        """Return a column's cells and remove the column, so that it has only one meaning."""
        found = self.find(header)
        assert found is not None
        self._headers[folded(found)].remove(found)
        return self._columns.pop(found)

    def missing(self, header: str) -> ValueError:
        return ValueError(
            f"{self._name} has no column {header!r}. Its columns are {[*self._columns]!r:.200}. "
            "The first row must name the columns, with no title above it."
        )

    def fault(self, row: int, header: str, message: str) -> None:
        where = f"In row {self._labels[row]}, column {header!r} of {self._name}"
        self._faults.append((row, f"{where}: {message}"))

    def check(self) -> None:
        """Raise a ValueError that lists the bad cells, if there are any."""
        lines = [line for _, line in sorted(dict.fromkeys(self._faults), key=lambda f: f[0])]
        if len(lines) > _MOST_LISTED:
            lines[_MOST_LISTED:] = [f"{len(lines) - _MOST_LISTED:,} more cells are wrong."]
        if lines:
            raise ValueError("\n".join(lines))

    def read(self, header: str, column: list[Any], convert: Callable[[Any], Any]) -> list[Any]:
        """Return `convert(cell)` for each cell of a column, and NaN for a bad cell."""
        values = []
        for row, cell in enumerate(column):
            try:
                values.append(convert(cell))
            except (TypeError, ValueError) as error:
                hint = " If this row holds units, delete it." if row == 0 else ""
                self.fault(row, header, f"{error}{hint}")
                values.append(math.nan)
        return values

    def numbers(self, header: str, column: list[Any] | None = None) -> Numbers:
        column = self.cells(header) if column is None else column
        values = np.array(self.read(header, column, cells.as_number), dtype=float)
        loose, digits = cells.half_units(values)
        least = ROUNDING * np.abs(np.nan_to_num(values, posinf=0, neginf=0))
        return Numbers(values, loose + least, np.where(digits >= _FULL_DIGITS, loose, 0) + least)


def folded(header: str) -> str:
    """Return a header without its letter case, and with underscores between its words."""
    return "_".join(cells.text_of(header.strip("\ufeff")).casefold().split())


def _columns_of(name: str, table: Any, space: Space) -> tuple[list[Any], dict[str, list[Any]]]:
    """Return the labels of a table's rows, and its columns by header."""
    if isinstance(table, str | os.PathLike):
        choices = (c for d in space.dimensions.values() for c in getattr(d, "choices", ()))
        formulas = [c for c in choices if isinstance(c, str) and c.startswith("=")]
        headers, *rows = read_cells(name, table, formulas) or [[]]
        labels: list[Any] = list(range(2, len(rows) + 2))  # A spreadsheet shows these numbers.
        columns = [[row[j] for row in rows] for j in range(len(headers))]
    elif hasattr(table, "columns"):
        labels = list(getattr(table, "index", range(len(table))))
        headers = list(table.columns)
        columns = [list(table[header]) for header in headers]
    else:
        is_list = isinstance(table, Iterable) and not isinstance(table, Mapping)
        dicts = list(table) if is_list else []
        if not (is_list and all(isinstance(row, Mapping) for row in dicts)):
            raise TypeError(
                f"{name} must be a DataFrame, a list of dicts or a path, got {table!r:.80}."
            )
        labels = list(range(len(dicts)))
        headers = list(dict.fromkeys(header for row in dicts for header in row))
        columns = [[row.get(header) for row in dicts] for header in headers]
    named = [str(header) for header in headers if str(header).strip()]
    if len(set(named)) < len(named):
        twice = next(header for header in named if named.count(header) > 1)
        raise ValueError(f"{name} has two columns {twice!r}. Rename or delete one of them.")
    return labels, dict(zip(map(str, headers), columns, strict=True))
