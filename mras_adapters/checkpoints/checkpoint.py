"""Saves an engine to a path, and decides when to write and what becomes of an existing file."""

import errno
import glob
import itertools
import math
import os
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from .._common.checks import outside_level
from .._common.limits import MAX_SAVED_BYTES
from ..engine import Engine
from ..results.log import Log
from ..results.record import Record, Results
from . import settings
from .comparison import ever_had, lacked, lacked_asks
from .contents import Contents
from .journal import Extent
from .journal_writer import Asks, Writer
from .loading import FilePath, read, resolved
from .lock import Lock
from .old.version2 import SIDE_FILES

# This many first results of a run are each saved at once, however cheap they were.
_ALWAYS_SAVED = 500
# Later results are saved once this many seconds have passed since the last save.
_MOST_UNSAVED_SECONDS = 0.01
# At most this share of a run's time is spent waiting for the disk to sync.
_SYNC_SHARE = 0.05
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))
# Windows refuses a rename while a reader or a virus scanner has the file open. The rename is then
# tried this many times, with a pause of this many seconds after each try.
_RENAME_TRIES = 50
_RENAME_SECONDS = 0.1


class Bookmark(NamedTuple):
    """How far a log has been saved, and the status that the file had then."""

    log: Log
    status: tuple[Any, ...] | None
    progress: tuple[Extent, int, Asks]


class Checkpoint:
    """A checkpoint's path, which is reserved for one writer until the `with` block ends.

    Attributes:
        contested: The numbers of the candidates that another copy of the optimizer had saved here,
            and that the engine lacks. Such a number may stand for two candidates.
    """

    def __init__(self, path: FilePath) -> None:
        self.path = path
        self.contested: set[int] = set()
        self._target = checked_target(path)
        self._writer: Writer | None = None
        self._saved_at = -math.inf
        self._sync_due = -math.inf

    def __enter__(self) -> Self:
        with self._errors_explained():
            self._lock = Lock(self._target)
        return self

    def __exit__(self, kind: object, *error: object) -> None:
        try:
            if self._writer is not None:
                # An exception that is already propagating carries the results, so an error from
                # closing the file must not replace it.
                with suppress(OSError) if kind else self._errors_explained():
                    self._writer.close()
        finally:
            self._lock.release()

    def exists(self) -> bool:
        """Return whether the path has a file that is not empty.

        An empty file, such as `tempfile` makes, holds nothing to resume from or to keep.
        """
        return self._target.exists() and self._target.stat().st_size > 0

    def begin(
        self,
        engine: Engine,
        notes: Mapping[str, Any],
        keep_other: bool,
        last: Bookmark | None = None,
    ) -> None:
        """Open the file, and bring it up to date with `engine`.

        A file that may hold an experiment which the engine lacks is moved aside. So is any file of
        another run if `keep_other` is True. `last` is what `bookmark` returned after this engine's
        last save, and spares reading the file again.
        """
        _check_size(engine)
        with self._errors_explained():
            if last is not None and last.log is engine.log and last.status == self._status():
                self._writer = Writer(self._target, *last.progress)
            else:
                self._open(engine, notes, keep_other)
        self.save(engine, notes)

    def _open(self, engine: Engine, notes: Mapping[str, Any], keep_other: bool) -> None:
        if self._writer is not None:
            self._writer.close()
            self._writer = None
        try:
            contents, extent = read(self._target)
        except Exception:  # The file is missing, or is no checkpoint that can be read.
            self._writer = self._replace(engine, notes, move=True)
            return
        is_own = contents.notes.get("identity") == notes.get("identity")
        unknown = lacked_asks(contents.pending, engine)
        if is_own:
            self.contested.update(int(ask.number) for ask in unknown)
        if extent is None or unknown or not (is_own and _is_earlier_state(contents, engine)):
            move = bool(unknown) or (keep_other and not is_own) or _has_more(contents, engine)
            self._writer = self._replace(engine, notes, move)
        else:
            told = len(contents.points) // engine.space.width
            held = [*contents.pending, *contents.early, *contents.abandoned]
            asks = dict.fromkeys(int(ask.number) for ask in held)
            self._writer = Writer(self._target, extent, told, asks)

    def _status(self) -> tuple[Any, ...] | None:
        """Return what changes whenever the file does, or None if there is no file."""
        with suppress(FileNotFoundError):
            status = self._target.stat()
            return self._target, status.st_ino, status.st_size, status.st_mtime_ns
        return None

    def bookmark(self, engine: Engine) -> Bookmark:
        """Close the file, and return where a later save of this engine can go on."""
        writer = self._writer
        assert writer is not None
        self._writer = None
        with self._errors_explained():
            writer.close()
        return Bookmark(engine.log, self._status(), writer.progress)

    def _replace(self, engine: Engine, notes: Mapping[str, Any], move: bool) -> Writer:
        """Write a whole new file and rename it, so that the path never holds a partial file."""
        target = self._target
        for leftover in target.parent.glob(f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.tmp"):
            leftover.unlink()
        temporary = target.with_name(f".{target.name}.{os.urandom(4).hex()}.tmp")
        try:
            temporary.touch(exist_ok=False)
            with suppress(OSError):  # There may be no old file, or no permissions to copy.
                temporary.chmod(target.stat().st_mode & 0o777 | 0o600)
            with closing(Writer.created(temporary)) as writer:
                writer.append(engine, notes, ())
            aside = self._move_aside() if move and self.exists() else None
            _rename(temporary, target)
            sync_folder(target.parent)
            for suffix in SIDE_FILES:  # SQLite leaves these beside a file of version 2.
                Path(f"{target}{suffix}").unlink(missing_ok=True)
        finally:
            temporary.unlink(missing_ok=True)
        if aside is not None:
            warnings.warn(
                f"{str(self.path)!r} is not this optimizer's own checkpoint, or holds results or "
                f"candidates that this optimizer lacks, so it was moved to {str(aside)!r}. To "
                "continue from it, move it back and pass resume=True. To merge it, pass its "
                "history's table with details to tell_table.",
                stacklevel=outside_level(),
            )
        return writer.reopened(target)

    def _move_aside(self) -> Path:
        target = self._target
        names = (f"{target.stem}.old{count}{target.suffix}" for count in itertools.count(1))
        aside = next(path for path in map(target.with_name, names) if not os.path.lexists(path))
        for suffix in ("", *SIDE_FILES):
            if os.path.exists(f"{target}{suffix}"):
                _rename(Path(f"{target}{suffix}"), Path(f"{aside}{suffix}"))
        return aside

    def is_due(self, told: int) -> bool:
        """Return whether a save is due, now that `told` results have come in one at a time."""
        waited = time.perf_counter() - self._saved_at
        return told <= _ALWAYS_SAVED or waited >= _MOST_UNSAVED_SECONDS

    def save(self, engine: Engine, notes: Mapping[str, Any], early: Sequence[Record] = ()) -> None:
        """Append to the file whatever the engine has gained since the last save.

        Written data survives the death of the process. Only synced data also survives a power cut,
        but a sync is slow, so not every save syncs.
        """
        _check_size(engine)
        with self._errors_explained():
            if self._writer is None or not self._writer.is_current():
                self._open(engine, notes, keep_other=True)
            assert self._writer is not None
            self._writer.append(engine, notes, early)
            started = time.perf_counter()
            if started >= self._sync_due:
                self._writer.sync()
                self._sync_due = started + (time.perf_counter() - started) / _SYNC_SHARE
        self._saved_at = time.perf_counter()

    @contextmanager
    def _errors_explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cure = "Make room, or save" if error.errno in _NO_ROOM else "Save"
            message = f"Cannot save ({error.strerror or error}). {cure} to another path"
            raise OSError(error.errno, message, str(self.path)) from error


def checked_target(path: FilePath) -> Path:
    """Return the file that `path` leads to, after checking that a file can be there."""
    target = resolved(path)
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {str(path)!r}: create its folder first.")
    if target.exists() and not target.is_file():
        raise IsADirectoryError(f"Cannot save to {str(path)!r}: give the path of a file.")
    return target


def _is_earlier_state(contents: Contents, engine: Engine) -> bool:
    """Return whether a file holds the engine's settings, and the first of its results."""
    try:
        stored = contents.results(engine.space.width)
        saved = settings.build(contents.settings, engine.space, engine.method, 0)
    except Exception:  # The file is damaged, or from another problem.
        return False
    own = engine.log.between(0, min(len(stored), engine.log.told_in_turn))
    return (
        not contents.faults
        and saved.seed == engine.seed
        and len(contents.superseded) == len(engine.log.superseded)
        and len(stored) + len(contents.early) <= engine.log.count
        and np.array_equal(own.points, stored.points, equal_nan=True)
        and np.array_equal(own.outcomes, stored.outcomes, equal_nan=True)
    )


def _has_more(contents: Contents, engine: Engine) -> bool:
    """Return whether a file may hold a result that the engine lacks."""
    if contents.faults:
        return True
    if not (contents.points.size or contents.early):
        return False
    try:
        stored = contents.results()
        if contents.early:
            early = Results.of_records(contents.early)
            stored = stored.joined(early) if len(stored) else early
    except ValueError:  # The file's arrays do not fit together.
        return True
    return bool(lacked(stored, ever_had(engine.log)))


def _rename(source: Path, target: Path) -> None:
    for _ in range(_RENAME_TRIES if os.name == "nt" else 0):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(_RENAME_SECONDS)
    source.replace(target)


def sync_folder(folder: Path) -> None:
    """Make a new name in the folder survive a power cut, on the systems that allow that."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _check_size(engine: Engine) -> None:
    if engine.log.forgotten:
        raise ValueError(
            f"The history exceeds the {MAX_SAVED_BYTES / 2**30:g} GiB that a saved optimizer may "
            "hold. Tell the best results to a new optimizer and save that."
        )
