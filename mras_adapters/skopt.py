"""scikit-optimize's interface."""

from .adapters.skopt.minimize import ce_minimize, mars_minimize, mras_minimize
from .adapters.skopt.optimizer import Optimizer

__all__ = ["Optimizer", "ce_minimize", "mars_minimize", "mras_minimize"]
