"""Reads one cell of a table, in whatever form a trip through CSV or a spreadsheet has left it."""

import contextlib
import math
import re
from typing import Any

import numpy as np

from .._common.checks import number
from ..space.dimensions import Categorical, Dimension, Permutation, Real
from .candidates import ROUNDING

# pandas reads these texts as an empty cell.
_BLANKS = {"", "nan", "none", "null", "na", "n/a", "<na>", "#n/a", "nat"}
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}


def _text(cell: Any) -> str:
    """Return a cell's text without stray spaces, and without the address in an object's text."""
    return re.sub(r" at 0x\w+", "", " ".join(str(cell).split()))


def is_blank(cell: Any) -> bool:
    return not isinstance(cell, list | tuple | np.ndarray) and _text(cell).lower() in _BLANKS


def as_number(cell: Any) -> float:
    """Return the number in a cell, whose text may have a decimal comma."""
    if not isinstance(cell, str):
        return number("it", cell)
    try:
        return float(cell.strip().replace(",", ".").replace("−", "-"))
    except ValueError:
        raise ValueError(f"it must be a number, got {cell!r:.80}.") from None


def as_flag(cell: Any) -> bool:
    flag = _FLAGS.get(_text(cell).lower())
    return not is_blank(cell) and (bool(as_number(cell)) if flag is None else flag)


def as_cells(dimension: Dimension, cell: Any) -> list[float]:
    """Return the cells of a point for a parameter's value. A blank value gives NaN."""
    if isinstance(dimension, Categorical):
        return [_index_of_choice(dimension, cell)]
    if is_blank(cell):
        return [math.nan] * dimension.width
    if isinstance(dimension, Permutation) or getattr(dimension, "size", None):
        items = re.findall(r"[^][()\s,;]+", cell) if isinstance(cell, str) else np.ravel(cell)
        return dimension.to_cells("it", [as_number(item) for item in items])
    value = as_number(cell)
    return dimension.to_cells("it", _unrounded(dimension, value))


def _unrounded(dimension: Dimension, value: float) -> float:
    """Return the bound from which `value` differs only by rounding, or else `value` itself."""
    if isinstance(dimension, Real):
        inside = min(max(value, dimension.low), dimension.high)
        if math.isclose(value, inside, rel_tol=ROUNDING):
            return float(inside)
    return value


def _index_of_choice(dimension: Categorical, cell: Any) -> float:
    """Return the index of the choice that a cell stands for, or NaN for a blank that is none."""
    with contextlib.suppress(ValueError):
        return dimension.to_cells("it", cell)[0]
    forms = (_text, _meaning, lambda item: _text(item).lower())
    for form in forms:
        matches = [i for i, choice in enumerate(dimension.choices) if form(choice) == form(cell)]
        if len(matches) == 1:
            return matches[0]
    if is_blank(cell) and not any(map(is_blank, dimension.choices)):
        return math.nan
    return dimension.to_cells("it", cell)[0]  # This raises the error that lists the choices.


def _meaning(item: Any) -> Any:
    """Return what a spreadsheet would take an item for: a blank, a flag, a number or a text."""
    if is_blank(item):
        return None
    text = _text(item)
    if text.lower() in ("true", "false"):
        return text.lower()
    with contextlib.suppress(ValueError):
        return f"{as_number(text):.9g}"
    return text
