"""Guards for the maintainer: the layers' imports, and the targets of the ablations."""

import ast
import graphlib
import importlib.util
import pkgutil
import re
import runpy
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "mras_adapters"
# These modules only export public names, and stand above every layer.
EXPORTS = {"__init__", "nevergrad", "skopt"}
MECHANISMS = runpy.run_path(str(ROOT / "examples" / "benchmarks" / "changes" / "mechanisms.py"))[
    "MECHANISMS"
]


def rows_of_parts():
    """Return the row of the architecture's table in which each part of the package stands."""
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page.partition("| Part of `mras_adapters/`")[2].partition("\n\n")[0]
    first_cells = [line.split("|")[1] for line in table.splitlines()[2:]]
    parts = [re.findall(r"`(\w+)(?:/|\.py)`", cell) for cell in first_cells]
    return {part: row for row, names in enumerate(parts) for part in names}


def imported_names(source, package):
    """Yield the full names in the library that a module of `package` imports, in functions too."""
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        yield from (name for name in names if name.startswith("mras_adapters."))


def imported_parts(source, package):
    return [name.split(".")[1] for name in imported_names(source, package)]


def test_every_form_of_import_is_seen():
    source = "import mras_adapters.job\nfrom .. import told\ndef f():\n from ..engine import Engine"
    assert imported_parts(source, "mras_adapters.space") == ["job", "told", "engine"]


def test_the_table_has_every_part():
    parts = {path.relative_to(PACKAGE).with_suffix("").parts[0] for path in PACKAGE.rglob("*.py")}
    assert parts - EXPORTS == set(rows_of_parts())


def test_imports_point_down_the_table():
    rows = rows_of_parts()
    upward = []
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).with_suffix("").parts[0]
        if part in EXPORTS:
            continue
        package = ".".join(path.parent.relative_to(ROOT).parts)
        for imported in imported_parts(path.read_text(encoding="utf-8"), package):
            if rows.get(imported, -1) < rows[part]:
                upward.append(f"{path.relative_to(PACKAGE)} imports {imported}")
    assert upward == []


@pytest.mark.parametrize("name", MECHANISMS)
def test_an_ablation_patches_something_that_exists(name):
    assert MECHANISMS[name].off
    for target, replacement in MECHANISMS[name].off.items():
        original = pkgutil.resolve_name(f"mras_adapters.{target}")
        assert callable(original) == callable(replacement)
        assert original != replacement


def imported_modules(path):
    """Yield the files of the package that a module imports, in functions and for typing too."""
    package = ".".join(path.parent.relative_to(ROOT).parts)
    for name in imported_names(path.read_text(encoding="utf-8"), package):
        for parts in (name.split("."), name.split(".")[:-1]):
            if (file := ROOT.joinpath(*parts).with_suffix(".py")).exists():
                yield file
                break


def test_no_import_makes_a_cycle():
    imports = {path: set(imported_modules(path)) for path in PACKAGE.rglob("*.py")}
    assert PACKAGE / "problem.py" in imports[PACKAGE / "engine.py"]
    graphlib.TopologicalSorter(imports).prepare()


def test_only_the_plan_imports_a_strategy():
    strategies = PACKAGE / "search" / "strategies"
    for path in PACKAGE.rglob("*.py"):
        folders = {file.parent for file in imported_modules(path) if strategies in file.parents}
        assert folders <= {path.parent} or path == PACKAGE / "search" / "plan.py"


def test_no_folder_has_more_than_ten_modules():
    counts = Counter(path.parent for path in PACKAGE.rglob("*.py") if path.stem != "__init__")
    assert [folder for folder, count in counts.items() if count > 10] == []
