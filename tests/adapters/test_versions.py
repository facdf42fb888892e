import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from mras_adapters._common.hosts import HOSTS

ENTRIES = {
    "optuna": "from mras_adapters import MRASSampler",
    "nevergrad": "import mras_adapters.nevergrad",
    "skopt": "import mras_adapters.skopt",
    "sklearn": "from mras_adapters import MRASSearchCV",
}


def test_the_least_versions_are_the_declared_ones():
    text = (Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8")
    extras = tomllib.loads(text)["project"]["optional-dependencies"]
    assert {host: [">=".join(HOSTS[host])] for host in HOSTS} == {h: extras[h] for h in ENTRIES}


@pytest.mark.slow
@pytest.mark.parametrize("host", ENTRIES)
@pytest.mark.parametrize("code", ['__version__ = "0.9.1"', "import numpy; numpy.float"])
def test_a_host_that_is_too_old_is_named_with_the_version_needed(host, code, tmp_path):
    """A host's version is read from `__version__`, or from its metadata if the import fails."""
    package, least = HOSTS[host]
    (tmp_path / f"{host}.py").write_text(code)
    metadata = tmp_path / f"{package.replace('-', '_')}-0.9.1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Name: {package}\nVersion: 0.9.1\n")
    run = subprocess.run([sys.executable, "-c", ENTRIES[host]], cwd=tmp_path, capture_output=True)
    assert re.search(rf"ImportError: .*{package} {least} or later, but 0.9.1", run.stderr.decode())
