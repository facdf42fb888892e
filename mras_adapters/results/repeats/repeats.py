"""Finds the points that are neither told nor pending."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..._common import Array
from ...space.conditions import Conditions
from ...space.space import Space
from ..log import Log
from ..points import canonical, key_of, keys_of
from .absences import Absences
from .index import Index
from .pending import Pending

# This many points are examined at first beyond those needed, since some may be repeats.
_SPARE_POINTS = 16


class Repeats:
    """Finds the points that are *free*: neither told nor pending, and so fit to propose.

    Unless repeats are `forbidden`, a told or pending point counts as free too. A point that breaks
    a linear constraint is never free.

    A point repeats a finished point if the two agree in every parameter that the finished point
    used, whatever the reason that the others were left out. For a pending point, `conditions`
    predict which parameters it will use.
    """

    def __init__(self, space: Space, log: Log, pending: Pending, forbidden: bool) -> None:
        self._space, self._log, self.forbidden = space, log, forbidden
        self._pending = pending
        # The other attributes are a cache of the log. They are filled only when needed, since a
        # search that allows repeats seldom checks for them.
        self._told = Index()
        self._outside = 0  # This many of the told points break a linear constraint.
        self._read = 0
        self._absences = Absences(space.width)

    def _read_log(self) -> None:
        self._read = max(self._read, self._log.forgotten)
        for new in self._log.stretches(self._read):
            keys = keys_of(self._space, new.points)
            is_new = list(map(self._told.add, keys, itertools.count(self._read)))
            if self._space.region is not None:
                self._outside += int((~self._space.region.is_in_polytope(new.points[is_new])).sum())
            self._absences.observe(new, self._read)
            self._read += len(new)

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
        for place, key in enumerate(keys_of(self._space, points)):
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
        held = self._pending.point_keys(conditions)
        patterns = self._absences.patterns(self._log.count)
        found = []
        if taken is not None and len(taken):
            held.update(keys_of(self._space, conditions.masked(taken)))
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
            whole = canonical(self._space, part)
            expected = canonical(self._space, conditions.masked(part)) if conditions else whole
            yield from zip(itertools.count(start), whole, map(key_of, expected))
