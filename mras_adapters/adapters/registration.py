"""Puts the optimizers into Nevergrad's registry without importing Nevergrad."""

import importlib
import sys
import warnings
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def register_with_nevergrad() -> None:
    """Register the optimizers now if Nevergrad is imported, or else as soon as it is.

    Nevergrad has no entry points for plugins, so the later case needs an import hook.
    """
    if sys.modules.get("nevergrad") is not None:
        _register()
    elif not any(isinstance(finder, _Watcher) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Watcher())


def _register() -> None:
    try:
        importlib.import_module(".nevergrad.optimizer", __package__)
    except Exception as error:  # a failure here must not break the import of Nevergrad itself
        warnings.warn(f"mras_adapters could not register with Nevergrad: {error!r}", stacklevel=2)


class _Watcher:
    """An import hook that wraps Nevergrad's loader in a `_Loader`."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "nevergrad":
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target)
            if spec is not None and spec.loader is not None:
                spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
                return spec
        return None


class _Loader:
    """A loader that imports Nevergrad with its own loader, and then registers the optimizers."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register()
