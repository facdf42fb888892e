"""Which parameters the finished results have left unused."""

import numpy as np

from ..._common import Array
from .. import ranking
from ..conditions import SETTLED
from ..record import Results

# The most patterns of absent parameters to remember; the latest are kept. Each pattern costs a
# look-up for every candidate.
_MOST_PATTERNS = 32


class Absences:
    """The patterns of absent parameters. Points that differ only in those count as the same."""

    def __init__(self, width: int) -> None:
        self._patterns: dict[bytes, Array] = {}  # which columns a finished point lacked
        self._first_use = np.full(width, np.inf)  # by column, as a position in the log
        self._last_absence = np.full(width, -1)

    def observe(self, new: Results, first: int) -> None:
        """Note which parameters the `new` results lack. They begin at log position `first`."""
        absent = np.isnan(new.points)
        if not absent.any() and (self._first_use < first).all():
            return
        places = np.arange(first, first + len(new))[:, None]
        # An evaluation that ended early may lack parameters that it would have used.
        lacked = absent & ranking.ran_through(new)[:, None]
        self._first_use = np.minimum(self._first_use, np.where(absent, np.inf, places).min(axis=0))
        self._last_absence = np.maximum(
            self._last_absence, np.where(lacked, places, -1).max(axis=0)
        )
        for pattern in lacked[lacked.any(axis=1)]:
            self._patterns.pop(pattern.tobytes(), None)
            self._patterns[pattern.tobytes()] = pattern
            if len(self._patterns) > _MOST_PATTERNS:
                del self._patterns[next(iter(self._patterns))]

    def patterns(self, told: int) -> list[Array]:
        """Return the patterns of absent parameters that make a point a repeat after `told` results.

        A pattern from before a parameter was added to the study is left out, since the added
        parameter makes the old points worth trying again.
        """
        if not self._patterns:
            return []
        settled = self._first_use <= told - SETTLED
        added = settled & (self._last_absence < self._first_use)
        return [pattern for pattern in self._patterns.values() if not (pattern & added).any()]
