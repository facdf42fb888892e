"""One candidate of a cross-validated search, with the fits that it has had."""

from dataclasses import dataclass, field
from typing import Any

from ..._common import Array

Params = dict[str, Any]
# This is what scikit-learn returns for one fold: the scores, the times, and any error's text.
Fit = dict[str, Any]


@dataclass
class Trial:
    """A candidate. `fits` holds its fits by fold, in the order in which it has met the folds."""

    point: Array
    params: Params
    fits: dict[int, Fit] = field(default_factory=dict)

    def seconds(self) -> float:
        """Return the mean time that a fold has taken."""
        total = sum(fit["fit_time"] + fit["score_time"] for fit in self.fits.values())
        return float(total / len(self.fits))
