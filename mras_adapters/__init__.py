"""Model reference adaptive search, the cross-entropy method and MARS, for tuning tools."""

import importlib as _importlib
import logging as _logging
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from .adapters.registration import register_with_nevergrad as _register_with_nevergrad
from .history import History, Result
from .methods.ce import CE
from .methods.mars import MARS
from .methods.mras import MRAS
from .optimizer import Candidate, Optimizer
from .space.dimensions import Categorical, Custom, Family, Integer, Permutation, Real

if _TYPE_CHECKING:
    from .adapters.optuna.sampler import CESampler as CESampler
    from .adapters.optuna.sampler import MARSSampler as MARSSampler
    from .adapters.optuna.sampler import MRASSampler as MRASSampler
    from .adapters.scipy.minimize import ce_minimize, mars_minimize, mras_minimize
    from .adapters.sklearn.search import MRASSearchCV as MRASSearchCV

_ON_FIRST_USE = {
    **dict.fromkeys(["MRASSampler", "CESampler", "MARSSampler"], "optuna.sampler"),
    **dict.fromkeys(["mras_minimize", "ce_minimize", "mars_minimize"], "scipy.minimize"),
    "MRASSearchCV": "sklearn.search",
}

# Names that need an extra are left out, so that `import *` works without it.
__all__ = [
    "CE",
    "MARS",
    "MRAS",
    "Candidate",
    "Categorical",
    "Custom",
    "Family",
    "History",
    "Integer",
    "Optimizer",
    "Permutation",
    "Real",
    "Result",
    "ce_minimize",
    "mars_minimize",
    "mras_minimize",
]


def __getattr__(name: str) -> _Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_importlib.import_module(f".adapters.{_ON_FIRST_USE[name]}", __name__), name)


_logging.getLogger(__name__).addHandler(_logging.NullHandler())
_register_with_nevergrad()
