import os
import subprocess
import sys
import threading
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import optuna
import pytest
from dask.distributed import Client, LocalCluster
from optuna.storages.journal import JournalFileBackend

from mras_adapters import Optimizer, Real, mras_minimize

SPACE = {"x": Real(-5, 5), "y": Real(-5, 5)}


def loss(x, y):
    return (x - 1) ** 2 + y**2


def test_a_slow_evaluation_does_not_hold_up_the_others():
    calls, others_done = [], threading.Event()

    def slow_at_first(x, y):
        calls.append(x)
        if x == calls[0]:
            assert others_done.wait(60), "the rest were not started"
        elif len(calls) == 30:
            others_done.set()
        return loss(x, y)

    with ThreadPoolExecutor(3) as pool:
        optimizer = Optimizer(SPACE, seed=0).run(slow_at_first, 30, workers=pool, in_flight=3)
    assert (len(calls), len(optimizer.history), optimizer.pending) == (30, 30, [])


@pytest.mark.parametrize("mode", [{"batch_size": 6}, {"in_flight": 6}])
def test_an_exception_keeps_finished_results_and_the_run_can_go_on(mode, tmp_path):
    optimizer, all_done = Optimizer(SPACE, seed=0), threading.Event()
    doomed = optimizer.ask(6)[0].params

    class Pool(ThreadPoolExecutor):
        futures = ()

        def submit(self, *call):
            self.futures += (super().submit(*call),)
            if len(self.futures) == 6:
                assert all(future.result() for future in self.futures[1:])
                all_done.set()
            return self.futures[-1]

    def fragile(**params):
        if params == doomed and all_done.wait(60):
            raise KeyboardInterrupt
        return loss(**params)

    with Pool(6) as pool, pytest.raises(KeyboardInterrupt):
        optimizer.run(fragile, 6, workers=pool, checkpoint=tmp_path / "saved", **mode)
    loaded = Optimizer.load(tmp_path / "saved")
    assert len(loaded.history) == 5
    assert loaded.run(loss, 6).history[0 if "batch_size" in mode else -1].params == doomed


def test_in_flight_needs_an_executor():
    with pytest.raises(ValueError, match="in_flight needs workers"):
        Optimizer(SPACE).run(loss, 5, in_flight=2)


class Counted:
    pickles = 0

    def __init__(self, array):
        self.array = array

    def __sizeof__(self):
        return self.array.nbytes

    def __reduce__(self):
        Counted.pickles += threading.current_thread() is threading.main_thread()
        return types.SimpleNamespace, (), {"array": self.array}


@pytest.mark.slow
def test_a_dask_worker_killed_mid_run_loses_nothing(tmp_path):
    def shifted(x, small, large):
        return ((x - small * large.array[3]) ** 2).sum()

    def killer(marker):
        def objective(x, y):
            if abs(x - 1) < 0.5 and not os.path.exists(marker):
                open(marker, "w").close()
                os._exit(1)
            return (x - 1) ** 2 + y**2

        return objective

    with (
        LocalCluster(
            host="127.0.0.1", dashboard_address=None, n_workers=2, threads_per_worker=1
        ) as cluster,
        Client(cluster) as client,
    ):
        batched = Optimizer(SPACE, seed=0).run(killer(tmp_path / "a"), 40, workers=client)
        streamed = Optimizer(SPACE, seed=0).run(
            killer(tmp_path / "b"), 40, workers=client, in_flight=2
        )
        small, large, options = np.ones(2), np.arange(1e5), {"maxfev": 20, "rng": 0}
        args, sent = (client.scatter(small), Counted(large)), Counted.pickles
        remote = mras_minimize(shifted, [1, 2], args, workers=client, **options)
    local = mras_minimize(shifted, [1, 2], (small, Counted(large)), **options)
    assert 0 < Counted.pickles - sent < 5
    assert sorted(os.listdir(tmp_path)) == ["a", "b"]
    assert batched.history[:] == Optimizer(SPACE, seed=0).run(loss, 40).history[:]
    assert len(streamed.history) == 40 and streamed.best.value < 0.05
    assert remote.history[:] == local.history[:]


WORKER = """
import os, sys, optuna
from optuna.storages.journal import JournalFileBackend
from mras_adapters import MRASSampler
storage = optuna.storages.JournalStorage(JournalFileBackend(sys.argv[1]))
study = optuna.load_study(study_name="s", storage=storage, sampler=MRASSampler(seed=0))
calls = []
def objective(trial):
    value = sum((trial.suggest_int(name, 0, 12) - 9) ** 2 for name in "abc")
    calls.append(value)
    if len(calls) == int(sys.argv[2]):
        os._exit(9)
    return value
print("ready", flush=True)
input()
study.optimize(objective, n_trials=20)
"""


@pytest.mark.slow
def test_four_optuna_processes_with_one_killed(tmp_path):
    path = str(tmp_path / "study.journal")
    storage = optuna.storages.JournalStorage(JournalFileBackend(path))
    sampler = optuna.samplers.RandomSampler(seed=0)
    study = optuna.create_study(study_name="s", storage=storage, sampler=sampler)
    study.optimize(lambda trial: 99 + sum(trial.suggest_int(name, 0, 12) for name in "abc"), 1)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    workers = [subprocess.Popen([sys.executable, "-c", WORKER, path, n], **pipes) for n in "0006"]
    assert all(worker.stdout.readline().strip() == b"ready" for worker in workers)
    for worker in workers:
        worker.stdin.write(b"\n")
        worker.stdin.flush()
    for worker in workers:
        worker.communicate(timeout=300)
    assert [worker.returncode for worker in workers] == [0, 0, 0, 9]
    states = [trial.state.name for trial in study.trials]
    assert (states.count("COMPLETE"), states.count("RUNNING")) == (1 + 3 * 20 + 5, 1)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 67
    assert study.best_value <= 1
