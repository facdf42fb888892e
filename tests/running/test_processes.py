"""Real worker processes, and real kills."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor

import psutil
import pytest

from mras_adapters import Optimizer, Real

SPACE = {"x": Real(-5, 5)}
pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_closures_run_and_the_result_does_not_depend_on_the_workers():
    def run(workers):
        return Optimizer(SPACE, seed=0).run(lambda x: (x - shift) ** 2, 20, workers=workers)

    shift = 2
    assert run(2).history[:] == run(None).history[:]


@pytest.mark.skipif(sys.platform != "linux", reason="only there is fork the usual way")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_an_objective_that_cannot_be_pickled_is_inherited():
    lock = threading.Lock()
    optimizer = Optimizer(SPACE).run(lambda x: lock.locked() + os.getpid(), 4, workers=2)
    assert len({result.value for result in optimizer.history} - {os.getpid()}) == 2


def test_a_crashed_worker_costs_one_evaluation(tmp_path):
    optimizer, crashed = Optimizer(SPACE, seed=0), tmp_path / "crashed"
    slow, doomed, *_ = [candidate.params["x"] for candidate in optimizer.ask(6)]

    def objective(x):
        if x == doomed:
            crashed.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        while x == slow and not crashed.exists():
            time.sleep(0.01)
        time.sleep(0.3 * (x == slow))  # its neighbour dies meanwhile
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
import os, pathlib, signal, sys, time
from mras_adapters import Optimizer, Real
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
folder = pathlib.Path(sys.argv[1])
optimizer = Optimizer({"x": Real(-5, 5)}, seed=0)
asked = [candidate.params["x"] for candidate in optimizer.ask(8)]
def objective(x):
    (folder / f"began {asked.index(x)} {os.getpid()}").touch()
    time.sleep(600 * (asked.index(x) in (0, 3)))
    return x
optimizer.run(objective, 8, workers=2, batch_size=8, checkpoint=folder / "run")
"""


@pytest.mark.parametrize(
    ("number", "send", "status"),
    [
        (signal.SIGINT, os.killpg, -signal.SIGINT),
        (signal.SIGTERM, os.kill, 128 + signal.SIGTERM),
        (signal.SIGKILL, os.kill, -signal.SIGKILL),
    ],
    ids=["Ctrl-C", "SIGTERM", "SIGKILL"],
)
def test_a_stopped_run_ends_its_workers_and_keeps_what_finished(number, send, status, tmp_path):
    def began():
        return dict(map(int, path.name.split()[1:]) for path in tmp_path.glob("began *"))

    def has_ended(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    command = [sys.executable, "-c", SCRIPT, tmp_path]
    parent = subprocess.Popen(command, start_new_session=True, stderr=subprocess.DEVNULL)
    try:
        until(lambda: len(began()) == 4)  # the first hangs, two finish, and the fourth hangs
        with pytest.raises(RuntimeError, match="in use by another run"):
            Optimizer(SPACE).save(tmp_path / "run")
        send(parent.pid, number)
        assert parent.wait(120) == status
        until(lambda: all(map(has_ended, began().values())))
    finally:
        parent.kill()
    assert sorted(began()) == [0, 1, 2, 3]
    resumed = Optimizer(SPACE).run(lambda x: 9, 8, checkpoint=tmp_path / "run", resume=True)
    asked = [candidate.params["x"] for candidate in Optimizer(SPACE, seed=0).ask(8)]
    assert [result.value for result in resumed.history] == [*asked[1:3], *[9] * 6]
    assert [path.name for path in tmp_path.iterdir() if "began" not in path.name] == ["run"]
