"""The public `Optimizer`, with its candidates, its checks of a tell, its job and its tables."""

from .optimizer import Optimizer

__all__ = ["Optimizer"]
