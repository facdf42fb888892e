"""What is to be optimized, apart from the method and the seed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ._common import Array
from ._common.checks import one_of, whole
from ._common.noisy import Noisy, checked_noisy
from .results.advice import Advice
from .results.tolerance import NONE, Tolerance
from .space.space import Space

SIGNS = {"minimize": 1.0, "maximize": -1.0}


@dataclass(frozen=True)
class Problem:
    """A space, its objectives, and what the caller knows about them.

    Attributes:
        directions: "minimize" or "maximize" for each objective.
        budget: How many evaluations the caller expects to spend, or None.
        noisy: Whether one point can give different values. A single value then proves little, so a
            self-setting search never ends at a minimum. With "seeded", every ask has a seed.
        advice: What is known of good points before the search begins.
        tolerance: How near to a minimum the caller wants to come.
        measures: Whether, under noise, the end of the budget is kept to measure the mean of the
            answer. A host that reports no such mean has no use for that.
    """

    space: Space
    directions: Sequence[str] = ("minimize",)
    budget: int | None = None
    noisy: Noisy = False
    advice: Advice | None = None
    tolerance: Tolerance = NONE
    measures: bool = True

    def __post_init__(self) -> None:
        if not self.directions:
            raise ValueError(
                "direction is empty. Give 'minimize' or 'maximize' for each objective."
            )
        # The dataclass is frozen, so its fields cannot be assigned.
        self.__dict__.update(
            directions=[one_of("direction", direction, SIGNS) for direction in self.directions],
            budget=None if self.budget is None else whole("budget", self.budget),
            noisy=checked_noisy(self.noisy),
        )
        if self.is_seeded and "seed" in self.space.dimensions:
            raise ValueError(
                'With noisy="seeded" the search passes its own seed. Rename the parameter "seed" '
                "of the space."
            )

    @cached_property
    def signs(self) -> Array:
        """For each objective, the factor that turns its value into a loss and back."""
        return np.array([SIGNS[direction] for direction in self.directions])

    @property
    def objectives(self) -> int:
        return len(self.directions)

    @property
    def is_seeded(self) -> bool:
        return self.noisy == "seeded"
