"""These tests run every example, and every Python snippet of the README and the docs."""

import dataclasses
import importlib
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mras_adapters
from mras_adapters import CE, MARS, MRAS, Custom, Optimizer

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    "quickstart": r"default: 0\.\d+\n +MRASSampler: 0\.0\d+",
    "boosting_with_pruner": r"loss: 0\.0\d+, with [1-9]\d? of 40 trials pruned",
    # SciPy's curve_fit finds the same height, rate and background.
    "curve_fit": r"Height 900, rate 0\.0081, background 42\n\d{2,3} eval",
    "inventory": r"below [1-3]\d, and fill up to \d\d\nDaily cost: (7[6-9]|8[0-3])\.\d \+/- [1-4]",
    # By Lagrange multipliers, the best blend within the limit has a taste of 9.684.
    "recipe": r"Taste 9\.6\d, at a price of 2\.(4\d|50)",
    "schedule": r"first: 1866\nAfter the search: 7[0-4]\d,",
    "several_objectives": r"\d\d trees of depth",
    "with_nevergrad": r"'layers': 4, 'activation': 'gelu'",
    "with_scipy": r"Best value: 0\.0457",
    "with_skopt": r"Best value: 0\.40",
    "with_sklearn": r"Best accuracy: 0\.9[7-9]",
    "warm_start": r"From the earlier study: 0\.9",
    "with_dask": r"Best value: 0\.[0-2]\d\d after 3000 results",
    "shared_study": r"Best value: [0-2]\.0 after 80 trials",
    "poisson_family": r"Best value: 120\.0",
    "idealised": r"Annealing: the model gives the optimum \d\d%",
    "planner": r"goal: 0\.[01]\d\nLeast clearance of the obstacle: 0\.[1-3]",
    "own_weights": r"MRAS: threshold .*e-\d+ after \d+ iterations\nby rank: threshold .*e-\d+",
    "tour": r"Length 3 after 2 tours: 0 1 2",
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem
)
def test_example(path, tmp_path):
    (tmp_path / "ring.atsp").write_text("DIMENSION: 3\nEDGE_WEIGHT_SECTION\n0 1 9 9 0 1 1 9 0\n")
    command = [sys.executable, path, *["ring.atsp"] * (path.stem == "tour")]
    assert re.search(EXAMPLES[path.stem], subprocess.check_output(command, cwd=tmp_path).decode())


def snippets(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if snippets(page)], ids=lambda page: page.name
)
def test_snippets_run(page, tmp_path, monkeypatch):
    if page.name == "downstream.md":
        for module in ("ray.tune", "optuna_integration", "lmfit"):
            pytest.importorskip(module)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "snippet"}
    for snippet in snippets(page):
        if page.name == "by_hand.md":  # Each step is a new process.
            subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", snippet], check=True)
            continue
        exec(compile(snippet, page.name, "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    links = re.findall(r"\]\((?!http|#)([^)#]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_has_every_public_name():
    modules = ["mras_adapters", *(f"mras_adapters.{m}" for m in ("nevergrad", "skopt", "tsp"))]
    names = {f"{m}.{name}" for m in modules for name in importlib.import_module(m).__all__}
    names |= {f"mras_adapters.{name}" for name in dir(mras_adapters) if name[0] != "_"}
    assert set(re.findall(r":: ([\w.]+)\n", (ROOT / "docs" / "api.rst").read_text())) == names


@pytest.mark.parametrize(
    ("page", "methods"),
    [("search.md", [MRAS, CE, MARS]), ("methods.md", [k.published for k in (MRAS, CE, MARS)])],
)
def test_the_manual_has_every_option_of_the_methods(page, methods):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    names = [field.name for method in methods for field in dataclasses.fields(method)]
    assert [name for name in names if f"`{name}`" not in text] == []


def test_the_poisson_family_works_with_every_method(method):
    family = runpy.run_path(str(ROOT / "examples" / "poisson_family.py"))["Poisson"]()
    runs = [Optimizer({"n": Custom(family)}, method, seed=seed) for seed in range(3)]
    found = [run.run(lambda n: abs(n - 25), 900).best.params["n"] for run in runs]
    assert np.median(found) == 25
    assert {type(n) for n in found} == {int}
