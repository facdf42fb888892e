"""Saving and loading an engine: who may write to a path, and what becomes of the file there."""

import errno
import glob
import itertools
import math
import os
import sqlite3
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np

from .._common import MAX_SAVED_BYTES, outside_level
from ..engine import Engine
from ..methods.base import Method
from ..results.log import Results
from ..space.space import Space
from . import archive, database, settings
from .contents import VERSION, Contents, Early, Refusal
from .lock import Lock

FilePath = str | os.PathLike[str]

# Saves, and waits for the disk, are rationed to this share of a run's time, after
# these first seconds. Only evaluations of a few milliseconds ever meet the limit.
_SPARE_SHARE, _SPARE_SECONDS = 0.05, 0.1
# Past that limit and these first results, so much work may wait for the end of a later batch.
_ALWAYS_SAVED, _MOST_UNSAVED_SECONDS = 200, 0.01
_SIDE_FILES = ("-wal", "-shm", "-journal")  # SQLite's


def load(
    path: FilePath,
    space: Space | None = None,
    method: Method | None = None,
    directions: list[str] | None = None,
) -> tuple[Engine, dict[str, Any]]:
    """The engine and the notes saved with it. The settings that are given must match the file's."""
    target = _resolved(path)
    if not (target.is_file() and os.access(target, os.R_OK)):
        target.open("rb").close()  # for the system's own error
    try:
        contents = _read(target)
        stored = contents.settings["directions"]
        if directions not in (None, stored):
            raise Refusal(f"its direction is {stored}, not {directions}. Use another file.")
        return _rebuild(contents, space, method), contents.notes
    except Refusal as refusal:
        raise ValueError(f"Cannot load {str(path)!r}: {refusal}") from None
    except Exception as error:  # a damaged file can fail in any decoder
        raise ValueError(
            f"Cannot load {str(path)!r}: it is truncated, damaged or not a saved optimizer "
            f"({type(error).__name__}: {error}). Use a file that save() or checkpoint= wrote."
        ) from error


def _resolved(path: FilePath) -> Path:
    return Path(path).expanduser().resolve()


def _read(target: Path) -> Contents:
    # SQLite looks first: to open and close a database by other means would drop its locks.
    try:
        return database.read(target)
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname != "SQLITE_NOTADB":
            raise
    return archive.read(target)


def _results(contents: Contents, width: int) -> Results:
    points = contents.points.reshape(-1, width)
    columns = 3 + len(contents.settings["directions"])
    return Results(points, contents.outcomes.reshape(len(points), columns))


def _rebuild(contents: Contents, space: Space | None, method: Method | None) -> Engine:
    engine = settings.build(contents.settings, space, method, contents.asked)
    engine.tell(_results(contents, engine.space.width), contents.details)
    for point, outcome, details in contents.early:
        engine.tell(Results(point[None], outcome[None]), {0: details})
    for number, (point, density) in contents.pending.items():
        engine.hold(number, point.reshape(engine.space.width), density)
    return engine


class Checkpoint:
    """A path, reserved for one writer until the `with` block ends."""

    def __init__(self, path: FilePath) -> None:
        self.path, self._target = path, _resolved(path)
        if not self._target.parent.is_dir():
            raise FileNotFoundError(f"Cannot save to {str(path)!r}: create its folder first.")
        if self._target.exists() and not self._target.is_file():
            raise IsADirectoryError(f"Cannot save to {str(path)!r}: give the path of a file.")
        self._writer: database.Writer | None = None
        self._began, self._spent = time.monotonic(), 0.0
        self._saved_at = -math.inf

    def __enter__(self) -> Self:
        with self._as_os_error():
            self._lock = Lock(self._target)
        return self

    def __exit__(self, *error: object) -> None:
        try:
            if self._writer is not None:
                self._writer.close()
        finally:
            self._lock.release()

    def exists(self) -> bool:
        """An empty file, as `tempfile` makes, holds nothing to resume or to keep."""
        return self._target.exists() and self._target.stat().st_size > 0

    def begin(self, engine: Engine, notes: Mapping[str, Any], keep_other: bool) -> None:
        """Bring the file up to date. One of another run is replaced, or else moved aside."""
        _check_size(engine)
        version = self._own_version(engine, notes)
        with self._as_os_error():
            if version != VERSION:
                self._replace(engine, notes, move=keep_other and version is None)
            self._writer = database.Writer.open(self._target)
        self.save(engine, notes, {})

    def _own_version(self, engine: Engine, notes: Mapping[str, Any]) -> int | None:
        """The format of the file, if it holds an earlier state of this very engine."""
        try:
            contents = _read(self._target)
            stored = _results(contents, engine.space.width)
            saved = settings.build(contents.settings, engine.space, engine.method, 0)
        except Exception:  # missing, foreign or damaged
            return None
        own = engine.log.between(0, min(len(stored), engine.log.count))
        same = (
            contents.notes.get("identity") == notes.get("identity")
            and saved.seed == engine.seed
            and len(stored) + len(contents.early) <= engine.log.count
            and np.array_equal(own.points, stored.points, equal_nan=True)
            and np.array_equal(own.outcomes, stored.outcomes, equal_nan=True)
        )
        return contents.settings["version"] if same else None

    def _replace(self, engine: Engine, notes: Mapping[str, Any], move: bool) -> None:
        """Write a whole new file and rename it, so that the path never holds half of one."""
        target = self._target
        for stale in target.parent.glob(f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.tmp"):
            stale.unlink()
        temporary = target.with_name(f".{target.name}.{os.urandom(4).hex()}.tmp")
        try:
            temporary.touch(exist_ok=False)
            if target.exists():
                temporary.chmod(target.stat().st_mode & 0o777 | 0o600)
            database.create(temporary, engine, notes)
            aside = self._move_aside() if move and self.exists() else None
            for suffix in _SIDE_FILES:  # SQLite would take them for a part of the new file
                Path(f"{target}{suffix}").unlink(missing_ok=True)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
        if aside is not None:
            warnings.warn(
                f"{str(self.path)!r} is not this optimizer's own checkpoint, so it was moved to "
                f"{str(aside)!r}. To continue from it, move it back and pass resume=True.",
                stacklevel=outside_level(),
            )

    def _move_aside(self) -> Path:
        target = self._target
        names = (f"{target.stem}.old{count}{target.suffix}" for count in itertools.count(1))
        aside = next(path for path in map(target.with_name, names) if not os.path.lexists(path))
        for suffix in ("", *_SIDE_FILES):
            if os.path.exists(f"{target}{suffix}"):
                os.rename(f"{target}{suffix}", f"{aside}{suffix}")
        return aside

    def has_time(self) -> bool:
        """Whether the run can afford a save that is not strictly due."""
        return self._spent < _SPARE_SECONDS + _SPARE_SHARE * (time.monotonic() - self._began)

    def is_due(self, told: int) -> bool:
        """Whether a batch that has ended must be saved now. Only the cheapest can wait."""
        waited = time.monotonic() - self._saved_at
        return told <= _ALWAYS_SAVED or waited >= _MOST_UNSAVED_SECONDS or self.has_time()

    def save(self, engine: Engine, notes: Mapping[str, Any], early: Mapping[int, Early]) -> None:
        assert self._writer is not None
        _check_size(engine)
        with self._as_os_error():
            started = time.monotonic()
            self._writer.append(engine, notes, early)
            if self.has_time():
                self._writer.sync()
            self._saved_at = time.monotonic()
            self._spent += self._saved_at - started

    @contextmanager
    def _as_os_error(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            code = errno.ENOSPC if error.sqlite_errorname == "SQLITE_FULL" else errno.EIO
            message = f"Cannot save ({error}). Make room, or save to another path"
            raise OSError(code, message, str(self.path)) from error


def _check_size(engine: Engine) -> None:
    if engine.log.forgotten:
        raise ValueError(
            f"The history exceeds the {MAX_SAVED_BYTES / 2**30:g} GiB that a saved optimizer may "
            "hold. Tell the best results to a new optimizer and save that."
        )
