"""A solver for symmetric and asymmetric travelling salesman problems, and a TSPLIB reader."""

from .solver import Tour, solve_tsp
from .tsplib import read_tsplib

__all__ = ["Tour", "read_tsplib", "solve_tsp"]
