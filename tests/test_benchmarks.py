"""Every benchmark still runs. These tests need the `benchmarks` extra."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("ioh")
pytestmark = pytest.mark.slow
sys.path.append(str(Path(__file__).parents[1]))
command = importlib.import_module("examples.benchmarks.__main__")
suites = importlib.import_module("examples.benchmarks.changes.suites")


@pytest.mark.parametrize("name", command.COMMANDS)
def test_every_command_shows_its_help(name, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["benchmarks", name, "--help"])
    with pytest.raises(SystemExit, match="0"):
        command.main()
    assert f"benchmarks {name} [-h] [--results" in " ".join(capsys.readouterr().out.split())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", sorted(suites.SUITES.keys() - suites.NEED_DATA))
def test_every_suite_plays_a_run(name, monkeypatch, tmp_path):
    monkeypatch.delenv("YAHPO_DATA", raising=False)
    monkeypatch.chdir(tmp_path)
    suite = suites.SUITES[name]
    with np.errstate(all="ignore"):
        measures = suite.shortened().play(suite.tasks[0], 0)
    assert len(measures) == len(suite.measures) and np.isfinite(measures).all()
