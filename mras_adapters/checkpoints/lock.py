"""A file lock that allows one writer for each checkpoint, and is freed if its process dies."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path

# The seconds to wait for the lock before reporting that the checkpoint is in use.
_WAIT_SECONDS = 0.2
# A file system that has no locks answers with one of these errors.
_NO_LOCKS = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP


class InUse(RuntimeError):
    """Another run holds the lock."""


class Lock:
    """The lock on the checkpoint file `target`, held from construction until `release`.

    On a file system without locks, nothing is held.
    """

    def __init__(self, target: Path) -> None:
        import filelock  # slow to import

        self._path = target.with_name(f".{target.name}.lock")
        self._lock = filelock.FileLock(self._path, _WAIT_SECONDS, thread_local=False)
        try:
            if self._is_supported():
                self._lock.acquire()
        except filelock.Timeout:
            raise InUse(
                f"The checkpoint {str(target)!r} is in use by another run. Wait for that run to "
                "end, or give this one its own path."
            ) from None

    def _is_supported(self) -> bool:
        if sys.platform == "win32":
            return True
        import fcntl

        try:
            with self._path.open("ab") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS
        return True

    def release(self) -> None:
        """Release the lock and remove its file.

        On POSIX the file is safe to remove only while the lock is held, and filelock then refuses a
        lock on the removed file. Windows allows the removal only afterwards.
        """
        if os.name == "posix":
            self._path.unlink(missing_ok=True)
        self._lock.release()
        if os.name != "posix":
            with suppress(OSError):
                self._path.unlink()
