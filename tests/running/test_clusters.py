"""What a cluster's scheduler, processes and file systems do to a run costs no result."""

import errno
import importlib
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import loky
import psutil
import pytest

from mras_adapters import MARS, Optimizer, Real

SPACE = {"x": Real(-5, 5)}
if os.name != "posix":
    pytest.skip("uses POSIX signals, terminals and locks", allow_module_level=True)

START = """
import multiprocessing, os, pathlib, signal, sys, threading, time
from mras_adapters import Optimizer, Real
folder = pathlib.Path(sys.argv[1])
optimizer = Optimizer({"x": Real(-5, 5)}, seed=0)
"""


@pytest.fixture
def started(tmp_path):
    """Give a function that starts a script, which is killed when the test ends."""
    processes = []

    def started(text, *arguments, **options):
        script = tmp_path / "script.py"
        script.write_text(START + text)
        command = [sys.executable, script, tmp_path, *arguments]
        processes.append(subprocess.Popen(command, **options))
        return processes[-1]

    yield started
    for process in processes:
        process.kill()
        process.wait()


NESTED = """
def square(x):
    return x * x
def objective(x):
    with multiprocessing.get_context(sys.argv[2] or None).Pool(1) as pool:
        return pool.apply(square, (x,))
if __name__ == "__main__":
    history = optimizer.run(objective, 2, workers=2).history
    assert [result.value for result in history] == [r.params["x"] ** 2 for r in history]
"""


@pytest.mark.slow
@pytest.mark.parametrize("start_method", ["spawn", "forkserver", ""])
def test_an_objective_may_start_processes_of_its_own(start_method, started):
    assert started(NESTED, start_method).wait(120) == 0


AFTER_OPENMP = """
import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits
data, lock = np.random.default_rng(0).random((300, 4)), threading.Lock()
def objective(x):
    with lock, threadpool_limits(2, "openmp"):
        return HistGradientBoostingRegressor(max_iter=2).fit(data, data[:, 0]).n_iter_ + x
objective(0)
assert len(optimizer.run(objective, 2, workers=2).history) == 2
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only there is fork the usual way")
def test_a_forked_worker_can_use_openmp_after_its_parent(started):
    assert started(AFTER_OPENMP, env={**os.environ, "OMP_NUM_THREADS": "2"}).wait(120) == 0


BOUND_TO_THE_THREAD = """
import sqlite3
database, own = sqlite3.connect(":memory:"), threading.local()
own.offset = 3
def objective(x):
    return database.execute("select ? * 2", (x,)).fetchone()[0] + own.offset
history = optimizer.run(objective, 4, workers=2).history
assert [result.value for result in history] == [2 * result.params["x"] + 3 for result in history]
"""

DEEP_STACK = """
import resource
if sys.argv[-1] != "unlimited":  # A thread's stack size is fixed when the process starts.
    resource.setrlimit(resource.RLIMIT_STACK, (resource.RLIM_INFINITY,) * 2)
    os.execv(sys.executable, [*sys.orig_argv, "unlimited"])
sys.setrecursionlimit(10**6)
lock = threading.Lock()
def depth(left):  # `max` and `map` put C frames between the calls, a few megabytes in all.
    return left and 1 + max(map(depth, [left - 1]))
def objective(x):
    with lock:
        return depth(LEVELS) + x
LEVELS = 20_000 if sys.version_info < (3, 12) else 100
assert len(optimizer.run(objective, 2, workers=2).history) == 2
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only there is fork the usual way")
@pytest.mark.parametrize("script", [BOUND_TO_THE_THREAD, DEEP_STACK], ids=["locals", "stack"])
def test_a_forked_worker_is_a_copy_of_the_calling_thread(script, started):
    assert started(script).wait(120) == 0


AT_A_TERMINAL = """
import fcntl, termios
fcntl.ioctl(0, termios.TIOCSCTTY, 0)
def objective(x):
    with open("/dev/tty", "rb", buffering=0) as terminal:
        termios.tcsetattr(terminal, termios.TCSANOW, termios.tcgetattr(terminal))
        try:
            terminal.read(1)
        except OSError:
            return x
assert len(optimizer.run(objective, 2, workers=2).history) == 2
"""


@pytest.mark.slow
def test_a_worker_that_uses_the_terminal_is_not_stopped(started):
    ends = os.openpty()
    try:
        assert started(AT_A_TERMINAL, stdin=ends[1], start_new_session=True).wait(120) == 0
    finally:
        for end in ends:
            os.close(end)


DYING = """
import os
def objective(doomed, x):
    if x == doomed:
        os._exit(9)
    return x
"""


@pytest.mark.slow
@pytest.mark.parametrize("kind", [multiprocessing.Pool, ProcessPoolExecutor])
def test_a_death_in_the_callers_workers_ends_the_run_and_fails_no_point(
    kind, tmp_path, monkeypatch
):
    (tmp_path / "dying.py").write_text(DYING)
    monkeypatch.syspath_prepend(tmp_path)
    dying = importlib.import_module("dying")

    optimizer = Optimizer(SPACE, seed=0)
    asked = [candidate.params["x"] for candidate in optimizer.ask(6)]
    with kind(1) as workers, pytest.raises(BrokenExecutor, match=r"died|abruptly") as raised:
        objective = partial(dying.objective, asked[3])
        optimizer.run(objective, 20, workers=workers, batch_size=6, catch=Exception)
    # A pool replaces its worker, which may finish later points before the run notices the death.
    kept = [result.value for result in raised.value.partial_result.history]
    left = [candidate.params["x"] for candidate in optimizer.pending]
    assert (kept[:3], left[0], sorted(kept + left)) == (asked[:3], asked[3], sorted(asked))


WAITING = """
def objective(x):
    (folder / f"began {os.getpid()}").touch()
    time.sleep(600)
optimizer.run(objective, 8, workers=2, catch=Exception, checkpoint=folder / "run")
"""


@pytest.mark.slow
def test_points_stay_pending_if_sigterm_reaches_the_workers_first(started, until, tmp_path):
    parent = started(WAITING)
    until(lambda: len([*tmp_path.glob("began *")]) == 2)
    workers = [psutil.Process(int(path.name.split()[1])) for path in tmp_path.glob("began *")]
    for worker in workers:
        worker.terminate()
    until(lambda: not any(worker.is_running() for worker in workers))
    parent.terminate()
    assert parent.wait(120) == 128 + signal.SIGTERM
    loaded = Optimizer.load(tmp_path / "run")
    assert not loaded.history and len(loaded.pending) >= 2


def test_results_are_saved_while_many_points_are_still_being_asked(tmp_path):
    """The first 64 asks take far longer than the first evaluations do."""

    def objective(x):
        calls.append(x)
        if len(calls) == 64:
            saved.append((tmp_path / "run").read_text().count(" result "))
        return x**2

    def slow_constraint(params):
        time.sleep(0.002)
        return True

    calls, saved = [], []
    optimizer = Optimizer(SPACE, MARS.published(), seed=0, constraints=[slow_constraint])
    with ThreadPoolExecutor(1) as workers:
        optimizer.run(objective, 70, workers=workers, in_flight=64, checkpoint=tmp_path / "run")
    assert saved[0] > 50


def failing_with(number):
    def failing(*args, **options):
        raise OSError(number, os.strerror(number))

    return failing


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_or_permissions_holds_a_checkpoint(
    number, tmp_path, monkeypatch
):
    monkeypatch.setattr("fcntl.flock", failing_with(number))
    monkeypatch.setattr(Path, "chmod", failing_with(errno.EPERM))
    Optimizer(SPACE).save(tmp_path / "run")
    Optimizer(SPACE).save(tmp_path / "run")
    Optimizer(SPACE).run(lambda x: x, 5, checkpoint=tmp_path / "run", resume=True)
    assert len(Optimizer.load(tmp_path / "run").history) == 5
    assert os.listdir(tmp_path) == ["run"]


def process_number(x):
    time.sleep(0.05)  # A second worker would have time to take a point.
    return os.getpid()


@pytest.mark.parametrize("cores", [1, 2])
def test_all_cores_means_those_that_the_process_may_use(monkeypatch, cores):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", str(cores))
    optimizer = Optimizer(SPACE, seed=0).run(process_number, 16, workers=-1, batch_size=8)
    assert len({result.value for result in optimizer.history}) == loky.cpu_count() <= cores
