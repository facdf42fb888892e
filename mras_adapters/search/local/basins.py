"""The minima at which independent starts have ended, and whether more starts are worth it."""

import math

from ...results.tolerance import SAME_BASIN
from . import constants
from .result import LocalResult


class Basins:
    """Tells basins apart by their losses, so that a symmetry does not multiply the basins."""

    def __init__(self) -> None:
        self._losses: list[float] = []
        self.starts = 0

    def __len__(self) -> int:
        return len(self._losses)

    def add(self, result: LocalResult, loss_scale: float) -> None:
        """Count a local search from an independent start."""
        if result.loss == math.inf:
            return
        tolerance = SAME_BASIN.at(result.loss, loss_scale)
        self.starts += 1
        least_gap = max(tolerance, constants.BASIN_GAP * result.noise)
        if all(abs(result.loss - loss) > least_gap for loss in self._losses):
            self._losses.append(result.loss)

    def are_covered(self) -> bool:
        """Return whether only a small share of the space is expected to lead to unseen basins.

        The estimate is that of Boender and Rinnooy Kan (1987, doi:10.1007/BF02591684).
        """
        seen = len(self)
        pairs = self.starts * (self.starts - 1)
        return 0 < seen * (seen + 1) <= constants.UNSEEN_SHARE * pairs
