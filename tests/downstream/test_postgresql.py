"""Several processes share a study through a real PostgreSQL server, if a server is installed."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import optuna
import pytest

WORKER = """
import sys, optuna
from mras_adapters import MRASSampler
study = optuna.load_study(study_name="s", storage=sys.argv[1], sampler=MRASSampler(seed=0))
print("ready", flush=True)
input()
study.optimize(lambda trial: sum((trial.suggest_int(n, 0, 7) - 5) ** 2 for n in "ab"), n_trials=12)
"""

pytestmark = pytest.mark.slow


@pytest.fixture
def url():
    pytest.importorskip("psycopg")
    installed = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), shutil.which("initdb")]
    if installed[0] is None:
        pytest.skip("there is no PostgreSQL server")
    programs = Path(installed[0]).parent
    user = "nobody" if os.geteuid() == 0 else None  # The server refuses to run as root.
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            command = [programs / program, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "--username=tester", "--auth=trust", "--no-sync", "--encoding=UTF8")
        options = f"-h 127.0.0.1 -p {port} -k '' -F"
        try:
            run("pg_ctl", "--wait", "--log=log", f"--options={options}", "start")
            yield f"postgresql+psycopg://tester@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "--wait", "--mode=immediate", "stop")


def test_four_processes_share_a_study_without_a_duplicate(url):
    study = optuna.create_study(study_name="s", storage=url)
    study.enqueue_trial({"a": 0, "b": 0})
    study.optimize(lambda trial: 50 + sum(trial.suggest_int(name, 0, 7) for name in "ab"), 1)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    workers = [subprocess.Popen([sys.executable, "-c", WORKER, url], **pipes) for _ in range(4)]
    assert all(worker.stdout.readline().strip() == b"ready" for worker in workers)
    for worker in workers:
        worker.stdin.write(b"\n")
        worker.stdin.flush()
    for worker in workers:
        worker.communicate(timeout=300)
    assert [worker.returncode for worker in workers] == [0] * 4
    assert len({(trial.params["a"], trial.params["b"]) for trial in study.trials}) == 49
    assert study.best_value == 0
