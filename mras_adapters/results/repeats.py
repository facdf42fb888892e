"""A record of the points that are told or pending, so that no point is proposed twice."""

import hashlib
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from .._common import Array, Rng
from ..space.conditions import Conditions
from ..space.space import Space
from . import ranking
from .conditions import SETTLED
from .log import Log
from .record import Record, Results

# A space with at most this many points is listed in full when random draws find no free point. A
# larger value finds the last free points of larger spaces, and costs more time.
_LISTABLE = 10_000
# The number of points to draw or examine beyond those needed, since some may be repeats.
_SPARE_DRAWS = 16
# The number of draws in the last attempt to find a free point, in a space too large to list.
_LAST_RESORT = 1024
# The most patterns of absent parameters to remember; the latest are kept. Each pattern costs a
# look-up for every candidate.
_MOST_PATTERNS = 32

# A function that takes a generator and a count, and draws that many rows.
Sampler = Callable[[Rng, int], Array]


class Repeats:
    """Finds the points that are *free*: neither told nor pending, and so fit to propose.

    Unless repeats are `forbidden`, a told or pending point counts as free too. A point that breaks
    a linear constraint is never free.

    A point repeats a finished point if the two agree in every parameter that the finished point
    used, whatever the reason that the others were left out. For a pending point, `conditions`
    predict which parameters it will use.
    """

    def __init__(self, space: Space, log: Log, forbidden: bool) -> None:
        self._space, self._log, self.forbidden = space, log, forbidden
        self.pending: dict[int, Record] = {}  # by ask number
        # The other attributes are a cache of the log. They are filled only when needed, since most
        # continuous searches never check for repeats.
        self._told: set[bytes] = set()
        self._outside = 0  # This many of the told points break a linear constraint.
        self._read = 0
        self._patterns: dict[bytes, Array] = {}  # which columns a finished point lacked
        self._first_use = np.full(space.width, np.inf)  # by column, as a position in the log
        self._last_absence = np.full(space.width, -1)
        self._pending_keys: tuple[Conditions, dict[int, bytes]] = Conditions(), {}

    def hold(self, ask: Record) -> None:
        number = int(ask.number)
        self.release(number)
        self.pending[number] = ask

    def release(self, number: int) -> Record | None:
        self._pending_keys[1].pop(number, None)
        return self.pending.pop(number, None)

    def pending_points(self, most: int | None = None) -> Array:
        """Return up to `most` of the pending points, the latest first."""
        latest = itertools.islice(reversed(self.pending.values()), most)
        return np.reshape([pending.point for pending in latest], (-1, self._space.width))

    def _tidied(self, points: Array) -> Array:
        """Return the points in a canonical form, so that equal points have equal bytes.

        A value within rounding error of its grid is moved onto the grid, but a value that is truly
        off the grid stays there. Infinity marks an inactive parameter.
        """
        points = self._space.conditions.masked(points) + 0.0
        if self._space.stepped.size:
            snapped = self._space.snap(points.copy())
            points = np.where(np.abs(snapped - points) <= 1e-9 * np.abs(points), snapped, points)
        return np.where(np.isnan(points), np.inf, points)

    def _read_log(self) -> None:
        self._read = max(self._read, self._log.forgotten)
        for new in self._log.stretches(self._read):
            if self._space.region is not None:
                outside = new.points[~self._space.region.is_in_polytope(new.points)]
                self._outside += len(set(map(_key, self._tidied(outside))) - self._told)
            self._told.update(map(_key, self._tidied(new.points)))
            self._read_patterns(new, self._read)
            self._read += len(new)

    def _read_patterns(self, new: Results, first: int) -> None:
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

    def _live_patterns(self) -> list[Array]:
        """Return the patterns of absent parameters that still make a point a repeat.

        A pattern from before a parameter was added to the study is left out, since the added
        parameter makes the old points worth trying again.
        """
        if not self._patterns:
            return []
        settled = self._first_use <= self._log.count - SETTLED
        added = settled & (self._last_absence < self._first_use)
        return [pattern for pattern in self._patterns.values() if not (pattern & added).any()]

    def _held(self, conditions: Conditions) -> set[bytes]:
        """Return the keys of the pending points, without the parameters expected to be unused."""
        assumed, keys = self._pending_keys
        if assumed is not conditions and (assumed or conditions):
            keys = {}
        new = list(self.pending.keys() - keys.keys())
        if new:
            points = conditions.masked(np.array([self.pending[number].point for number in new]))
            keys.update(zip(new, map(_key, self._tidied(points)), strict=True))
        self._pending_keys = conditions, keys
        return set(keys.values())

    def exhausted(self) -> bool:
        """Return whether every point of the space has been told."""
        if self._log.count < self._space.distinct:
            return False
        self._read_log()
        return len(self._told) - self._outside >= self._space.distinct

    def most_left(self) -> float:
        """Return the largest batch that does not run past the end of a finite space.

        The limit is infinite if repeats are allowed, or if the space has already run out.
        """
        left = self._space.distinct - self._log.count
        return left if self.forbidden and left > 0 else np.inf

    def free(self, points: Array, most: int, conditions: Conditions) -> list[int]:
        """Return the positions of the first `most` points that may be proposed."""
        if not self.forbidden:
            return list(self._inside(points)[:most].tolist())
        return self.new(points, most, conditions)

    def _inside(self, points: Array) -> Array:
        """Return the positions of the points that meet the linear constraints."""
        region = self._space.region
        return (
            np.arange(len(points)) if region is None else region.is_in_polytope(points).nonzero()[0]
        )

    def new(self, points: Array, most: int, conditions: Conditions) -> list[int]:
        """Return the positions of the first `most` points that are in the polytope, and new.

        A repeat is a point that is told, is pending, or occurs earlier in `points`.
        """
        self._read_log()
        held, patterns, found = self._held(conditions), self._live_patterns(), []
        inside = self._inside(points)
        for place, whole, key in self._spelt(points[inside], conditions, most + _SPARE_DRAWS):
            if key in self._told or key in held:
                continue
            views = (np.where(pattern, np.inf, whole) for pattern in patterns)
            if not any(_key(view) in self._told for view in views):
                found.append(int(inside[place]))
                held.add(key)
                if len(found) == most:
                    break
        return found

    def _spelt(
        self, points: Array, conditions: Conditions, first: int
    ) -> Iterator[tuple[int, Array, bytes]]:
        """Yield each point's position, canonical form, and key without its unused parameters.

        The points after the first `first` are seldom needed, so they are converted only on demand.
        """
        for start, part in ((0, points[:first]), (first, points[first:])):
            whole = self._tidied(part)
            expected = self._tidied(conditions.masked(part)) if conditions else whole
            yield from zip(itertools.count(start), whole, map(_key, expected))

    def replaced(
        self,
        points: Array,
        conditions: Conditions,
        samplers: tuple[Sampler, Sampler],
        rng: Rng,
        fixed: Array | None = None,
    ) -> Array:
        """Return as many points as `points` has: its free points, then free draws from `samplers`.

        If the space has run out of free points, repeats make up the number. Every point takes the
        values of `fixed` that are not NaN, and is pulled into the polytope.
        """

        def given(points: Array) -> Array:
            return self._space.pulled(points, fixed)

        count, points = len(points), given(points)
        chosen = points[self.free(points, count, conditions)]
        if len(chosen) < count and len(self._told) - self._outside < self._space.distinct:
            for reserve in self._reserves(count - len(chosen), samplers, rng):
                chosen = np.concatenate([chosen, given(reserve)])
                chosen = chosen[self.free(chosen, count, conditions)]
                if len(chosen) == count:
                    break
        if len(chosen) == count:
            return chosen
        repeats = self._space.to_points(samplers[0](rng, count - len(chosen)))
        return np.concatenate([chosen, given(repeats)])

    def _reserves(
        self, lacking: int, samplers: tuple[Sampler, Sampler], rng: Rng
    ) -> Iterator[Array]:
        """Yield ever broader sets of candidates, from which to take `lacking` free points."""
        for sample in samplers:
            yield self._space.to_points(sample(rng, 3 * lacking + _SPARE_DRAWS))
        if self._space.size <= max(_LISTABLE, 4 * (len(self._told) + lacking)):
            yield rng.permutation(self._space.every_point())
        else:
            yield self._space.to_points(samplers[1](rng, _LAST_RESORT))


def _key(point: Array) -> bytes:
    return hashlib.blake2b(point.tobytes(), digest_size=12).digest()
