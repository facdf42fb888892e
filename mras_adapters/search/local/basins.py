"""The minima at which independent starts have ended, and whether more starts are worth it."""

import math

from ...results.tolerance import SAME_BASIN
from . import constants


class Basins:
    """Tells basins apart by their losses, so that a symmetry does not multiply the basins."""

    def __init__(self) -> None:
        self._losses: list[float] = []
        self.starts = 0

    def __len__(self) -> int:
        return len(self._losses)

    def add(self, loss: float, noise: float, loss_scale: float) -> None:
        """Count a search from an independent start, which has ended at this loss."""
        if loss == math.inf:
            return
        self.starts += 1
        least_gap = max(SAME_BASIN.at(loss, loss_scale), constants.BASIN_GAP * noise)
        if all(abs(loss - other) > least_gap for other in self._losses):
            self._losses.append(loss)

    def are_covered(self) -> bool:
        """Return whether only a small share of the space is expected to lead to unseen basins.

        The estimate is that of Boender and Rinnooy Kan (1987, doi:10.1007/BF02591684).
        """
        seen = len(self)
        pairs = self.starts * (self.starts - 1)
        return 0 < seen * (seen + 1) <= constants.UNSEEN_SHARE * pairs
