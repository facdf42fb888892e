"""Tests of what `help`, `dir` and `repr` show at the Python prompt."""

import doctest
import inspect
import pydoc
import re
import subprocess
import sys

import pytest

import mras_adapters
import mras_adapters.nevergrad
import mras_adapters.skopt
import mras_adapters.tsp
from mras_adapters import CE, MARS, MRAS, Categorical, Integer, Optimizer, Permutation, Real

PUBLIC = [
    *(getattr(mras_adapters, name) for name in dir(mras_adapters) if name != "__version__"),
    *(kind.published for kind in (MRAS, CE, MARS)),
    *(
        getattr(module, name)
        for module in (mras_adapters.nevergrad, mras_adapters.skopt, mras_adapters.tsp)
        for name in module.__all__
    ),
    *(f for name, f in vars(Optimizer).items() if inspect.isfunction(f) and name[0] != "_"),
]


@pytest.mark.parametrize("item", PUBLIC, ids=lambda item: item.__qualname__)
def test_the_help_names_every_argument(item):
    parameters = inspect.signature(item).parameters.values()
    names = [p.name for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    missing = [n for n in names if not re.search(rf"\b{n}\b", item.__doc__)]
    assert [name for name in missing if name != "self" and name[0] != "_"] == []


@pytest.mark.parametrize(
    "item",
    [item for item in PUBLIC if "." not in item.__qualname__],
    ids=lambda item: item.__name__,
)
def test_the_help_has_an_example_that_runs(item, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(item.__doc__, {}, item.__name__, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_dir_shows_the_public_names_alone():
    assert set(dir(mras_adapters)) == {
        *mras_adapters.__all__,
        *["MRASSampler", "CESampler", "MARSSampler", "MRASImportanceEvaluator"],
        *["MRASSearchCV", "__version__"],
    }
    assert re.fullmatch(r"\d+\.\d+\.\d+", mras_adapters.__version__)
    assert "maxfev" in pydoc.render_doc(mras_adapters.ce_minimize).partition("as the default")[0]


def test_help_works_without_the_hosts():
    hidden = "import sys; sys.modules.update(optuna=None, sklearn=None)"
    code = f"{hidden}; import mras_adapters as m, pydoc; print(dir(m), pydoc.render_doc(m))"
    names, text = subprocess.check_output([sys.executable, "-c", code], text=True).split("]", 1)
    assert "Sampler" not in names and "mras_minimize" in text


@pytest.mark.parametrize(
    "call",
    [
        "MRAS()",
        "CE(screening=False, population=8)",
        "MRAS.published(sample_size=500, weight_floor=0.0)",
        "MARS.published()",
        "Real(0.001, 1.0, log=True)",
        "Integer(1, 9, step=2)",
        "Categorical(('a', None))",
        "Permutation(5, cyclic=True)",
        "MRASSampler()",
        "CESampler(method=MARS(), seed=3, noisy=True, x0={'x': 1})",
    ],
)
def test_a_repr_is_the_call(call):
    kinds = [MRAS, CE, MARS, Real, Integer, Categorical, Permutation]
    kinds += [mras_adapters.MRASSampler, mras_adapters.CESampler]
    assert repr(eval(call, {kind.__name__: kind for kind in kinds})) == call


def test_an_optimizer_shows_its_state():
    optimizer = Optimizer({"x": Real(0, 1)}, CE(), direction="maximize", seed=0)
    optimizer.tell(optimizer.ask(3)[0], 0.25)
    assert repr(optimizer) == (
        "<Optimizer to maximize over ['x'] by CE(): 1 results, 2 pending, best 0.25>"
    )
