"""These tests start real worker processes, and end them with real signals."""

import math
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor

import psutil
import pytest

from mras_adapters import Optimizer, Real, mras_minimize

SPACE = {"x": Real(-5, 5)}
if os.name != "posix":
    pytest.skip("sends POSIX signals", allow_module_level=True)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_closures_run_and_the_result_does_not_depend_on_the_workers():
    def run(workers):
        return Optimizer(SPACE, seed=0).run(lambda x: (x - shift) ** 2, 20, workers=workers)

    shift = 2
    assert run(2).history[:] == run(None).history[:]


@pytest.mark.skipif(sys.platform != "linux", reason="only there is fork the usual way")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_an_objective_that_cannot_be_pickled_is_inherited():
    lock = threading.Lock()
    optimizer = Optimizer(SPACE, seed=0).run(lambda x: lock.locked() + os.getpid(), 4, workers=2)
    assert len({result.value for result in optimizer.history} - {os.getpid()}) == 2


@pytest.mark.slow
def test_a_crashed_worker_costs_one_evaluation(tmp_path):
    optimizer, crashed = Optimizer(SPACE, seed=0), tmp_path / "crashed"
    slow, doomed, *_ = [candidate.params["x"] for candidate in optimizer.ask(6)]

    def objective(x):
        if x == doomed:
            crashed.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        while x == slow and not crashed.exists():
            time.sleep(0.01)
        time.sleep(0.3 * (x == slow))  # The other worker dies during this pause.
        return x

    options = {"workers": 2, "batch_size": 6, "checkpoint": tmp_path / "run"}
    with pytest.raises(BrokenExecutor):
        optimizer.run(objective, 6, **options)
    assert Optimizer.load(tmp_path / "run").history[0].value == slow
    with pytest.warns(UserWarning, match="counts as a failure"):
        optimizer.run(objective, 8, catch=BrokenExecutor, **options)
    failed = [r.params["x"] for r in optimizer.history if r.value != r.params["x"]]
    assert (failed, len(optimizer.history)) == ([doomed], 8)


SCRIPT = """
import os, pathlib, signal, subprocess, sys
from mras_adapters import Optimizer, Real
# A shell's background job ignores SIGINT, so Python's usual handler is restored.
signal.signal(signal.SIGINT, signal.default_int_handler)
folder = pathlib.Path(sys.argv[1])
optimizer = Optimizer({"x": Real(-5, 5)}, seed=0)
asked = [candidate.params["x"] for candidate in optimizer.ask(8)]
def objective(x):
    place, pids = asked.index(x), [os.getpid()]
    if place in (0, 3):  # Start a child in its own process session, and an orphaned process.
        pids.append(subprocess.Popen(["sleep", "600"], start_new_session=True).pid)
        pids.append(int(subprocess.getoutput("sleep 600 > /dev/null 2>&1 & echo $!")))
    (folder / " ".join(map(str, ["began", place, *pids]))).touch()
    # The sum is a single long call, which never releases the GIL.
    return sum(range(10**11)) if place in (0, 3) else x
optimizer.run(objective, 8, workers=2, batch_size=8, checkpoint=folder / "run")
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "send", "status"),
    [
        (signal.SIGINT, os.killpg, -signal.SIGINT),
        (signal.SIGTERM, os.kill, 128 + signal.SIGTERM),
        (signal.SIGKILL, os.kill, -signal.SIGKILL),
    ],
    ids=["Ctrl-C", "SIGTERM", "SIGKILL"],
)
def test_a_stopped_run_ends_its_workers_and_keeps_what_finished(
    number, send, status, until, tmp_path
):
    def began():
        names = (map(int, path.name.split()[1:]) for path in tmp_path.glob("began *"))
        return {place: pids for place, *pids in names}

    command = [sys.executable, "-c", SCRIPT, tmp_path]
    parent = subprocess.Popen(command, start_new_session=True, stderr=subprocess.DEVNULL)
    try:
        # The first evaluation hangs, the next two finish, and the fourth hangs.
        until(lambda: len(began()) == 4)
        with pytest.raises(RuntimeError, match="in use by another run"):
            Optimizer(SPACE).save(tmp_path / "run")
        send(parent.pid, number)
        assert parent.wait(120) == status
        until(lambda: all(has_ended(pid) for pids in began().values() for pid in pids))
    finally:
        parent.kill()
    assert sorted(began()) == [0, 1, 2, 3]
    # This optimizer has no seed, because a resumed run must take the seed from its file.
    resumed = Optimizer(SPACE).run(lambda x: 9, 8, checkpoint=tmp_path / "run", resume=True)
    asked = [candidate.params["x"] for candidate in Optimizer(SPACE, seed=0).ask(8)]
    assert [result.value for result in resumed.history] == [9, *asked[1:3], *[9] * 5]
    assert [path.name for path in tmp_path.iterdir() if "began" not in path.name] == ["run"]


SLOW_START = """
import pathlib, sys
sys.path.insert(0, sys.argv[1])
import slow
from mras_adapters import Optimizer, Real
pathlib.Path(sys.argv[1], "armed").touch()
Optimizer({"x": Real(-5, 5)}, seed=0).run(slow.objective, 4, workers=2)
"""
SLOW_IMPORT = """
import os, pathlib, time
folder = pathlib.Path(__file__).parent
if (folder / "armed").exists():
    (folder / f"busy {os.getpid()}").touch()
    time.sleep(600)
def objective(x):
    return x
"""
SLOW_END = """
import os, pathlib, sys, threading, time
from mras_adapters import Optimizer, Real
folder = pathlib.Path(sys.argv[1])
def linger():
    threading.main_thread().join()
    (folder / f"busy {os.getpid()}").touch()
    time.sleep(600)
def objective(x):
    threading.Thread(target=linger).start()
    return x
Optimizer({"x": Real(-5, 5)}, seed=0).run(objective, 2, workers=2)
"""


@pytest.mark.slow
@pytest.mark.parametrize("script", [SLOW_START, SLOW_END], ids=["start", "stop"])
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_signal_works_while_workers_start_and_stop(script, name, until, tmp_path):
    (tmp_path / "slow.py").write_text(SLOW_IMPORT)
    number = getattr(signal, name)
    with subprocess.Popen([sys.executable, "-c", script, tmp_path]) as parent:
        try:
            until(lambda: any(tmp_path.glob("busy *")))
            family = [child.pid for child in psutil.Process(parent.pid).children(recursive=True)]
            parent.send_signal(number)
            assert parent.wait(120) in (128 + number, -number)
            until(lambda: all(map(has_ended, family)))
        finally:
            parent.kill()


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_an_evaluation_that_hangs_is_ended_with_its_children(workers, until, tmp_path):
    optimizer = Optimizer(SPACE, seed=0)
    stuck = optimizer.ask(2)[1].params["x"]

    def objective(x):
        if x == stuck:
            child = subprocess.Popen(["sleep", "600"])
            (tmp_path / f"{os.getpid()} {child.pid}").touch()
            sum(range(10**11))
        return x**2

    with pytest.warns(UserWarning, match=r"failure.*evaluation_timeout=1.5 seconds"):
        optimizer.run(objective, 12, workers=workers, evaluation_timeout=1.5)
    (marker,) = tmp_path.iterdir()
    until(lambda: all(has_ended(int(pid)) for pid in marker.name.split()))
    plain = Optimizer(SPACE, seed=0)
    plain.ask(2)
    plain.run(lambda x: math.nan if x == stuck else x**2, 12)
    assert repr(optimizer.history[:]) == repr(plain.history[:])


@pytest.mark.slow
def test_mras_minimize_goes_on_past_a_start_that_hangs():
    def fun(x):
        time.sleep(600 * (x[0] == 3))
        return (x[0] - 1) ** 2

    with pytest.warns(UserWarning, match="evaluation_timeout"):
        result = mras_minimize(fun, [3], bounds=[(0, 4)], maxfev=30, evaluation_timeout=1, rng=0)
    assert (result.nfev, result.fun) == (30, pytest.approx(0, abs=1e-2))
