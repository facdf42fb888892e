"""A record of the points that are told or pending, so that no point is proposed twice."""

import itertools
from collections.abc import Iterator

import numpy as np

from .._common import Array
from ..space.conditions import Conditions
from ..space.space import Space
from . import ranking
from .conditions import SETTLED
from .index import Index, key_of
from .log import Log
from .record import Record, Results

# This many points are examined at first beyond those needed, since some may be repeats.
_SPARE_POINTS = 16
# The most patterns of absent parameters to remember; the latest are kept. Each pattern costs a
# look-up for every candidate.
_MOST_PATTERNS = 32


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
        # The other attributes are a cache of the log. They are filled only when needed, since a
        # search that allows repeats seldom checks for them.
        self._told = Index()
        self._outside = 0  # This many of the told points break a linear constraint.
        self._read = 0
        self._patterns: dict[bytes, Array] = {}  # which columns a finished point lacked
        self._first_use = np.full(space.width, np.inf)  # by column, as a position in the log
        self._last_absence = np.full(space.width, -1)
        self._pending_keys: tuple[Conditions, dict[int, int]] = Conditions(), {}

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
            keys = map(key_of, self._tidied(new.points))
            is_new = list(map(self._told.add, keys, itertools.count(self._read)))
            if self._space.region is not None:
                self._outside += int((~self._space.region.is_in_polytope(new.points[is_new])).sum())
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

    def _held(self, conditions: Conditions) -> set[int]:
        """Return the keys of the pending points, without the parameters expected to be unused."""
        assumed, keys = self._pending_keys
        if assumed is not conditions and (assumed or conditions):
            keys = {}
        new = list(self.pending.keys() - keys.keys())
        if new:
            points = conditions.masked(np.array([self.pending[number].point for number in new]))
            keys.update(zip(new, map(key_of, self._tidied(points)), strict=True))
        self._pending_keys = conditions, keys
        return set(keys.values())

    def sources(self, points: Array, before: int) -> tuple[dict[int, int], list[int]]:
        """Return where each point's result can come from without a second evaluation.

        The first value maps the place of each point that the log has before the position `before`
        to that point's position. The second value is the place of each point's first occurrence.
        """
        if not self.forbidden:
            return {}, list(range(len(points)))
        self._read_log()
        told: dict[int, int] = {}
        places: dict[int, int] = {}
        firsts = []
        for place, key in enumerate(map(key_of, self._tidied(points))):
            firsts.append(places.setdefault(key, place))
            position = self._told.get(key)
            if position is not None and self._log.forgotten <= position < before:
                told[firsts[-1]] = position
        return told, firsts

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

    def free(
        self, points: Array, most: int, conditions: Conditions, taken: Array | None = None
    ) -> list[int]:
        """Return the positions of the first `most` points that may be proposed beside `taken`."""
        if not self.forbidden:
            return list(self._inside(points)[:most].tolist())
        return self.new(points, most, conditions, taken)

    def _inside(self, points: Array) -> Array:
        """Return the positions of the points that meet the linear constraints."""
        region = self._space.region
        return (
            np.arange(len(points)) if region is None else region.is_in_polytope(points).nonzero()[0]
        )

    def new(
        self, points: Array, most: int, conditions: Conditions, taken: Array | None = None
    ) -> list[int]:
        """Return the positions of the first `most` points that are in the polytope, and new.

        A repeat is a point that is told, is pending, is in `taken`, or occurs earlier in `points`.
        """
        self._read_log()
        held, patterns, found = self._held(conditions), self._live_patterns(), []
        if taken is not None and len(taken):
            held.update(map(key_of, self._tidied(conditions.masked(taken))))
        inside = self._inside(points)
        for place, whole, key in self._spelt(points[inside], conditions, most + _SPARE_POINTS):
            if key in self._told or key in held:
                continue
            views = (np.where(pattern, np.inf, whole) for pattern in patterns)
            if not any(key_of(view) in self._told for view in views):
                found.append(int(inside[place]))
                held.add(key)
                if len(found) == most:
                    break
        return found

    def _spelt(
        self, points: Array, conditions: Conditions, first: int
    ) -> Iterator[tuple[int, Array, int]]:
        """Yield each point's position, canonical form, and key without its unused parameters.

        The points after the first `first` are seldom needed, so they are converted only on demand.
        """
        for start, part in ((0, points[:first]), (first, points[first:])):
            whole = self._tidied(part)
            expected = self._tidied(conditions.masked(part)) if conditions else whole
            yield from zip(itertools.count(start), whole, map(key_of, expected))
