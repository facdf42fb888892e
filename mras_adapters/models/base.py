"""The interface through which the engine uses every family of distributions."""

from abc import ABC, abstractmethod
from typing import Literal, Self

from .._common import Array, Rng

# The fraction of the way that `adapt` moves toward a generation's fit, unless a family has its own
# rule. A larger value learns faster, and a smaller one keeps the draws more varied.
_STEP = 0.5

Blend = Literal["moments", "variance", "deviation", "variance only", "about the old mean"]


class Model(ABC):
    """One distribution of a family. A model is immutable: an update returns a new model."""

    @abstractmethod
    def sample(self, rng: Rng, count: int) -> Array: ...

    @abstractmethod
    def log_density(self, rows: Array) -> Array:
        """Return the log density at each row of the distribution that `sample` draws from."""

    @abstractmethod
    def blend(self, rows: Array, weights: Array, step: float, how: Blend = "moments") -> Self:
        """Return the model that lies the fraction `step` of the way to the fit to `rows`.

        The fit is weighted by `weights`, which sum to one. `how` chooses which of a Gaussian's
        parameters are interpolated, and the other families ignore it.
        """

    def adapt(self, rows: Array, weights: Array) -> Self:
        """Return the model after a self-setting method's update on the weighted `rows`.

        Unlike `blend`, this update chooses its own step, and it keeps every value possible to draw.
        """
        return self.blend(rows, weights, _STEP)

    @abstractmethod
    def typical(self) -> Array:
        """Return one row that represents the distribution, such as its mean or its mode."""

    def population(self) -> int:
        """Return the fewest points that a generation needs for `adapt` to work."""
        return 0

    def elite_factor(self) -> float:
        """Return the factor by which a method's elite fraction must be scaled to suit `adapt`."""
        return 1.0
