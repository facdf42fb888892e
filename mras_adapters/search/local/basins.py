"""The minima at which independent starts have ended, and whether more starts are worth it."""

import math

from ..tolerance import SAME_BASIN
from . import constants
from .outcome import Outcome


class Basins:
    """Tells basins apart by their losses, so that a symmetry does not multiply the basins."""

    def __init__(self) -> None:
        self._losses: list[float] = []
        self._starts = 0
        self._converged = 0

    def __len__(self) -> int:
        return len(self._losses)

    def add(self, outcome: Outcome, unit: float) -> None:
        """Count a local search from an independent start. `unit` is the log's unit of loss."""
        if outcome.loss == math.inf:
            return
        tolerance = SAME_BASIN.at(outcome.loss, unit)
        self._starts += 1
        self._converged += outcome.accuracy <= 2 * tolerance
        least_gap = max(tolerance, constants.BASIN_GAP * outcome.noise)
        if all(abs(outcome.loss - loss) > least_gap for loss in self._losses):
            self._losses.append(outcome.loss)

    def smooth_share(self) -> float:
        """Return the share of the starts that converged, which is small on a rough function."""
        return (self._converged + 1) / (self._starts + 1)

    def are_covered(self) -> bool:
        """Return whether only a small share of the space is expected to lead to unseen basins.

        The estimate is that of Boender and Rinnooy Kan (1987, doi:10.1007/BF02591684).
        """
        seen = len(self)
        pairs = self._starts * (self._starts - 1)
        return 0 < seen * (seen + 1) <= constants.UNSEEN_SHARE * pairs
