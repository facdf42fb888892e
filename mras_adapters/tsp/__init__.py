"""Travelling salesman problems, symmetric or not."""

from .solver import Tour, solve_tsp
from .tsplib import read_tsplib

__all__ = ["Tour", "read_tsplib", "solve_tsp"]
