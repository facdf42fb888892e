"""A reader for travelling salesman problems in TSPLIB's file format."""

import codecs
import os
import re
import warnings
from pathlib import Path

import numpy as np

from .._common import Array
from .._common.limits import MAX_PERMUTATION
from .metrics import METRICS

# The number of bytes that are read first, so that a file with too many cities is refused before the
# rest is read.
_HEAD = 2**16
_SECTION = re.compile(r"(?m)^[^\S\n]*([A-Z_]+_SECTION|EOF)\b[^\S\n]*:?")
_FIELD = re.compile(r"(?m)^[^\S\n]*([A-Z_]+)[^\w\n]+(\S+)")
# For each layout of a symmetric matrix: whether the numbers fill the upper half row by row, and
# whether they include the diagonal. One half listed by columns is the other half listed by rows.
_HALVES = {
    f"{half}{'_DIAG' * diagonal}_{way}": ((half == "UPPER") == (way == "ROW"), diagonal)
    for half in ("UPPER", "LOWER")
    for diagonal in (False, True)
    for way in ("ROW", "COL")
}


def read_tsplib(path: str | os.PathLike[str]) -> Array:
    """Read a TSPLIB file, and return its distance matrix.

    All nine of TSPLIB's matrix layouts are supported. So are the weight types EUC, MAN and MAX in 2
    and 3 dimensions, CEIL_2D, GEO, ATT, XRAY1 and XRAY2.

    Args:
        path: A .tsp or .atsp file of up to 2,000 cities. Its city 1 is row 0.

    Returns:
        A square array of distances. If the file lists fixed edges, they are ignored with a warning.

    Raises:
        ValueError: The file is malformed or too large, or is of another kind of problem.

    Example:
        >>> from pathlib import Path
        >>> from mras_adapters.tsp import read_tsplib
        >>> _ = Path("two.atsp").write_text("DIMENSION: 2\\nEDGE_WEIGHT_SECTION\\n0 1 9 0")
        >>> float(read_tsplib("two.atsp")[1, 0])
        9.0
    """
    try:
        with Path(path).open("rb") as file:
            head = file.read(_HEAD)
            _check_size(dict(_FIELD.findall(_decode(head))))
            return _parse(_decode(head + file.read()))
    except ValueError as error:
        raise ValueError(f"Cannot read {str(path)!r} as TSPLIB: {error}") from None


def _decode(data: bytes) -> str:
    """Return the file's text in upper case, with each line ended by a plain newline."""
    if data.startswith(b"\x1f\x8b"):
        raise ValueError("it is compressed. Unpack it with gunzip.")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data:
        raise ValueError("it is binary, or UTF-16 without a byte-order mark. Save it as UTF-8.")
    else:
        encoding = "utf-8-sig"
    text = data.decode(encoding, errors="replace")  # non-ASCII text occurs only in comments
    return "\n".join(text.rstrip("\x1a").upper().splitlines())


def _check_size(fields: dict[str, str]) -> None:
    size = fields.get("DIMENSION", "")
    if size.isdecimal() and int(size) > MAX_PERMUTATION:
        raise ValueError(f"it has {int(size):,} cities, and the limit is {MAX_PERMUTATION:,}.")


def _parse(text: str) -> Array:
    head, *rest = _SECTION.split(re.split(r"\sEOF\b", text, maxsplit=1)[0])
    fields, sections = dict(_FIELD.findall(head)), dict(zip(rest[::2], rest[1::2], strict=True))
    kind = fields.get("EDGE_WEIGHT_TYPE", "EXPLICIT")
    if kind != "EXPLICIT" and kind not in METRICS:
        raise ValueError(f"its EDGE_WEIGHT_TYPE is {kind}, not EXPLICIT or {', '.join(METRICS)}.")
    needed = "EDGE_WEIGHT_SECTION" if kind == "EXPLICIT" else "NODE_COORD_SECTION"
    if needed not in sections:
        raise ValueError(f"it has no {needed}, which EDGE_WEIGHT_TYPE {kind} needs.")
    if not fields.get("DIMENSION", "").isdecimal() or not int(fields["DIMENSION"]):
        raise ValueError("it has no DIMENSION line with the number of cities.")
    _check_size(fields)
    if "FIXED_EDGES_SECTION" in sections:
        warnings.warn(
            "The file fixes some edges, which a distance matrix cannot say.", stacklevel=3
        )
    size = int(fields["DIMENSION"])
    if kind == "EXPLICIT":
        return _from_weights(
            sections[needed], size, fields.get("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")
        )
    return _from_places(sections[needed], size, kind)


def _numbers(section: str, count: int, size: int, noun: str) -> Array:
    """Return the numbers of a section, after checking that there are `count` of them."""
    found: list[float] = []
    for word in section.split():
        if word.rstrip(":").endswith("_SECTION"):
            break
        try:
            found.append(float(word))
        except ValueError:
            raise ValueError(f"{noun} {len(found) + 1} is {word!r:.40}, not a number.") from None
    if len(found) != count:
        raise ValueError(f"DIMENSION {size} needs {count} {noun}s, and it has {len(found)}.")
    return np.array(found)


def _from_weights(section: str, size: int, layout: str) -> Array:
    if layout == "FULL_MATRIX":
        return _numbers(section, size**2, size, "weight").reshape(size, size)
    if layout not in _HALVES:
        raise ValueError(
            f"its EDGE_WEIGHT_FORMAT is {layout}, not FULL_MATRIX or {', '.join(_HALVES)}."
        )
    upper, diagonal = _HALVES[layout]
    i, j = np.triu_indices(size, 1 - diagonal) if upper else np.tril_indices(size, diagonal - 1)
    distances = np.zeros((size, size))
    distances[i, j] = distances[j, i] = _numbers(section, len(i), size, "weight")
    return distances


def _from_places(section: str, size: int, kind: str) -> Array:
    axes, metric = METRICS[kind]
    rows = _numbers(section, size * (1 + axes), size, "coordinate value").reshape(size, -1)
    rows = rows[rows[:, 0].argsort()]
    if (np.diff(rows[:, 0]) != 1).any() or not np.isfinite(rows).all():
        raise ValueError(
            f"each line of its NODE_COORD_SECTION must have a city's own number and {axes} finite "
            "coordinates."
        )
    distances = metric(rows[:, 1:])
    np.fill_diagonal(distances, 0)
    return distances
