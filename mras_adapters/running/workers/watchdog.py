"""A watchdog that kills the worker processes and their descendants once their parent has died.

The watchdog runs this file as a script, in a process of its own. A thread in the worker could not
do the job: it would need the GIL, which a long call into C never gives up. This file imports
nothing from the package, so that the watchdog starts quickly.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress

import psutil

_POLL_SECONDS = 0.1


def end_tree(pid: int) -> None:
    """Kill a process, its descendants, and the orphans that are still in its process group."""
    doomed = []
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        doomed = [*root.children(recursive=True), root]
    for process in doomed:
        if process.pid != os.getpid():
            with suppress(psutil.Error):
                process.kill()
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)


class Watchdog:
    """The parent's handle on the watchdog process."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, str(os.getpid())],
            stdin=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,  # so that it outlives a kill of the parent's whole group
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def watch(self, pids: Iterable[int]) -> None:
        """Give the watchdog the process ids to kill, which replace those given before."""
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.write(" ".join(map(str, pids)).encode() + b"\n")

    def close(self) -> None:
        self.watch([])
        self._process.kill()
        self._process.communicate()


def _main() -> None:
    pids: list[int] = []

    def follow() -> None:
        for line in sys.stdin:
            pids[:] = map(int, line.split())

    # On Windows, Python may be started through a launcher, which is then this process's parent.
    parent = int(sys.argv[1]) if os.name == "posix" else os.getppid()
    reader = threading.Thread(target=follow, daemon=True)
    reader.start()
    # The pipe closes when the parent dies, unless a fork of the parent has inherited the pipe. So
    # the parent's process id is checked as well.
    while reader.is_alive() and os.getppid() == parent:
        reader.join(_POLL_SECONDS)
    reader.join(_POLL_SECONDS)  # for the lines that are still in the pipe
    for pid in pids:
        end_tree(pid)
    os._exit(0)


if __name__ == "__main__":
    _main()
