"""Reads the parameters of a table's rows, and compares them with those of an experiment."""

import contextlib
import json
import math
import re
from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from ..._common import Array
from ...reports.table import DETAIL_NAMES
from ...results.record import Record
from ...space.dimensions import Categorical, Dimension, Integer, Permutation, Real
from ...space.space import Space
from ..matching import are_within
from . import cells
from .sheet import Sheet, folded

# A number beyond a bound counts as the bound if rounding explains the gap, and if that rounding is
# at most this share of the range.
_FINE_ROUNDING = 0.01
_TO_KEEP = "To keep a result from outside the present space, pass allow_outside=True."
_AS_TEXT = "Pass the file's path in place of a DataFrame, so that its cells are read as text."


class Parameters:
    """The parameters in a sheet, which are taken out of it.

    Attributes:
        points: A point for each row, with NaN for a blank. Numbers may lie outside their ranges.
        loose, tight: As in `Numbers`.
    """

    def __init__(self, sheet: Sheet, space: Space, reserved: Collection[str] = ()) -> None:
        self._sheet = sheet
        self._space = space
        # In a table that has columns with the prefix, the other columns of ours keep their meaning.
        has_prefixes = any(header.startswith("params_") for header in sheet.headers())
        self._reserved = {*reserved, *(DETAIL_NAMES if has_prefixes else ())}
        self._names = space.dimensions.keys()
        self.points = np.full((len(sheet), space.width), np.nan)
        self.loose = np.zeros(self.points.shape)
        self.tight = np.zeros(self.points.shape)
        self._headers = [""] * space.width
        self._is_missing = np.zeros(space.width, dtype=bool)
        self._choices: dict[int, tuple[cells.Choices, list[Any]]] = {}
        self._unused: set[tuple[int, int]] = set()  # The column `inactive` names these cells.
        for name, dimension, place in space.layout:
            self._read(name, dimension, place)
        self._blank_choices = {j: c.written_blank for j, (c, _) in self._choices.items()}
        self._leave_out_inactive()

    def _header_of(self, name: str) -> str | None:
        """Return a parameter's column, which may also have the parameter's bare name."""
        for header in [f"params_{name}"] + [name] * (folded(name) not in self._reserved):
            found = self._sheet.find(header)
            # Two parameters may differ only in their letter case.
            if found == header or (found and found.removeprefix("params_") not in self._names):
                return found
        return None

    def _read(self, name: str, dimension: Dimension, place: slice) -> None:
        header = self._header_of(name)
        names = dimension.entry_names(name)
        if header is None and names != [name]:
            for j, (entry, part) in enumerate(
                zip(names, dimension.parts, strict=True), place.start
            ):
                self._read(entry, part, slice(j, j + 1))
            return
        self._headers[place] = [header or f"params_{name}"] * dimension.width
        if header is None:
            self._is_missing[place] = True
            return
        column = self._sheet.take(header)
        if isinstance(dimension, Categorical):
            choices = cells.Choices(dimension)
            self._choices[place.start] = choices, column
            found = map(choices.likeliest, column)
            self.points[:, place.start] = [one[0] if len(one) == 1 else np.nan for one in found]
            return
        entries = [column]
        if isinstance(dimension, Permutation) or names != [name]:
            lists = self._sheet.read(header, column, partial(_items, dimension))
            whole = [np.broadcast_to(items, dimension.width) for items in lists]
            entries = np.reshape(whole, (-1, dimension.width)).T.tolist()
        for j, own in enumerate(entries, place.start):
            numbers = self._sheet.numbers(header, own)
            self.points[:, j] = numbers.values
            if not isinstance(dimension, Integer | Permutation):  # No rounding changes those.
                self.loose[:, j], self.tight[:, j] = numbers.loose, numbers.tight

    def _leave_out_inactive(self) -> None:
        """Apply the column `inactive`, which says where an empty cell is no choice."""
        columns = {name: place.start for name, _, place in self._space.layout}
        for row, cell in enumerate(self._sheet.cells("inactive")):
            with contextlib.suppress(TypeError, ValueError, KeyError):
                for j in [columns[name] for name in json.loads(cell)]:
                    if cells.is_blank(self._choices[j][1][row]):
                        self.points[row, j] = np.nan
                        self._unused.add((row, j))

    def comparable(self, points: Array) -> Array:
        """Return points in which a choice that is written as an empty cell counts as unused."""
        points = self._space.conditions.masked(points).copy()
        for j, blank in self._blank_choices.items():
            points[np.isin(points[:, j], blank), j] = np.nan
        return points

    def differences(self, row: int, record: Record) -> Array:
        """Return for each column whether the row's cell cannot stand for the record's value."""
        point = self.points[row]
        fits = are_within(record.point, point, self.loose[row])
        children = self._space.conditions.children
        fits[children] |= self._is_missing[children]
        for j, (choices, column) in self._choices.items():
            if np.isnan(record.point[j]):
                fits[j] = cells.is_blank(column[row])
            else:
                fits[j] = choices.may_be(column[row], int(record.point[j]))
        for name, _, place in self._space.layout if record.retired else ():
            if name in (record.retired or ()):
                given = self._choices[place.start][1][row] if place.start in self._choices else None
                fits[place] = self._is_retired(row, place, given, (record.retired or {})[name])
        return np.asarray(~fits & ~self._is_switched_off(record))

    def _is_switched_off(self, record: Record) -> Array:
        """Return for each column whether a declared condition leaves it unused at the record."""
        return np.isnan(self._space.conditions.masked(np.nan_to_num(record.point)[None])[0])

    def _is_retired(self, row: int, place: slice, cell: Any, value: Any) -> bool:
        """Return whether the row holds this value, which the space cannot hold."""
        if place.start in self._choices:
            return cells.Choices(Categorical([value])).may_be(cell, 0)
        with contextlib.suppress(TypeError, ValueError):
            old = np.reshape(value, -1).astype(float)
            return bool(are_within(old, self.points[row, place], self.loose[row, place]).all())
        return bool(np.isnan(self.points[row, place]).all())

    def header(self, column: int) -> str:
        return self._headers[column]

    def point(
        self, row: int, allow_outside: bool, known: Record | None = None
    ) -> tuple[Array, dict[str, Any] | None]:
        """Return a row's point and its retired values, and note the bad cells.

        If the row is that of a `known` experiment, the cells that stand for its values give those.
        """
        space = self._space
        point = self.points[row].copy()
        is_own = np.ones(space.width, dtype=bool) if known is None else self.differences(row, known)
        retired = dict(known.retired or {}) if known else {}
        if known is not None:
            # An edited choice may switch on a parameter that the experiment has not used.
            is_own |= self._is_switched_off(known) & ~np.isnan(point)
            point = np.where(is_own, point, known.point)
        is_own &= ~np.isnan(space.conditions.masked(np.nan_to_num(point)[None])[0])
        for name, dimension, place in space.layout:
            if is_own[place].any():
                retired.pop(name, None)
                retired.update(self._check(row, name, dimension, place, point, allow_outside))
        return space.conditions.masked(point[None])[0], retired or None

    def _check(
        self, row: int, name: str, dimension: Dimension, place: slice, point: Array, allow: bool
    ) -> dict[str, Any]:
        """Check one parameter of `point`, in place. Return its value by name if it is retired."""
        header = self._headers[place.start]
        if self._is_missing[place].any() and not (dimension.when and self._is_missing[place].all()):
            raise self._sheet.missing(self._headers[place.start + self._is_missing[place].argmax()])
        if place.start in self._choices:
            choices, column = self._choices[place.start]
            found = [] if (row, place.start) in self._unused else choices.likeliest(column[row])
            listed = getattr(dimension, "choices", ())
            if len(found) > 1:
                texts = " or ".join(repr(listed[i]) for i in found)
                self._sheet.fault(row, header, f"it may be {texts}. {_AS_TEXT}")
            elif not (found or cells.is_blank(column[row])):
                if allow:
                    return {name: column[row]}
                message = f"it must be one of {listed!r:.200}, got {column[row]!r:.80}."
                self._sheet.fault(row, header, f"{message} {_TO_KEEP}")
            return {}
        is_blank = np.isnan(point[place])
        if is_blank.any() and not is_blank.all():
            blank = self._headers[place.start + is_blank.argmax()]
            self._sheet.fault(row, blank, "it is empty. Give every entry of the array.")
        for j, part in enumerate(dimension.parts, place.start):
            if not isinstance(part, Permutation) and not np.isnan(point[j]):
                point[j] = self._checked_number(row, j, part, point[j], allow)
        return {}

    def _checked_number(
        self, row: int, j: int, part: Dimension, value: float, allow: bool
    ) -> float:
        is_outside = False
        if isinstance(part, Real):
            inside = min(max(value, part.low), part.high)
            rounding = min(self.loose[row, j], _FINE_ROUNDING * (part.high - part.low))
            value = inside if abs(value - inside) <= max(rounding, self.tight[row, j]) else value
            is_outside = value != inside and math.isfinite(value) and (value > 0 or not part.log)
            if is_outside and allow:
                part = type(part)()
        try:
            return part.to_cells("it", float(value))[0]
        except ValueError as error:
            cure = f" {_TO_KEEP}" if is_outside and not allow else ""
            self._sheet.fault(row, self._headers[j], f"{error}{cure}")
            return math.nan


def _items(dimension: Dimension, cell: Any) -> list[float]:
    """Return the numbers of an order or an array that stands in a single cell."""
    if cells.is_blank(cell):
        return [math.nan]
    texts = re.findall(r"[^][()\s,;]+", cell) if isinstance(cell, str) else np.ravel(cell)
    items = [cells.as_number(text) for text in texts]
    if isinstance(dimension, Permutation) or len(items) != dimension.width:
        return dimension.to_cells("it", items)
    return items


def points_of(name: str, table: Any, space: Space) -> Array:
    """Return the points in a table, which is the argument `name`."""
    sheet = Sheet(name, table, space)
    parameters = Parameters(sheet, space)
    points = [parameters.point(row, allow_outside=False)[0] for row in range(len(sheet))]
    sheet.check()
    return np.reshape(points, (-1, space.width))
