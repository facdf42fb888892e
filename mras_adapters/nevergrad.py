"""Importing this module puts "MRAS", "CE" and "MARS" into `nevergrad.optimizers.registry`."""

from .adapters.nevergrad.optimizer import Configured

__all__ = ["Configured"]
