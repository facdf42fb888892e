import multiprocessing
import os
import signal

# Small matrices run slower on several threads, above all beside other test processes.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import optuna
import pytest

from mras_adapters import CE, MARS, MRAS

multiprocessing.set_start_method("spawn", force=True)  # as on Windows and macOS
optuna.logging.set_verbosity(optuna.logging.ERROR)
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it

METHODS = {
    "mras": MRAS(),
    "ce": CE(),
    "mars": MARS(),
    "published-mras": MRAS.published(sample_size=20, quantile=0.3, max_sample_size=200),
    "published-ce": CE.published(sample_size=20, quantile=0.3, smoothing=0.4, smooth="moments"),
    "published-mars": MARS.published(step_size=0.3, exploration=0.05),
}


@pytest.fixture(params=METHODS.values(), ids=METHODS)
def method(request):
    """Each method in both forms, the published ones small enough to update within a test."""
    return request.param
