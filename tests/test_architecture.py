"""Guards for the maintainer: the layers' imports, and the targets of the ablations."""

import ast
import importlib.util
import pkgutil
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "mras_adapters"
# These modules only export public names, and stand above every layer.
EXPORTS = {"__init__", "nevergrad", "skopt"}
MECHANISMS = runpy.run_path(str(ROOT / "examples" / "benchmarks" / "mechanisms.py"))["MECHANISMS"]


def rows_of_parts():
    """Return the row of the architecture's table in which each part of the package stands."""
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page.partition("| Part of `mras_adapters/`")[2].partition("\n\n")[0]
    first_cells = [line.split("|")[1] for line in table.splitlines()[2:]]
    parts = [re.findall(r"`(\w+)(?:/|\.py)`", cell) for cell in first_cells]
    return {part: row for row, names in enumerate(parts) for part in names}


def imported_parts(source, package):
    """Yield the parts of the library that a module of `package` imports, in functions too."""
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        for name in names:
            if name.startswith("mras_adapters."):
                yield name.split(".")[1]


def test_every_form_of_import_is_seen():
    source = "import mras_adapters.job\nfrom .. import told\ndef f():\n from ..engine import Engine"
    assert list(imported_parts(source, "mras_adapters.space")) == ["job", "told", "engine"]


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
