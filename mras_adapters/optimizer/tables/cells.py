"""Reads one cell of a table, in whatever form a trip through CSV or a spreadsheet has left it."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from statistics import median_low
from typing import Any

import numpy as np

from ..._common import Array
from ..._common.checks import number
from ...reports.table import is_written_blank
from ...space.dimensions import Categorical

# In a column of numbers, these texts count as an empty cell.
_BLANKS = {"", "nan", "none", "null", "na", "n/a", "<na>", "#n/a", "nat"}
# By default, pandas reads these texts as an empty cell.
_READ_AS_BLANK = {"None", "NA", "N/A", "n/a", "NULL", "null", "NaN", "<NA>", "#N/A"}
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}
# A number with at least this many significant digits is taken to be rounded at its last digit. A
# shorter number may be exact, and takes its precision from the other numbers of its column.
_LONG_NUMBER = 4


def text_of(cell: Any) -> str:
    """Return a cell's text without stray spaces, and without the address in an object's text."""
    text = unicodedata.normalize("NFC", str(cell))
    return re.sub(r" at 0x\w+", "", " ".join(text.split()))


def is_blank(cell: Any) -> bool:
    return not isinstance(cell, list | tuple | np.ndarray) and text_of(cell).lower() in _BLANKS


def _plain_digits(cell: Any) -> str:
    return str(cell).strip().replace(",", ".").replace("−", "-")


def as_number(cell: Any) -> float:
    """Return the number in a cell, whose text may have a decimal comma. A blank gives NaN."""
    if type(cell) is float:
        return cell
    if is_blank(cell):
        return math.nan
    if not isinstance(cell, str):
        return number("it", cell)
    try:
        return float(_plain_digits(cell))
    except ValueError:
        raise ValueError(f"it must be a number, got {cell!r:.80}.") from None


def as_flag(cell: Any) -> bool:
    flag = _FLAGS.get(text_of(cell).lower())
    return not is_blank(cell) and (bool(as_number(cell)) if flag is None else flag)


def half_units(values: Array) -> tuple[Array, Array]:
    """Return how far rounding may have moved each number of a column, and each one's digits."""
    shown = np.flatnonzero(np.isfinite(values) & (values != 0))
    decimals = [Decimal(repr(value)).normalize() for value in values[shown].tolist()]
    first = np.array([decimal.adjusted() for decimal in decimals], dtype=float)
    digits = np.zeros(len(values))
    digits[shown] = [len(decimal.as_tuple().digits) for decimal in decimals]
    last = first + 1 - digits[shown]
    if not shown.size:
        return np.zeros(len(values)), digits
    # The column was rounded either to a number of decimals or to a number of significant digits.
    places = np.full(len(values), min(-median_low(-last), 0))
    by_digits = first + 1 - median_low(digits[shown])
    usual = np.minimum(last, np.maximum(places[shown], by_digits))
    places[shown] = np.where(digits[shown] >= _LONG_NUMBER, last, usual)
    return np.where(np.isfinite(values), 10.0**places / 2, 0), digits


def _meaning(item: Any) -> Any:
    """Return what a spreadsheet would take an item for: a number, or else a text without case."""
    with contextlib.suppress(InvalidOperation):
        if (value := Decimal(_plain_digits(item))).is_finite():
            return value
    return text_of(item).lower()


class Choices:
    """Finds the choices that a cell may stand for."""

    def __init__(self, dimension: Categorical) -> None:
        self._dimension = dimension
        self._by_form: list[tuple[Callable[[Any], Any], dict[Any, list[int]]]] = []
        for form in (str, text_of, _meaning):
            places: dict[Any, list[int]] = {}
            for place, choice in enumerate(dimension.choices):
                places.setdefault(form(choice), []).append(place)
            self._by_form.append((form, places))
        pairs = list(enumerate(dimension.choices))
        self.written_blank = [place for place, choice in pairs if is_written_blank(choice)]
        # pandas may have blanked these texts when it read the table, and a formula has no value.
        texts = [(place, choice) for place, choice in pairs if isinstance(choice, str)]
        self._blanked = [i for i, text in texts if text in _READ_AS_BLANK or text.startswith("=")]

    def likeliest(self, cell: Any) -> list[int]:
        """Return the choices that the cell stands for best. An empty list means none."""
        if isinstance(cell, str) or not is_blank(cell):
            return self._of_filled(cell)
        if cell is None and self.written_blank:
            return self.written_blank
        return self.written_blank + self._blanked

    def _of_filled(self, cell: Any) -> list[int]:
        choices = self._dimension.choices
        forms = self._by_form
        if not isinstance(cell, str):
            with contextlib.suppress(ValueError):
                return [int(self._dimension.to_cells("it", cell)[0])]
            forms = forms[-1:]  # Whatever text the cell once had, only its meaning is left.
        for form, places in forms:
            if form(cell) in places:
                return places[form(cell)]
        if is_blank(cell):
            return self.written_blank
        return [i for i, choice in enumerate(choices) if _is_rounding(cell, choice, _LONG_NUMBER)]

    def may_be(self, cell: Any, place: int) -> bool:
        """Return whether a table that held the choice at this place may now hold the cell."""
        choice = self._dimension.choices[place]
        likeliest = self.likeliest(cell)
        if place in likeliest or (not likeliest and _is_rounding(cell, choice, 1)):
            return True
        # A spreadsheet turns the text 3.10 into 3.1, but never the reverse.
        meaning = _meaning(choice)
        return isinstance(meaning, Decimal) and text_of(cell) == f"{meaning.normalize():f}"


def _is_rounding(cell: Any, choice: Any, least_digits: int) -> bool:
    """Return whether the cell holds a choice that is a float, rounded to enough digits."""
    meaning = _meaning(cell)
    if not (isinstance(meaning, Decimal) and isinstance(choice, float)):
        return False
    _, digits, exponent = meaning.normalize().as_tuple()
    return len(digits) >= least_digits and abs(float(meaning) - choice) <= 10.0 ** int(exponent) / 2
