"""Tests of tools that are built on the hosts. They are skipped without the `downstream` extra."""

import math
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import nevergrad as ng
import numpy as np
import optuna
import pytest
from sklearn import base, datasets, svm

from mras_adapters import MRASSampler, mras_minimize

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


def loss(rate, depth, kind="b"):
    return (math.log10(rate) + 2) ** 2 + (depth - 6) ** 2 / 10 + (kind != "b")


def ray_searcher(host):
    tune = pytest.importorskip("ray.tune")
    from ray.tune.search.nevergrad import NevergradSearch
    from ray.tune.search.optuna import OptunaSearch

    np.random.seed(0)
    if host == "optuna":
        searcher = OptunaSearch(sampler=MRASSampler(seed=0))
    else:
        searcher = NevergradSearch(ng.optimizers.registry["MRAS"], optimizer_kwargs={"budget": 48})
    space = {
        "rate": tune.loguniform(1e-5, 1),
        "depth": tune.randint(1, 10),
        "kind": tune.choice(["a", "b", "c"]),
    }
    searcher.set_search_properties("loss", "min", space)
    return searcher


def four_at_a_time(searcher, rounds):
    tried = []
    for first in rounds:
        running = {str(n): searcher.suggest(str(n)) for n in range(4 * first, 4 * first + 4)}
        for name, config in reversed(running.items()):
            searcher.on_trial_result(name, {"loss": loss(**config) + 1, "training_iteration": 1})
            searcher.on_trial_complete(name, {"loss": loss(**config), "training_iteration": 2})
        tried += running.values()
    return tried


@pytest.mark.parametrize("host", ["optuna", "nevergrad"])
def test_rays_searchers_learn_and_go_on_from_a_save(host, tmp_path):
    searcher, restored = ray_searcher(host), ray_searcher(host)
    four_at_a_time(searcher, range(5))
    searcher.save(str(tmp_path / "saved"))
    restored.restore(str(tmp_path / "saved"))
    later = four_at_a_time(searcher, range(5, 12))
    assert later == four_at_a_time(restored, range(5, 12))
    assert min(loss(**config) for config in later) < 0.05


@pytest.mark.parametrize(
    ("host", "logged"), [("optuna", "Sampler: MRASSampler"), ("nevergrad", "optimizer=MRAS")]
)
def test_hydras_sweepers_with_the_manuals_commands(host, logged, tmp_path):
    pytest.importorskip(f"hydra_plugins.hydra_{host}_sweeper")
    shutil.copytree(ROOT / "examples" / "hydra", tmp_path, dirs_exist_ok=True)
    page = (ROOT / "docs" / "downstream.md").read_text(encoding="utf-8")
    command = shlex.split(re.search(rf"python (train.py -m hydra/sweeper={host} .*)", page)[1])
    assert logged in subprocess.check_output([sys.executable, *command], cwd=tmp_path, text=True)
    (results,) = tmp_path.glob("multirun/*/*/optimization_results.yaml")
    assert float(re.search(r"best_(?:value|evaluated_result): (.*)", results.read_text())[1]) < 0.15


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_optuna_search_cv_and_its_clone():
    integration = pytest.importorskip("optuna_integration")
    study = optuna.create_study(sampler=MRASSampler(seed=0), direction="maximize")
    space = {"gamma": optuna.distributions.FloatDistribution(1e-9, 1e6, log=True)}
    search = integration.OptunaSearchCV(
        svm.SVC(), space, study=study, n_trials=12, cv=2, random_state=0
    )
    twin, data = base.clone(search), datasets.load_iris(return_X_y=True)
    assert search.fit(*data).best_score_ > 0.93
    assert twin.fit(*data).best_params_ == search.best_params_
    assert "mras_adapters" in search.trials_[-1].system_attrs


def test_lmfit_fits_a_decay_of_picoseconds():
    lmfit = pytest.importorskip("lmfit")
    times = np.linspace(0, 1e-10, 30)

    def residuals(p):
        with np.errstate(all="ignore"):
            curve = p["a"] * np.exp(-times / p["tau"])
        return np.nan_to_num(curve - 12 * np.exp(-times / 2e-11)).clip(-1e50, 1e50)

    fitter = lmfit.Minimizer(residuals, lmfit.create_params(a=10, tau=5e-11))
    result = fitter.scalar_minimize(method=mras_minimize, options={"maxfev": 300, "rng": 0})
    assert result.success
    assert result.params.valuesdict() == pytest.approx({"a": 12, "tau": 2e-11}, rel=1e-6, abs=0)


def test_the_optunahub_folder_loads_and_its_example_runs(monkeypatch):
    pytest.importorskip("optunahub")
    monkeypatch.chdir(ROOT / "examples" / "optunahub")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    readme, names = Path("samplers/mras/README.md").read_text(encoding="utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], names)
    assert type(names["sampler"]) is MRASSampler
    assert names["study"].best_value < 0.01
