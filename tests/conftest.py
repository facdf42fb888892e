import multiprocessing
import os
import random
import signal
import sys
import time

# Linear algebra on small matrices is slower on several threads, especially while other test
# processes run. These variables must be set before NumPy is imported.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import numpy as np
import optuna
import pytest

from mras_adapters import CE, MARS, MRAS
from mras_adapters.checkpoints import loading
from mras_adapters.engine import Engine

# Windows and macOS start processes by this method, so the tests use it on every system.
multiprocessing.set_start_method("spawn", force=True)
optuna.logging.set_verbosity(optuna.logging.ERROR)
# A shell's background job ignores SIGINT, but the tests of Ctrl-C need Python's usual handler.
signal.signal(signal.SIGINT, signal.default_int_handler)

METHODS = {
    "mras": MRAS(),
    "ce": CE(),
    "mars": MARS(),
    "published-mras": MRAS.published(sample_size=20, quantile=0.3, max_sample_size=200),
    "published-ce": CE.published(sample_size=20, quantile=0.3, smoothing=0.4, smooth="moments"),
    "published-mars": MARS.published(step_size=0.3, exploration=0.05),
}


@pytest.fixture(autouse=True)
def closed_figures():
    """Close each test's figures, since Matplotlib warns once many are open."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(params=METHODS.values(), ids=METHODS)
def method(request):
    """Give each method in its self-setting form and in its published form.

    The published forms take small samples, so that their models are updated within a short test.
    """
    return request.param


@pytest.fixture(params=[name for name in METHODS if name.startswith("published")])
def published(request):
    """Give each method in its published form alone."""
    return METHODS[request.param]


@pytest.fixture(autouse=True)
def seed_global_generators():
    """Seed the global generators, from which most hosts draw when they are given no seed.

    `Optimizer`, `solve_tsp` and Optuna's samplers ignore these generators, and need their own seed.
    """
    np.random.seed(0)
    random.seed(0)


@pytest.fixture(scope="session")
def stored_in():
    """Give a function that reads a checkpoint into an engine.

    Use the function only to check stored fields that a loaded `Optimizer` does not show.
    """
    return lambda path: loading.load(path)[0]


@pytest.fixture
def engines(monkeypatch):
    """Give a list to which every `Engine` is added when it is constructed.

    Use the list only to check what an adapter tells its engine, where the host has no view of that.
    """
    constructed = []
    construct = Engine.__init__

    def construct_and_list(engine, *args, **options):
        construct(engine, *args, **options)
        constructed.append(engine)

    monkeypatch.setattr(Engine, "__init__", construct_and_list)
    return constructed


@pytest.fixture(scope="session")
def until():
    """Give a function that waits until a condition holds, and fails after two minutes."""

    def until(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return until
