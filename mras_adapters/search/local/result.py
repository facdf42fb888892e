"""What any local solver returns."""

from enum import Enum, auto
from typing import NamedTuple

from ..._common import Array


class Ending(Enum):
    """Why a local search ended."""

    # The solver has shown that the loss is within the outcome's accuracy of a minimum.
    CONVERGED = auto()
    # The solver gained much and then failed, so a new search from its last point may go further.
    STALLED = auto()
    # The solver neither converged nor gained much.
    STUCK = auto()
    # The search was optional, and the function was too rough at the start to be worth searching.
    GIVEN_UP = auto()


class LocalResult(NamedTuple):
    """The end of a local search.

    Attributes:
        point: The best point that the search reached.
        loss: The loss at that point. It is infinite if the search found no feasible value.
        accuracy: How far the loss may lie above the local minimum. It is infinite unless the
            search converged.
        ending: Why the search ended.
        noise: The error of a loss near the point, from rounding or as measured.
        clear_change: The least change of the loss that is surely neither noise nor rounding.
    """

    point: Array
    loss: float
    accuracy: float
    ending: Ending
    noise: float
    clear_change: float
