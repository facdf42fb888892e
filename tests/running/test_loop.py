"""Whatever ends a run, every evaluation that finished is in memory and in the checkpoint."""

import errno
import io
import math
import os
import random
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import mras_adapters.skopt
from mras_adapters import MRAS, Optimizer, Real, mras_minimize

SPACE = {"x0": Real(-5, 5), "x1": Real(-5, 5)}
QUICK = MRAS(screening=False)
# With the large budget in `by_run`, this many evaluations pass the Bayesian phase and reach CMA-ES.
TOTAL = 45


def loss(x):
    return float((x[0] - 1) ** 2 + x[1] ** 2)


def by_run(objective, **options):
    optimizer = Optimizer(SPACE, QUICK, seed=0, budget=10**4)
    resume = "checkpoint" in options
    return optimizer.run(lambda x0, x1: objective([x0, x1]), TOTAL, resume=resume, **options)


def by_scipy(objective, **options):
    bounds = [(-5, 5)] * 2
    return mras_minimize(objective, bounds=bounds, method=QUICK, maxfev=TOTAL, rng=0, **options)


def by_skopt(objective, **options):
    minimize, box = mras_adapters.skopt.mras_minimize, [(-5.0, 5.0)] * 2
    return minimize(objective, box, TOTAL, method=QUICK, random_state=0, **options)


def values(result):
    if hasattr(result, "func_vals"):
        return result.func_vals.tolist()
    return [item.value for item in result.history]


@contextmanager
def workers_of(kind):
    with ThreadPoolExecutor(3) as pool:
        yield {
            "serial": {},
            "executor": {"workers": pool, "batch_size": 7},
            "stream": {"workers": pool, "in_flight": 3},
            "eager map": {"workers": lambda f, xs: list(pool.map(f, xs)), "batch_size": 7},
            "lazy map": {"workers": lambda f, xs: pool.map(f, xs), "batch_size": 7},
        }[kind]


def limit_disk(monkeypatch, is_full):
    """Let no file that is opened for updating grow while `is_full()` is true."""

    class File(io.FileIO):
        def write(self, data):
            if is_full() and self.tell() + len(data) > os.fstat(self.fileno()).st_size:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data)

    def opened(path, mode="r", *args, real=Path.open, **options):
        return File(path, mode) if mode == "r+b" else real(path, mode, *args, **options)

    monkeypatch.setattr(Path, "open", opened)


CASES = [
    *((by_run, kind) for kind in ("serial", "executor", "stream", "eager map", "lazy map")),
    *((by_scipy, kind) for kind in ("serial", "executor")),
    (by_skopt, "serial"),
]


@pytest.mark.parametrize(("run", "kind"), CASES)
@pytest.mark.parametrize("fault", ["exception", "bad value", "full disk"])
def test_a_fault_at_a_random_moment_loses_nothing(run, kind, fault, tmp_path, monkeypatch):
    if run is by_skopt and fault == "full disk":
        pytest.skip("scikit-optimize saves through its own callbacks")
    finished, lock = [], threading.Lock()

    def objective(x):
        with lock:
            moments.append(x)
            if len(moments) == moment and fault == "exception":
                raise ZeroDivisionError
            if len(moments) == moment and fault == "bad value":
                return None
            finished.append(loss(x))
        return loss(x)

    limit_disk(monkeypatch, is_full=lambda: fault == "full disk" and len(moments) >= moment)
    for seed in range(4):
        moment, moments, path = random.Random(seed).randint(1, TOTAL), [], tmp_path / str(seed)
        saving = {} if run is by_skopt else {"checkpoint": path}
        finished.clear()
        error = {"exception": ZeroDivisionError, "bad value": TypeError, "full disk": OSError}
        with workers_of(kind) as options, pytest.raises(error[fault]) as caught:
            run(objective, **options, **saving)
        assert sorted(values(caught.value.partial_result)) == sorted(finished)
        if saving and fault != "full disk":
            assert sorted(values(Optimizer.load(path))) == sorted(finished)
        if saving:  # The checkpoint must be undamaged, so that the run can resume from it.
            moment = math.inf
            assert len(values(run(loss, **saving))) == TOTAL


@contextmanager
def signalled(number, moment):
    """Raise the signal `number` at the `moment`-th function call of a run.

    Calls are counted from the time when the run installs its own handler for the signal. The
    context gives a list whose only entry is the count of calls.
    """
    calls, inside = [0], [False]
    usual = signal.getsignal(number)

    def count(frame, event, argument):
        if event == "call" and not inside[0] and signal.getsignal(number) != usual:
            inside[0] = True
        if inside[0] and event == "call":
            calls[0] += 1
            if calls[0] == moment:
                signal.raise_signal(number)

    sys.setprofile(count)
    try:
        yield calls
    finally:
        sys.setprofile(None)


@pytest.mark.slow
@pytest.mark.parametrize("run", [by_run, by_scipy])
@pytest.mark.parametrize(
    ("number", "error"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)]
)
def test_a_signal_at_a_random_moment_changes_nothing(run, number, error, tmp_path):
    def objective(x):
        finished.append(loss(x))
        return finished[-1]

    handler, finished = signal.getsignal(number), []
    whole = values(run(loss))
    with signalled(number, None) as calls:
        run(loss)
    for seed in range(8):
        finished, path = [], tmp_path / str(seed)
        moment = random.Random(seed).randint(1, calls[0] * 9 // 10)
        with pytest.raises(error) as caught, signalled(number, moment):
            run(objective, checkpoint=path)
        assert values(caught.value.partial_result) == values(Optimizer.load(path)) == finished
        assert values(run(objective, checkpoint=path)) == finished == whole
    assert signal.getsignal(number) == handler


def test_ctrl_c_inside_a_plain_ask_leaves_the_same_search():
    def driven(moment):
        optimizer, calls = Optimizer(SPACE, QUICK, seed=0, budget=10**4), [0]

        def count(frame, event, argument):
            calls[0] += event == "call" and "mras_adapters/search" in frame.f_code.co_filename
            if calls[0] == moment and event == "call":
                calls[0] += 1
                raise KeyboardInterrupt

        while len(optimizer.history) < TOTAL:
            try:
                sys.setprofile(count)
                candidate = optimizer.ask()
            except KeyboardInterrupt:
                continue
            finally:
                sys.setprofile(None)
            optimizer.tell(candidate, loss(list(candidate.params.values())))
        return values(optimizer), calls[0]

    whole, calls = driven(None)
    for moment in random.Random(0).sample(range(calls // 2, calls), 25):
        assert driven(moment)[0] == whole


@pytest.mark.parametrize("run", [by_run, by_scipy, by_skopt])
def test_catch_turns_the_named_exceptions_into_failures(run):
    def objective(x):
        if x[0] < 0:
            raise ZeroDivisionError
        return loss(x)

    with pytest.warns(UserWarning, match="counts as a failure.*ZeroDivisionError"):
        found = values(run(objective, catch=ArithmeticError))
    plain = values(run(lambda x: math.nan if x[0] < 0 else loss(x)))
    assert np.isnan(found).any()
    np.testing.assert_array_equal(found, plain)
    with pytest.raises(ZeroDivisionError):
        run(objective, catch=[KeyError, OSError])
    with pytest.raises(TypeError, match="catch must hold subclasses of Exception"):
        run(objective, catch=KeyboardInterrupt)


@pytest.mark.parametrize("run", [by_run, by_scipy, by_skopt])
def test_a_timeout_ends_the_run_with_its_results(run, monkeypatch):
    class Clock:
        now = 0

        def monotonic(self):
            return self.now

    def objective(x):
        clock.now += 10
        return loss(x)

    monkeypatch.setattr("mras_adapters.running.options.time", clock := Clock())
    result = run(objective, timeout=55)
    assert values(result) == values(run(loss))[:6]
    if run is by_scipy:
        assert (result.status, result.nfev, result.success) == (6, 6, True)


def test_an_objective_can_report_all_that_tell_takes():
    def objective(x0, x1):
        if x0 < 0:
            return {"value": x0, "constraints": [-x0], "inactive": ["x1"]}
        return {"value": x0 + x1, "reports": [x0, x0 + x1], "pruned": x1 > 3}

    ran, told = Optimizer(SPACE, seed=0).run(objective, 14, batch_size=1), Optimizer(SPACE, seed=0)
    for _ in range(14):
        candidate = told.ask()
        told.tell(candidate, **objective(**candidate.params))
    assert ran.history[:] == told.history[:]
    assert {(r.feasible, len(r.params)) for r in ran.history} == {(True, 2), (False, 1)}
    with pytest.raises(ValueError, match="dict with the keys"):
        Optimizer(SPACE, seed=0).run(lambda **params: {"loss": 1}, 1)


def test_workers_that_would_idle_get_a_warning():
    with pytest.warns(UserWarning, match="batches of 1.*batch_size=4") as caught:
        mras_minimize(loss, [0, 0], maxfev=40, workers=4, timeout=0, rng=0)
    assert caught[0].filename == __file__
