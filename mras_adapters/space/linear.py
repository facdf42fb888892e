"""The public form of a linear constraint."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.checks import numbers, within
from .._common.signatures import call_repr
from .dimensions import as_tuples


@dataclass(frozen=True, repr=False)
class Linear:
    """A constraint that keeps a weighted sum of parameters from `low` to `high`.

    Equal limits make an equality. The sum is over the parameters' own values, also for a parameter
    with `log`. A parameter that a point does not use counts as zero.

    Args:
        weights: The weight of each `Real` or `Integer` parameter, by name. A parameter with a
            `size` takes one weight for all of its entries, or an array of weights that NumPy can
            broadcast to its shape.
        low, high: The limits of the sum. None means no limit on that side.

    Raises:
        TypeError, ValueError: A weight is not a finite number, or the limits allow no sum.

    Example:
        >>> from mras_adapters import Linear, Optimizer, Real
        >>> whole = Linear({"shares": 1}, low=1, high=1)
        >>> optimizer = Optimizer({"shares": Real(0, 1, size=5)}, constraints=[whole])
        >>> float(optimizer.ask().params["shares"].sum().round(9))
        1.0
    """

    weights: Any
    low: Any = None
    high: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.weights, Mapping) or not self.weights:
            raise TypeError(
                f"weights must map names to numbers, such as {{'a': 1}}, got {self.weights!r:.80}."
            )
        weights = {name: _checked(name, weight) for name, weight in self.weights.items()}
        if self.low is None and self.high is None:
            raise ValueError("low and high are both None. Give at least one limit.")
        low = None if self.low is None else within("low", self.low, "[-inf, inf)")
        high = None if self.high is None else within("high", self.high, "(-inf, inf]")
        # The dataclass is frozen, so its fields cannot be assigned.
        self.__dict__.update(weights=weights, low=low, high=high)
        if self.limits[0] > self.limits[1]:
            raise ValueError(f"low must not exceed high, got low={low} and high={high}.")

    def __repr__(self) -> str:
        return call_repr("Linear", self, 1)

    @property
    def limits(self) -> tuple[float, float]:
        """`low` and `high`, with infinity for a side that has no limit."""
        low = -math.inf if self.low is None else self.low
        return low, math.inf if self.high is None else self.high


def _checked(name: Any, given: Any) -> float | tuple[Any, ...]:
    weight = numbers(f"weights[{name!r}]", given)
    if not np.isfinite(weight).all():
        raise ValueError(
            f"weights[{name!r}] must be a finite number or an array of them, got {given!r:.80}."
        )
    return as_tuples(weight) if weight.ndim else float(weight)
