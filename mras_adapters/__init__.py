"""Model-based search methods as optimizers for tuning tools.

The methods are model reference adaptive search (MRAS), the cross-entropy method (CE) and
model-based annealing random search (MARS).

Use `MRASSampler` with Optuna, `mras_minimize` with SciPy and `MRASSearchCV` with scikit-learn.
Nevergrad finds "MRAS" in its registry, and `mras_adapters.skopt` has scikit-optimize's interface.
`Optimizer` works on its own, without any of those libraries.
"""

import importlib as _importlib
import logging as _logging
from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from .adapters.registration import register_with_nevergrad as _register_with_nevergrad
from .history import History, Result
from .methods.ce import CE
from .methods.mars import MARS
from .methods.mras import MRAS
from .optimizer.candidates import Candidate
from .optimizer.optimizer import Optimizer
from .reports.beliefs import Prediction
from .reports.distribution import Distribution
from .space.dimensions import Categorical, Custom, Family, Integer, Permutation, Real
from .space.linear import Linear

if _TYPE_CHECKING:
    from .adapters.optuna.importance import MRASImportanceEvaluator as MRASImportanceEvaluator
    from .adapters.optuna.sampler import CESampler as CESampler
    from .adapters.optuna.sampler import MARSSampler as MARSSampler
    from .adapters.optuna.sampler import MRASSampler as MRASSampler
    from .adapters.scipy.minimize import ce_minimize, mars_minimize, mras_minimize
    from .adapters.sklearn.search import MRASSearchCV as MRASSearchCV

__version__ = "0.5.0"

# The public names that are imported only when first used, each with its module under `adapters`.
_ON_FIRST_USE = {
    **dict.fromkeys(["MRASSampler", "CESampler", "MARSSampler"], "optuna.sampler"),
    **dict.fromkeys(["mras_minimize", "ce_minimize", "mars_minimize"], "scipy.minimize"),
    "MRASImportanceEvaluator": "optuna.importance",
    "MRASSearchCV": "sklearn.search",
}

# Names that need an optional dependency are left out, so that `import *` works without it.
__all__ = [
    "CE",
    "MARS",
    "MRAS",
    "Candidate",
    "Categorical",
    "Custom",
    "Distribution",
    "Family",
    "History",
    "Integer",
    "Linear",
    "Optimizer",
    "Permutation",
    "Prediction",
    "Real",
    "Result",
    "ce_minimize",
    "mars_minimize",
    "mras_minimize",
]


def __dir__() -> list[str]:
    """Return the public names, except those whose host library is not installed.

    `help` loads every name that is listed here, and would fail on those.
    """
    usable = [name for name, path in _ON_FIRST_USE.items() if _is_installed(path.split(".")[0])]
    return sorted({*__all__, *usable, "__version__"})


def _is_installed(host: str) -> bool:
    try:
        return _find_spec(host) is not None
    except (ImportError, ValueError):
        return False


def __getattr__(name: str) -> _Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_importlib.import_module(f".adapters.{_ON_FIRST_USE[name]}", __name__), name)


_logging.getLogger(__name__).addHandler(_logging.NullHandler())
_register_with_nevergrad()
