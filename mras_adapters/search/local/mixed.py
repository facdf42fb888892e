"""Local search over both continuous parameters and parameters on a grid, such as integers.

A move on a grid is judged only after the continuous parameters have been optimized again.
"""

import math
from functools import partial

import numpy as np

from ..._common import Array
from ...results.record import Results
from ...space.space import Space
from ..base import Context
from .phase import Steps
from .result import Ending, LocalResult
from .sqp.search import local_search


def mixed_search(
    context: Context,
    start: Results | Array,
    spread: Array | None = None,
    is_optional: bool = False,
    scales: Array | None = None,
) -> Steps[LocalResult]:
    """Search locally until no neighbour on a grid is better, and return the best outcome.

    After a move on a grid has gained, a move twice as long is tried in the same direction. The
    arguments are those of `local_search`.
    """
    space = context.space
    search = partial(local_search, context, columns=space.continuous, scales=scales)
    best = yield from search(start, spread=spread, is_optional=is_optional)
    moves = [(column, sign) for column in space.stepped.tolist() for sign in (1, -1)]
    untried = moves if best.loss < math.inf and best.ending is not Ending.GIVEN_UP else []
    while untried:
        (column, cells), *untried = untried
        while (point := _moved(space, best.point, column, cells)) is not None:
            end = yield from search(point, to_beat=best.loss)
            if not end.loss < best.loss - best.clear_change:
                break
            best = end
            untried = moves
            cells *= 2
    return best


def _moved(space: Space, point: Array, column: int, cells: int) -> Array | None:
    moved = point.copy()
    moved[column] += cells * space.steps[column]
    moved = space.snap(moved)
    return None if moved[column] == point[column] or np.isnan(moved).any() else moved
