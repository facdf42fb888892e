"""A run that is cut off during parallel work, and resumed, equals the unbroken run."""

import queue
import random
import shutil
import subprocess
import sys
import time
import types
from concurrent.futures import Future
from contextlib import contextmanager
from unittest import mock

import pytest

from mras_adapters import MRAS, Optimizer, Real, mras_minimize

SPACE = {"x": Real(-5, 5), "y": Real(-5, 5)}
TOTAL = 70


def loss(x):
    return float((x[0] - 1) ** 2 + 3 * (x[1] - x[0]) ** 2)


def by_run(objective, method, **options):
    optimizer = Optimizer(SPACE, method, seed=0, budget=10**4)
    optimizer.run(lambda x, y: objective([x, y]), TOTAL, resume="checkpoint" in options, **options)
    return optimizer.history[:]


def by_scipy(objective, method, **options):
    limit = {"type": "ineq", "fun": lambda x: 4 - x[0]}
    problem = {"bounds": [(-5, 5)] * 2, "constraints": limit, "method": method, "rng": 0}
    result = mras_minimize(objective, maxfev=TOTAL, **problem, **options)
    return [result.nfev, result.nit, *map(repr, result.history)]


@contextmanager
def shuffling(seed):
    """Give an executor that finishes a randomly chosen evaluation whenever the run waits."""
    rng, waiting = random.Random(seed), {}

    class Ended(queue.SimpleQueue):
        def get(self, timeout):
            future = rng.choice([future for future in waiting if not future.cancelled()])
            function, *args = waiting.pop(future)
            future.set_result(function(*args))

    def submit(*call):
        waiting[future := Future()] = call
        return future

    with mock.patch("queue.SimpleQueue", Ended):
        yield types.SimpleNamespace(submit=submit)


@pytest.mark.slow
@pytest.mark.parametrize("run", [by_run, by_scipy])
def test_a_kill_while_results_are_out_of_order(run, method, tmp_path):
    def copying(x):
        calls.append(x)
        if len(calls) in moments:
            shutil.copy(tmp_path / "run", tmp_path / str(len(calls)))
        return loss(x)

    calls, moments = [], random.Random(0).sample(range(2, TOTAL), 4)
    whole = run(loss, method)
    with shuffling(0) as workers:
        assert run(copying, method, workers=workers, checkpoint=tmp_path / "run") == whole
    for moment in moments:
        counted = mock.Mock(side_effect=loss)
        assert run(counted, method, checkpoint=tmp_path / str(moment)) == whole
        assert counted.call_count == TOTAL - moment + 1


def test_an_exception_while_results_are_out_of_order(method):
    def fragile(x, y):
        calls.append(x)
        if len(calls) % 17 == 0:
            raise ZeroDivisionError
        return loss([x, y])

    optimizer, calls = Optimizer(SPACE, method, seed=0, budget=10**4), []
    for seed in range(4):
        with pytest.raises(ZeroDivisionError), shuffling(seed) as workers:
            optimizer.run(fragile, TOTAL, workers=workers)
        assert len(optimizer.history) == len(calls) - seed - 1
        assert optimizer.best is not None
    assert optimizer.run(fragile, TOTAL).history[:] == by_run(loss, method)


SCRIPT = """
import sys, time
from concurrent.futures import ThreadPoolExecutor
from mras_adapters import MRAS, Optimizer, Real
def objective(x):
    with open(sys.argv[1] + ".calls", "a") as calls:
        print(x, file=calls)
    time.sleep(0.01 + x % 0.02)
    return (x - 1) ** 2
optimizer = Optimizer({"x": Real(-5, 5)}, MRAS.published(sample_size=20), seed=0)
optimizer.run(objective, 90, workers=ThreadPoolExecutor(3), checkpoint=sys.argv[1], resume=True)
"""


@pytest.mark.slow
def test_real_kills_at_random_moments_repeat_only_what_was_running(tmp_path):
    path, calls = tmp_path / "run", tmp_path / "run.calls"
    calls.touch()
    rng = random.Random(0)
    for count in sorted(rng.sample(range(1, 70), 3)):
        with subprocess.Popen([sys.executable, "-c", SCRIPT, path]) as process:
            while calls.read_text().count("\n") < count and process.poll() is None:
                time.sleep(0.002)
            time.sleep(rng.uniform(0, 0.02))
            process.kill()
    subprocess.run([sys.executable, "-c", SCRIPT, path], check=True)
    whole = Optimizer({"x": Real(-5, 5)}, MRAS.published(sample_size=20), seed=0)
    assert Optimizer.load(path).history[:] == whole.run(lambda x: (x - 1) ** 2, 90).history[:]
    assert len(calls.read_text().split()) <= 90 + 3 * 3
