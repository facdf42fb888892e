"""Versions 3 to 5 of the checkpoint format, whose lines each carry a checksum.

docs/formats.md describes the lines. A save only appends, and ends with a `state` line. So
whatever a kill or a copy leaves of the file is an earlier checkpoint, and damage costs only the
lines that the damage touches.
"""

import json
import zlib
from binascii import a2b_base64, b2a_base64
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._common import Array
from . import contents
from .contents import (
    FORMAT,
    OLD_SCHEMA,
    VERSION,
    Contents,
    check_format,
    floats,
    old_ask,
    schema_of,
)
from .values import encoded

_ABSENT = b"-"
_HOLE = bytes(2)  # A flipped bit cannot make two zeros.
_LONGEST_LINE = 2**30  # bytes
# Reading ends after this many faulty lines without any settings. Such a file is not a checkpoint,
# and may be very large.
_MOST_FIRST_FAULTS = 100


class Extent(NamedTuple):
    """The length of the part of a file that holds complete saves, in lines and in bytes."""

    lines: int
    size: int


def checksummed(text: bytes) -> bytes:
    return b"%s %08x" % (text, zlib.crc32(text))


def head(sealed: int) -> bytes:
    """Return the file's first line, whose length is fixed so that it can be rewritten in place.

    The line records `sealed`. A file with fewer lines than that has been truncated.
    """
    return checksummed(f"{FORMAT} {VERSION} {sealed:012}".encode())


def field(array: Any) -> bytes:
    if array is None:
        return _ABSENT
    if isinstance(array, dict):
        return b2a_base64(json.dumps(encoded(array, named=True)).encode(), newline=False)
    return b2a_base64(np.asarray(array, "<f8").tobytes(), newline=False)


def fields(rows: Array) -> list[bytes]:
    """Return `field(row)` for each row, much faster than separate calls would."""
    data = rows.astype("<f8", copy=False).tobytes()
    size = 8 * rows.shape[1]
    return [b2a_base64(data[i : i + size], newline=False) for i in range(0, len(data), size)]


def _blob(field: bytes) -> Any:
    return None if field == _ABSENT else a2b_base64(field)


def verified(line: bytes) -> bytes | None:
    line = line.removesuffix(b"\n").removesuffix(b"\r")
    text = line.rpartition(b" ")[0]
    return text if checksummed(text) == line else None


def read(path: Path) -> tuple[Contents, Extent]:
    reader = _Reader()
    with path.open("rb") as file:
        reader.follow(iter(lambda: file.readline(_LONGEST_LINE), b""))
    return reader.contents(), reader.extent


class _Reader:
    def __init__(self) -> None:
        self.faults: list[str] = []
        self.extent = Extent(0, 0)
        self._settings: dict[str, Any] | None = None
        self._state: dict[str, Any] = {"asked": 0, "notes": {}}
        self._points = bytearray()
        self._outcomes = bytearray()
        self._count = 0
        self._superseded: list[list[Any]] = []
        # The fields are kept as bytes, since only the settings say what they stand for.
        self._details: dict[int, tuple[bytes | None, ...]] = {}
        self._asks: dict[int, tuple[bytes, list[Any]]] = {}  # This holds each line's kind too.

    def follow(self, lines: Iterator[bytes]) -> None:
        first = next(lines, b"")
        sealed = self._read_head(first)
        size = len(first)
        expected = 2
        latest = 1
        save: list[tuple[bytes, bytes]] = []
        for line in lines:
            if self._settings is None and len(self.faults) > _MOST_FIRST_FAULTS:
                return
            if not line.endswith(b"\n"):  # The line is from a save that had not finished.
                break
            size += len(line)
            text = verified(line)
            # A power cut can leave zeros in place of writes that had not reached the disk.
            if text is None and _HOLE in line and expected > sealed and not self.faults:
                break
            if text is None:
                self.faults.append(f"line {expected} fails its check")
                expected += 1
                continue
            number, kind, rest = text.split(b" ", 2)
            if int(number) != expected:
                self.faults.append(f"line {expected} is missing")
            expected = int(number) + 1
            if int(number) <= latest:  # This line repeats an earlier line.
                continue
            latest = int(number)
            save.append((kind, rest))
            if kind in (b"settings", b"state"):
                self._apply(save)
                self.extent = Extent(latest, size)
        if self.extent.lines < sealed:
            self.faults.append(f"it ends at line {expected - 1} of {sealed}")
        if self.faults:
            self._apply(save)

    def _read_head(self, line: bytes) -> int:
        text = verified(line)
        if text is None:
            self.faults.append("line 1 fails its check")
            return 0
        name, version, *rest = text.decode().split(" ")
        check_format({"format": name, "version": int(version)})
        return int(rest[0])

    def _apply(self, save: list[tuple[bytes, bytes]]) -> None:
        for kind, rest in save:
            if kind == b"result":
                self._add_result(*map(_blob, rest.split(b" ")))
            elif kind == b"superseded":
                self._superseded.append(list(map(_blob, rest.split(b" "))))
            elif kind == b"settings":
                self._settings = self._settings or json.loads(rest)
            elif kind == b"state":
                self._state = json.loads(rest)
                for number in self._state["released"]:
                    self._asks.pop(number, None)
            else:
                asked, *fields = rest.split(b" ")
                self._asks[int(asked)] = kind, list(map(_blob, fields))
        save.clear()
        contents.check_size(len(self._points) + len(self._outcomes))

    def _add_result(self, point: bytes, outcome: bytes, *details: Any) -> None:
        self._points += point
        self._outcomes += outcome
        if details.count(None) < len(details):
            self._details[self._count] = details
        self._count += 1

    def contents(self) -> Contents:
        if self._settings is None:
            raise ValueError(self.faults[0] if self.faults else "it has no settings")
        asked = max(self._state["asked"], max(self._asks, default=-1) + 1)
        arrays = floats(self._points), floats(self._outcomes)
        schema = schema_of(self._settings)
        found = Contents(self._settings, asked, self._state["notes"], *arrays, schema=schema)
        found.details = {place: schema.decoded(blobs) for place, blobs in self._details.items()}
        found.superseded = [schema.record(*blobs) for blobs in self._superseded]
        found.faults = self.faults
        lists = {b"pending": found.pending, b"early": found.early, b"abandoned": found.abandoned}
        for number, (kind, (point, *rest)) in sorted(self._asks.items()):
            # In a damaged file, the line that released an ask may have been lost.
            if self.faults and point in self._points:
                continue
            if kind == b"pending" and schema == OLD_SCHEMA:
                ask = old_ask(self._settings, number, floats(point), float(floats(rest[0])[0]))
            else:
                ask = schema.record(point, *rest)._replace(number=number)
            lists[kind].append(ask)
        return found
