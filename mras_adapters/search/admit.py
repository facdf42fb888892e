"""The one step that turns a global phase's draws into points that may be evaluated."""

from collections.abc import Iterator

import numpy as np

from .._common import Array
from .base import Context, with_values
from .phase import Phase

# A space with at most this many points is listed in full when random draws find no free point. A
# larger value finds the last free points of larger spaces, and costs more time.
_LISTABLE = 10_000
# This many substitutes are drawn beyond those needed, since some may be repeats too.
_SPARE_DRAWS = 16
# The last attempt to find a free point has this many draws, in a space too large to list.
_LAST_RESORT = 1024


def admitted(phase: Phase, number: int, count: int, fixed: Array | None, taken: Array) -> Array:
    """Return the phase's points for the asks from `number` on, fit to be evaluated.

    Ask 0 gets the user's start values, unless there is advice. Every point gets the values of
    `fixed` that are not NaN, and is moved inside the linear constraints. A point that stays outside
    or that is a repeat gives way to a substitute, if one can be found. The points `taken` belong to
    earlier asks of the same batch.
    """
    context = phase.context
    space = context.space
    points = phase.propose(number, count, fixed)
    if number == 0 and context.problem.advice is None:
        points[0] = with_values(points[0], space.snap(space.start.copy()))
    points = space.pulled(points, fixed)
    free = context.repeats.free(points, count, phase.conditions, taken)
    if len(free) < count and not context.repeats.exhausted():
        _substitute(phase, number, points, free, fixed, taken)
    return space.repaired(points, fixed)


def _substitute(
    phase: Phase,
    number: int,
    points: Array,
    free: list[int],
    fixed: Array | None,
    taken: Array,
) -> None:
    """Overwrite the points that are not at the positions `free`, as far as substitutes allow."""
    context = phase.context
    places = np.delete(np.arange(len(points)), free)
    for draws in _substitutes(context, phase, number, len(places)):
        draws = context.space.pulled(draws, fixed)
        kept = np.vstack([taken, np.delete(points, places, axis=0)])
        found = draws[context.repeats.free(draws, len(places), phase.conditions, kept)]
        points[places[: len(found)]] = found
        places = places[len(found) :]
        if not places.size:
            return


def _substitutes(context: Context, phase: Phase, number: int, count: int) -> Iterator[Array]:
    """Yield ever broader sets of points, from which to take `count` substitutes."""
    space = context.space
    rng = context.streams.get("substitutes", number)
    for sample in (phase.sample_nearby, context.first.sample):
        yield space.to_points(sample(rng, 3 * count + _SPARE_DRAWS))
    if space.size <= max(_LISTABLE, 4 * (context.log.count + count)):
        yield rng.permutation(space.every_point())
    else:
        yield space.to_points(context.first.sample(rng, _LAST_RESORT))
