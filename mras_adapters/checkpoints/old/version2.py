"""Reads version 2 of the checkpoint format, an SQLite database.

Settings, points and outcomes are as in version 3, which docs/formats.md describes. But the
settings also have the keys `format` and `version`, and arrays are raw bytes, row by row. Only the
settings and the results have checksums. The database has these tables:

    header   One row, with `settings` and their CRC-32 as `crc`.
    state    One row, with `asked`, the count of results as `told`, and `notes`.
    results  A row for each stretch of results, with the position of its `first` result, its
             `points`, its `outcomes`, and the `crc` of the points followed by the outcomes.
    details  A row for each result that has reports or constraints, with its `position`, `curve`
             and `constraints`.
    pending  A row for each candidate that has not been told, with its `number`, `point` and
             `log_density`. If the candidate's result waits for its turn in a batch, the row also
             has `outcome`, `curve` and `constraints`.
"""

import json
import math
import shutil
import sqlite3
import tempfile
import zlib
from contextlib import closing
from pathlib import Path

from ..contents import OLD_SCHEMA, Contents, check_format, check_size, floats, old_ask

MAGIC = b"SQLite format 3\0"
SIDE_FILES = ("-wal", "-shm", "-journal")
# The byte at this offset in the file is 2 while the database has a write-ahead log.
_MODE_BYTE = 18


def read(path: Path) -> Contents:
    """Return the contents of the database at `path`.

    A temporary copy is read, since SQLite writes beside a database even to read it, and limits the
    length of its path. A write-ahead log beside a cleanly closed database is ignored. Such a log
    belongs to another database, which a restored backup has replaced.
    """
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copyfile(path, Path(folder, "copy")))
        with copy.open("rb") as file:
            was_open = file.read(_MODE_BYTE + 1).endswith(b"\2")
        if was_open and Path(f"{path}-wal").exists():
            shutil.copyfile(f"{path}-wal", f"{copy}-wal")
        with closing(sqlite3.connect(copy)) as connection:
            return _contents(connection)


def _contents(connection: sqlite3.Connection) -> Contents:
    query = connection.execute
    ((text, crc),) = query("SELECT settings, crc FROM header")
    header = json.loads(text)
    check_format(header)
    if zlib.crc32(text.encode()) != crc:
        raise ValueError("the settings fail their check")
    ((size,),) = query("SELECT total(length(points) + length(outcomes)) FROM results")
    check_size(size)
    ((asked, told, notes),) = query("SELECT asked, told, notes FROM state")

    points = bytearray()
    outcomes = bytearray()
    row_size = 8 * (3 + len(header["directions"]))
    sound: list[int] = []  # These are the positions of the results that pass their check.
    for first, own_points, own_outcomes, crc in query("SELECT * FROM results ORDER BY first"):
        if zlib.crc32(own_points + own_outcomes) == crc:
            points += own_points
            outcomes += own_outcomes
            sound += range(first, first + len(own_outcomes) // row_size)
    contents = Contents(header, asked, json.loads(notes), floats(points), floats(outcomes))
    if len(sound) != told:
        contents.faults.append(f"{len(sound)} results pass their check, and {told} were saved")

    details = {position: blobs for position, *blobs in query("SELECT * FROM details")}
    for place, position in enumerate(sound):
        if position in details:
            contents.details[place] = OLD_SCHEMA.decoded(details[position])
    for number, point, density, outcome, *blobs in query("SELECT * FROM pending ORDER BY number"):
        if outcome is None:
            log_density = math.nan if density is None else density
            contents.pending.append(old_ask(header, number, floats(point), log_density))
        else:
            contents.early.append(OLD_SCHEMA.record(point, outcome, *blobs)._replace(number=number))
    return contents
