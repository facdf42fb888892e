"""One writer for each checkpoint, by a lock that ends with its process."""

import os
from contextlib import suppress
from pathlib import Path

_WAIT_SECONDS = 0.2


class Lock:
    def __init__(self, target: Path) -> None:
        import filelock  # slow to import

        self._path = target.with_name(f".{target.name}.lock")
        self._lock = filelock.FileLock(self._path, _WAIT_SECONDS, thread_local=False)
        try:
            while not self._acquire():
                pass
        except filelock.Timeout:
            raise RuntimeError(
                f"The checkpoint {str(target)!r} is in use by another run. Wait for that run to "
                "end, or give this one its own path."
            ) from None

    def _acquire(self) -> bool:
        """False if the last holder removed the file meanwhile, so that the lock means nothing."""
        with suppress(FileExistsError):
            os.close(os.open(self._path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o666))
        before = self._inode()
        self._lock.acquire()
        if before is not None and before == self._inode():
            return True
        self._lock.release()
        return False

    def _inode(self) -> int | None:
        with suppress(FileNotFoundError):
            return self._path.stat().st_ino
        return None

    def release(self) -> None:
        """The file goes too. POSIX may remove it only while it is held, and Windows only after."""
        if os.name == "posix":
            self._path.unlink(missing_ok=True)
        self._lock.release()
        if os.name != "posix":
            with suppress(OSError):
                self._path.unlink()
