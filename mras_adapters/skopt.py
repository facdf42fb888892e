"""MRAS, CE and MARS behind the interface of scikit-optimize's `Optimizer` and `gp_minimize`."""

from .adapters.skopt.minimize import ce_minimize, mars_minimize, mras_minimize
from .adapters.skopt.optimizer import Optimizer

__all__ = ["Optimizer", "ce_minimize", "mars_minimize", "mras_minimize"]
