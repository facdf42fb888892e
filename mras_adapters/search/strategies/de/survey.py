"""Finds out whether a function has several basins, from the hills along a few lines.

This extends the hill-valley test (Ursem, 1999, doi:10.1109/CEC.1999.785470), by which two points
lie in different basins if a point between them is worse than both.
"""

import numpy as np

from ...._common import Array
from ....results import ranking
from ....results.points import keys_of
from ....results.record import Results
from ...base import Context
from . import constants

# Points in flight come back late, so the survey waits for at most this many generations.
_MOST_GENERATIONS = 3


class Survey:
    """Evaluates evenly spaced points on the line from the point `best` to each of the rows `ends`.

    Only the numbers change along a line.
    """

    def __init__(self, context: Context, best: Array, ends: Array) -> None:
        self._context = context
        space = context.space
        origin = space.to_rows(best)
        is_numeric = np.isin(np.arange(space.width), space.numeric)
        ends = space.to_rows(space.pulled(space.to_points(ends)))
        shares = np.linspace(0, 1, constants.LINE_POINTS + 1)[1:, None]
        rows = origin + shares * ((ends - origin) * is_numeric)[:, None]
        self._points = space.to_points(rows.reshape(-1, space.width))
        self._keys = keys_of(space, self._points)
        self._losses: dict[int, float] = {}
        self._generations = 0

    def unasked(self) -> Array:
        """Return the points that are neither told nor pending."""
        conditions = self._context.space.conditions
        return self._points[self._context.repeats.free(self._points, len(self._points), conditions)]

    def observe(self, results: Results) -> None:
        keys = keys_of(self._context.space, results.points)
        self._losses.update(zip(keys, ranking.feasible_losses(results).tolist(), strict=True))
        self._generations += 1

    @property
    def is_over(self) -> bool:
        return self._generations == _MOST_GENERATIONS or self._losses.keys() >= set(self._keys)

    @property
    def shows_basins(self) -> bool:
        """Whether a line crosses two hills. A curved valley explains a single hill."""
        losses = [self._losses.get(key, np.inf) for key in self._keys]
        lines = np.reshape(losses, (-1, constants.LINE_POINTS))
        return any(_hills(line[line < np.inf]) > 1 for line in lines)


def _hills(losses: Array) -> int:
    """Return how often the losses turn from rising to falling, if they begin by rising."""
    signs = np.sign(np.diff(losses, prepend=-np.inf))
    return int((np.diff(signs[signs != 0]) < 0).sum())
