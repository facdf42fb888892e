"""One writer for each checkpoint, by a lock that ends with its process."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path

from .database import connect


class Lock:
    """An exclusive transaction on an empty side file: SQLite knows each system's file locks."""

    def __init__(self, target: Path) -> None:
        self._path = target.with_name(f".{target.name}.lock")
        while not self._acquire(target):
            pass

    def _acquire(self, target: Path) -> bool:
        """False if the last holder removed the file meanwhile, so that the lock means nothing."""
        # Never open a file that exists: closing it would end this process's locks on it.
        with suppress(FileExistsError):
            os.close(os.open(self._path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o666))
        before = self._identity()
        self._connection = connect(self._path, "rwc", timeout=0.2)
        try:
            self._connection.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE;")
        except sqlite3.OperationalError as error:
            self._connection.close()
            if error.sqlite_errorname != "SQLITE_BUSY":
                raise
            raise RuntimeError(
                f"The checkpoint {str(target)!r} is in use by another run. Wait for that run to "
                "end, or give this one its own path."
            ) from None
        if before is not None and before == self._identity():
            return True
        self._connection.close()
        return False

    def _identity(self) -> int | None:
        with suppress(FileNotFoundError):
            return self._path.stat().st_ino
        return None

    def release(self) -> None:
        try:
            self._path.unlink(missing_ok=True)
        except OSError:  # Windows removes no file that is open
            self._connection.close()
            with suppress(OSError):
                self._path.unlink()
        self._connection.close()
