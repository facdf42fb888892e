"""Version 2 of the checkpoint format, an SQLite database. docs/checkpoints.md describes it."""

import json
import math
import sqlite3
import zlib
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._common import Array
from ..engine import Engine
from ..results.curves import Curve
from ..results.log import Details
from . import settings
from .contents import FORMAT, VERSION, Contents, Early, check_format, check_size

_SCHEMA = """
CREATE TABLE header (settings TEXT, crc INTEGER);
CREATE TABLE state (asked INTEGER, told INTEGER, notes TEXT);
CREATE TABLE results (first INTEGER PRIMARY KEY, points BLOB, outcomes BLOB, crc INTEGER);
CREATE TABLE details (position INTEGER PRIMARY KEY, curve BLOB, constraints BLOB);
CREATE TABLE pending (
    number INTEGER PRIMARY KEY, point BLOB, log_density REAL,
    outcome BLOB, curve BLOB, constraints BLOB
);
"""
_ROW_NUMBERS = 2**17  # in one row of results, at most


def connect(path: Path, mode: str, timeout: float = 10) -> sqlite3.Connection:
    uri = f"{path.as_uri()}?mode={mode}"
    return sqlite3.connect(uri, timeout, isolation_level=None, check_same_thread=False, uri=True)


def read(path: Path) -> Contents:
    with closing(connect(path, "rw")) as connection:  # SQLite falls back to reading only
        query = connection.execute
        query("BEGIN")  # one view of a file that a run may be adding to
        ((text, crc),) = query("SELECT settings, crc FROM header")
        header = json.loads(text)
        check_format(header)
        _verify(zlib.crc32(text.encode()) == crc, "the header")
        ((size,),) = query("SELECT total(length(points) + length(outcomes)) FROM results")
        check_size(size)
        ((asked, told, notes),) = query("SELECT asked, told, notes FROM state")
        points, outcomes = bytearray(), bytearray()
        for row in query("SELECT points, outcomes, crc FROM results ORDER BY first"):
            _verify(_checksum(row[0], row[1]) == row[2], "a result")
            points += row[0]
            outcomes += row[1]
        _verify(len(outcomes) == 8 * told * (3 + len(header["directions"])), "the count of results")
        contents = Contents(header, asked, json.loads(notes), _array(points), _array(outcomes), {})
        for position, *blobs in query("SELECT * FROM details ORDER BY position"):
            contents.details[position] = _details(*blobs)
        pending = query("SELECT * FROM pending ORDER BY number")
        for number, point, density, outcome, *blobs in pending:
            if outcome is None:
                contents.pending[number] = _array(point), math.nan if density is None else density
            else:
                contents.early.append(Early(_array(point), _array(outcome), _details(*blobs)))
    return contents


def create(path: Path, engine: Engine, notes: Mapping[str, Any]) -> None:
    header = {"format": FORMAT, "version": VERSION, **settings.describe(engine)}
    text = json.dumps(header, allow_nan=False)
    with closing(connect(path, "rw")) as connection:
        # No journal is needed: the file gets its real name only when it is whole.
        connection.executescript("PRAGMA page_size = 1024; PRAGMA journal_mode = OFF;")
        connection.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
        connection.execute("INSERT INTO header VALUES (?, ?)", (text, zlib.crc32(text.encode())))
        connection.execute("INSERT INTO state VALUES (0, 0, '{}')")
        Writer(connection).append(engine, notes, {})


class Writer:
    """Adds to a database what an engine has gained since the last time."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        ((self._told,),) = connection.execute("SELECT told FROM state")
        # For each pending row, whether it has its outcome. None: the rows are not our own.
        self._pending: dict[int, bool] | None = None

    @classmethod
    def open(cls, path: Path) -> "Writer":
        connection = connect(path, "rw")
        try:
            # A commit then survives a kill without waiting for the disk, and readers never block.
            connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
            connection.execute("PRAGMA busy_timeout = 100")
            return cls(connection)
        except BaseException:
            connection.close()
            raise

    def append(self, engine: Engine, notes: Mapping[str, Any], early: Mapping[int, Early]) -> None:
        execute, told = self._connection.execute, engine.log.count
        pending = {number: number in early for number in engine.pending}
        with self._connection:
            execute("BEGIN")
            self._add_results(engine)
            if pending != self._pending:
                self._change_pending(engine, pending, early)
            state = engine.asked, told, json.dumps(notes)
            execute("UPDATE state SET asked = ?, told = ?, notes = ?", state)
        self._told, self._pending = told, pending

    def _add_results(self, engine: Engine) -> None:
        execute, log = self._connection.execute, engine.log
        size = max(1, _ROW_NUMBERS // engine.space.width)
        for first in range(self._told, log.count, size):
            results = log.between(first, min(first + size, log.count))
            blobs = _blob(results.points), _blob(results.outcomes)
            execute("INSERT INTO results VALUES (?, ?, ?, ?)", (first, *blobs, _checksum(*blobs)))
        for position in range(self._told, log.count) if log.curves or log.constraints else ():
            if details := log.details(position):
                execute("INSERT INTO details VALUES (?, ?, ?)", (position, *map(_blob, details)))

    def _change_pending(
        self, engine: Engine, pending: dict[int, bool], early: Mapping[int, Early]
    ) -> None:
        execute, stored = self._connection.execute, self._pending or {}
        if self._pending is None:
            execute("DELETE FROM pending")
        for number in stored.keys() - pending.keys():
            execute("DELETE FROM pending WHERE number = ?", (number,))
        for number, finished in pending.items() - stored.items():
            held = engine.pending[number]
            point, outcome, details = early[number] if finished else (held.point, None, Details())
            row = number, _blob(point), float(held.log_density), *map(_blob, (outcome, *details))
            execute("INSERT OR REPLACE INTO pending VALUES (?, ?, ?, ?, ?, ?)", row)

    def sync(self) -> None:
        """Move the commits from SQLite's side file into the database, and onto the disk."""
        self._connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        with suppress(sqlite3.Error):  # with a reader or a full disk, the side file has to stay
            self._connection.execute("PRAGMA journal_mode = DELETE")
        self._connection.close()


def _blob(array: Any) -> Any:
    return None if array is None else np.asarray(array, "<f8").tobytes()


def _array(blob: bytes | bytearray) -> Array:
    return np.frombuffer(bytearray(blob) if isinstance(blob, bytes) else blob, "<f8")


def _details(curve: bytes | None, constraints: bytes | None) -> Details:
    return Details(
        None if curve is None else Curve(*_array(curve).reshape(2, -1)),
        None if constraints is None else _array(constraints),
    )


def _checksum(points: bytes, outcomes: bytes) -> int:
    return zlib.crc32(outcomes, zlib.crc32(points))


def _verify(intact: bool, part: str) -> None:
    if not intact:
        raise ValueError(f"{part} fails its check")
