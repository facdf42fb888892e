"""Imports of the optional packages, with errors that name the extra to install."""

import contextlib
import importlib.metadata
import re
from types import ModuleType

# The host libraries that the adapters serve. Each import name maps to the name of the package and
# its oldest supported version, as pyproject.toml declares them.
HOSTS = {
    "optuna": ("optuna", "4.0"),
    "nevergrad": ("nevergrad", "1.0.12"),
    "skopt": ("scikit-optimize", "0.10.2"),
    "sklearn": ("scikit-learn", "1.6"),
}


def require(module: str, extra: str) -> ModuleType:
    """Import and return an optional package.

    If the package is missing or too old, raise an ImportError that names the `extra` to install.
    """
    try:
        imported = importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"This needs {module.split('.')[0]}, which the extra '{extra}' brings: "
            f"install mras_adapters[{extra}]."
        ) from error
    except Exception:  # an old host may not even import beside a new NumPy
        if module in HOSTS:
            with contextlib.suppress(importlib.metadata.PackageNotFoundError):
                _check_version(module, importlib.metadata.version(HOSTS[module][0]), extra)
        raise
    if module in HOSTS:
        _check_version(module, imported.__version__, extra)
    return imported


def _check_version(module: str, found: str, extra: str) -> None:
    package, least = HOSTS[module]
    have, need = ([*map(int, re.findall(r"\d+", text)[:3])] for text in (found, least))
    if have < need:
        raise ImportError(
            f"This needs {package} {least} or later, but {found} is installed. "
            f"Install mras_adapters[{extra}] to upgrade it."
        )
