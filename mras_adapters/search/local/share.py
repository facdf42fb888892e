"""How a long local search shares the evaluations with the global phase."""

import math
from collections import deque

import numpy as np

from ..._common import Array
from . import constants


class Share:
    """Pauses a long local search while it gains less per evaluation than the global phase does.

    The two are compared after each *turn*, which is a fixed number of the local search's results.
    The rule is this library's own.

    Attributes:
        pause: How many more results the global phase gets before the local search goes on.
        is_overtaken: Whether the global phase has beaten the local search during a pause.
    """

    def __init__(self, dimension: int) -> None:
        self._turn = max(constants.LEAST_TURN, constants.TURN_GRADIENTS * (dimension + 1))
        self._global_losses: deque[float] = deque(maxlen=self._turn)
        self.begin_turn(math.inf)

    def begin_turn(self, loss: float) -> None:
        """Begin a turn, in which the local search gains by getting below `loss`."""
        self.pause = 0
        self.is_overtaken = False
        self._left = self._turn
        self._before = loss
        self._least = loss

    def horizon(self) -> int:
        """Return how many results can arrive before a turn or a pause may end."""
        return min(self._left, self.pause or self._left)

    def observe_global(self, losses: Array) -> None:
        self._global_losses.extend(losses.tolist())
        if self.pause:
            self.pause -= len(losses)
            self.is_overtaken = not self.pause and min(self._global_losses) < self._least

    def observe_local(self, losses: Array, is_long: bool) -> None:
        """Count results of the local search. Only a search that `is_long` can be paused."""
        self._least = min(self._least, float(losses.min()))
        self._left -= len(losses)
        if self._left:
            return
        is_behind = is_long and self._before - self._least < self._global_gain()
        self.begin_turn(self._least)
        if is_behind:
            self.pause = constants.PAUSE_TURNS * self._turn

    def _global_gain(self) -> float:
        """Return how far the global phase's median loss has lately fallen in the length of a turn.

        The gain is infinite if that phase has too few results, so that the phase gets some.
        """
        losses = np.array(self._global_losses)
        half = len(losses) // 2
        if half < constants.LEAST_COMPARED:
            return math.inf
        fall = np.median(losses[:half]) - np.median(losses[half:])
        return float(fall * self._turn / half)
