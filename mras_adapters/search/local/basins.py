"""The minima at which independent starts have ended, and whether more starts are worth it."""

import math

from ..tolerance import SAME_BASIN
from . import constants
from .state import SQPState


class Basins:
    """They are told apart by their losses, so that a symmetry does not multiply them."""

    def __init__(self) -> None:
        self.losses: list[float] = []
        self._starts = 0
        self._converged = 0

    def add(self, end: SQPState) -> None:
        if end.loss == math.inf:
            return
        self._starts += 1
        self._converged += end.accuracy <= 2 * end.allowed(SAME_BASIN)
        same = max(end.allowed(SAME_BASIN), constants.CAUTION * end.noise())
        if all(abs(end.loss - loss) > same for loss in self.losses):
            self.losses.append(end.loss)

    def smooth_share(self) -> float:
        """Of the starts, those that converged. On a rough function few do."""
        return (self._converged + 1) / (self._starts + 1)

    def are_covered(self) -> bool:
        """By the expected share of the space that leads to others.

        See Boender and Rinnooy Kan (1987, doi:10.1007/BF02591684).
        """
        seen = len(self.losses)
        pairs = self._starts * (self._starts - 1)
        return 0 < seen * (seen + 1) <= constants.UNSEEN_SHARE * pairs
