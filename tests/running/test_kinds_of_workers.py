"""Workers of every kind treat exceptions, timeouts and repeats as a serial run does."""

import importlib
import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import pytest
from dask.distributed import Client, LocalCluster

from mras_adapters import Integer, Optimizer, Real

SPACE = {"x": Real(-5, 5)}
OBJECTIVES = """
import enum, pathlib, threading, time, uuid

class Diverged(Exception):
    def __init__(self, step, loss):
        super().__init__(f"step {step}")
        self.loss, self.lock = loss, threading.Lock()

def diverging(x):
    if x < 0:
        raise Diverged(7, x)
    return x

class Cause(enum.Enum):
    HEAT = 1

def grouping(x):
    raise ExceptionGroup("two", [ValueError(Cause.HEAT), Diverged(7, x)])

def refusing():
    raise OSError("no")

class Unloadable(Exception):
    def __reduce__(self):
        return refusing, ()

def raising_unloadable(x):
    raise Unloadable("lost")

def returning_unloadable(x):
    return Unloadable()

def exiting(x):
    raise SystemExit(3)

def marking(folder, seconds, x):
    pathlib.Path(folder, uuid.uuid4().hex).touch()
    time.sleep(seconds)
    return x
"""
KINDS = ["count", "threads", "processes", "pool", "pool.map", "a map", "dask", "dask's executor"]


@pytest.fixture(scope="module")
def objectives(tmp_path_factory):
    """Give the objectives as a module on the import path, so that spawned workers can load them."""
    folder = tmp_path_factory.mktemp("modules")
    (folder / "objectives_for_workers.py").write_text(OBJECTIVES)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield importlib.import_module("objectives_for_workers")


@pytest.fixture(scope="module")
def kinds(objectives):
    spawn = multiprocessing.get_context("spawn")
    with ExitStack() as stack:
        pool = stack.enter_context(spawn.Pool(2))
        cluster = LocalCluster(
            host="127.0.0.1", dashboard_address=None, n_workers=1, threads_per_worker=2
        )
        client = stack.enter_context(Client(stack.enter_context(cluster)))
        yield {
            "count": 2,
            "threads": stack.enter_context(ThreadPoolExecutor(2)),
            "processes": stack.enter_context(ProcessPoolExecutor(2, spawn)),
            "pool": pool,
            "pool.map": pool.map,
            "a map": lambda function, items: pool.map(function, items),
            "dask": client,
            "dask's executor": client.get_executor(),
        }


@pytest.fixture(params=KINDS)
def workers(request, kinds):
    return kinds[request.param]


@pytest.mark.slow
def test_an_exception_that_pickle_cannot_rebuild_arrives_as_itself(workers, objectives):
    def run(**options):
        return Optimizer(SPACE, seed=0).run(objectives.diverging, 8, **options).history[:]

    with pytest.warns(UserWarning, match="counts as a failure"):
        caught = [run(workers=kind, catch=objectives.Diverged) for kind in (workers, 1)]
    assert repr(caught[0]) == repr(caught[1])
    with pytest.raises(objectives.Diverged, match="step 7") as raised:
        run(workers=workers)
    assert raised.value.loss < 0


@pytest.mark.slow
def test_a_group_of_exceptions_and_an_enum_arrive_unaltered(workers, objectives):
    with pytest.raises(ExceptionGroup, match="two") as raised:
        Optimizer(SPACE, seed=0).run(objectives.grouping, 2, workers=workers)
    first, second = raised.value.exceptions
    assert first.args[0] is objectives.Cause.HEAT and type(second) is objectives.Diverged


@pytest.mark.slow
def test_an_exception_that_cannot_be_unpickled_causes_no_hang(workers, objectives):
    with pytest.raises(objectives.Unloadable, match="lost"):
        Optimizer(SPACE, seed=0).run(objectives.raising_unloadable, 2, workers=workers)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["count", "processes", "pool", "dask"])
def test_a_value_that_cannot_be_unpickled_is_an_error(kind, kinds, objectives):
    with pytest.raises(OSError, match="could not be unpickled"):
        Optimizer(SPACE, seed=0).run(objectives.returning_unloadable, 2, workers=kinds[kind])


@pytest.mark.slow
def test_an_exit_in_the_objective_ends_the_run(workers, objectives):
    with pytest.raises(SystemExit, match="3"):
        Optimizer(SPACE, seed=0).run(objectives.exiting, 4, workers=workers)


@pytest.mark.slow
def test_nothing_begins_after_the_timeout_and_what_began_is_kept(workers, objectives, tmp_path):
    objective = partial(objectives.marking, tmp_path, 0.3)
    optimizer = Optimizer(SPACE, seed=0)
    optimizer.run(objective, 40, workers=workers, batch_size=40, timeout=0.5)
    time.sleep(0.1)
    assert len(optimizer.history) == len(os.listdir(tmp_path)) < 20
    assert len(optimizer.pending) == 40 - len(optimizer.history)


@pytest.mark.slow
def test_every_repeat_of_a_noisy_point_runs(workers, objectives, tmp_path):
    objective = partial(objectives.marking, tmp_path, 0.01)
    optimizer = Optimizer({"x": Integer(0, 1)}, seed=0, noisy=True)
    optimizer.run(objective, 8, workers=workers, batch_size=8)
    assert len(os.listdir(tmp_path)) == 8


@pytest.mark.parametrize("kind", KINDS[1:])
def test_workers_that_cannot_be_ended_refuse_a_time_limit_up_front(kind, kinds, tmp_path):
    options = {"workers": kinds[kind], "evaluation_timeout": 1, "checkpoint": tmp_path / "run"}
    with pytest.raises(ValueError, match=r"evaluation_timeout.*Pass a number as workers"):
        Optimizer(SPACE).run(pytest.fail, 4, **options)
    assert os.listdir(tmp_path) == []
