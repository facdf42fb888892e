"""What the engine asks of a family."""

from abc import ABC, abstractmethod
from typing import Literal, Self

from .._common import Array, Rng

Blend = Literal["moments", "variance", "deviation", "variance only", "about the old mean"]


class Model(ABC):
    """One distribution of a family. Models never change: an update gives a new one."""

    @abstractmethod
    def sample(self, rng: Rng, count: int) -> Array: ...

    @abstractmethod
    def log_density(self, rows: Array) -> Array:
        """The density that `sample` follows."""

    @abstractmethod
    def blend(self, rows: Array, weights: Array, step: float, how: Blend = "moments") -> Self:
        """Fit the family to rows whose weights sum to one, and go `step` of the way to that fit."""

    @abstractmethod
    def adapt(self, rows: Array, weights: Array) -> Self:
        """The self-setting update: it chooses its own step and keeps every value reachable."""

    @abstractmethod
    def typical(self) -> Array:
        """One row that stands for the distribution."""

    def population(self) -> int:
        """The fewest points a generation needs for `adapt` to work."""
        return 0

    def elite_factor(self) -> float:
        """What `adapt` needs the methods' elite fraction to be multiplied by."""
        return 1.0
