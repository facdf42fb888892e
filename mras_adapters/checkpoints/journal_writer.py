"""Appends to a checkpoint what an engine has gained since the last save."""

import json
import os
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, Self

from ..engine import Engine
from ..results.record import Record, Results
from . import settings
from .contents import SCHEMA
from .journal import Extent, checksummed, field, fields, head

# To *seal* lines is to record their count in the file's first line. Only lines that have been
# synced are sealed, or a power cut would look like damage. The seal also lags by this many seconds,
# since tar and rsync note a file's size before they read the file.
_SEAL_SECONDS = 1.0
_LINES_A_WRITE = 4096
# A disk loses data in blocks of this many bytes.
_BLOCK = 4096

# This has the kind of the latest line for each ask number in the file. None means that the line
# was already in the file, and may not match the engine's ask.
Asks = dict[int, bytes | None]


class Writer:
    """Appends saves to a checkpoint file.

    Args:
        extent: The part of the file to keep. Anything beyond it is cut off.
        told: How many results that part already holds.
        asks: The pending asks and early results which that part already holds.
    """

    def __init__(self, path: Path, extent: Extent, told: int, asks: Asks) -> None:
        self._path = path
        self._file = path.open("r+b", buffering=0)
        self._inode = os.fstat(self._file.fileno()).st_ino
        self._extent = extent
        self._told = told
        self._asks = asks
        # This many lines were on the disk at the latest seal, and the next seal records them.
        self._synced = 0
        self._sealed_at = time.monotonic()
        self._file.truncate(extent.size)

    @classmethod
    def created(cls, path: Path) -> Self:
        first = head(0) + b"\n"
        path.write_bytes(first)
        return cls(path, Extent(1, len(first)), 0, {})

    @property
    def progress(self) -> tuple[Extent, int, Asks]:
        """The arguments with which a new writer goes on where this writer is."""
        return self._extent, self._told, self._asks

    def reopened(self, path: Path) -> "Writer":
        """Return a new writer for this writer's file, once it is closed and renamed to `path`."""
        return Writer(path, *self.progress)

    def is_current(self) -> bool:
        """Return whether the path still holds the file as this writer left it.

        The file may have been removed, or replaced by a backup.
        """
        try:
            status = self._path.stat()
        except FileNotFoundError:
            return False
        return (status.st_ino, status.st_size) == (self._inode, self._extent.size)

    def append(self, engine: Engine, notes: Mapping[str, Any], early: Sequence[Record]) -> None:
        """Save what is new. `early` has the results that wait for their turn in running batches."""
        told = engine.log.told_in_turn
        early = [*early, *engine.log.early_records()]
        by_kind = {
            b"abandoned": engine.pending.abandoned,
            b"pending": engine.pending,
            b"early": {int(record.number): record for record in early},
        }
        kinds = {number: kind for kind, records in by_kind.items() for number in records}

        def lines() -> Iterator[bytes]:
            if self._extent.lines == 1:
                yield from (_settings_line(engine), _state_line(0, [], {}), _settings_line(engine))
                for record in engine.log.superseded:  # A correction always begins a new file.
                    yield b"superseded " + _fields_of(record)
            yield from _result_lines(engine, self._told, told)
            for number, kind in sorted(kinds.items()):
                if self._asks.get(number) != kind:
                    yield b"%s %d %s" % (kind, number, _fields_of(by_kind[kind][number]))
            released = sorted(self._asks.keys() - kinds.keys())
            yield _state_line(engine.asked, released, notes)

        before = max(self._extent.size, _BLOCK - 1)
        self._write(lines())
        self._told = told
        self._asks = dict(kinds)
        # No result can be salvaged without the settings. So they stand twice at the start, and
        # again beyond the first block whenever the file's size passes a power of two.
        if self._extent.size.bit_length() > before.bit_length():
            self._write([_settings_line(engine)])

    def _write(self, texts: Iterable[bytes]) -> None:
        """Append a numbered line for each text. If anything fails, none of the lines is kept."""
        count, size = self._extent
        numbered = enumerate(texts, count + 1)
        try:
            self._file.seek(size)
            while lines := [checksummed(b"%d %s" % n) for n in islice(numbered, _LINES_A_WRITE)]:
                rest = memoryview(b"\n".join(lines) + b"\n")
                count += len(lines)
                size += len(rest)
                while rest:
                    rest = rest[self._file.write(rest) :]
        except BaseException:
            with suppress(OSError):
                self._file.truncate(self._extent.size)
            raise
        self._extent = Extent(count, size)

    def sync(self) -> None:
        if self._synced and time.monotonic() - self._sealed_at >= _SEAL_SECONDS:
            self._seal(self._synced)
            self._synced = 0
        os.fsync(self._file.fileno())
        if not self._synced:
            self._synced = self._extent.lines
            self._sealed_at = time.monotonic()

    def _seal(self, lines: int) -> None:
        self._file.seek(0)
        self._file.write(head(lines))

    def close(self) -> None:
        with self._file:
            if self.is_current():
                os.fsync(self._file.fileno())
                self._seal(self._extent.lines)


def _settings_line(engine: Engine) -> bytes:
    stored = {**settings.describe(engine), "layout": SCHEMA._asdict()}
    return b"settings " + json.dumps(stored, allow_nan=False).encode()


def _state_line(asked: int, released: list[int], notes: Mapping[str, Any]) -> bytes:
    return b"state " + json.dumps({"asked": asked, "released": released, "notes": notes}).encode()


def _result_lines(engine: Engine, start: int, stop: int) -> Iterator[bytes]:
    for first in range(start, stop, _LINES_A_WRITE):
        results = engine.log.between(first, min(first + _LINES_A_WRITE, stop))
        yield from (b"result " + text for text in _record_fields(results))


def _fields_of(record: Record) -> bytes:
    return next(_record_fields(Results.of_records([record])))


def _record_fields(results: Results) -> Iterator[bytes]:
    """Return the fields of each record, as they stand in a line."""
    details = [map(field, results.detail(name)) for name in SCHEMA.details]
    columns = fields(results.points), fields(results.outcomes), *details
    return map(b" ".join, zip(*columns, strict=True))
