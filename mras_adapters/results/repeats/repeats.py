"""Finds the points that are neither told nor pending."""

from itertools import compress

import numpy as np

from ..._common import Array
from ...space.conditions import Conditions
from ...space.space import Space
from ..log import Log
from ..points import canonical, hashed, keys_of
from .absences import Absences
from .index import Index
from .pending import Pending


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
            added = self._told.add(keys_of(self._space, new.points), self._read)
            if self._space.region is not None:
                firsts = new.points[np.array(added, dtype=int) - self._read]
                self._outside += int((~self._space.region.is_in_polytope(firsts)).sum())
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
        keys = keys_of(self._space, points)
        places: dict[int, int] = {}
        firsts = list(map(places.setdefault, keys, range(len(keys))))
        kept = range(self._log.forgotten, before)
        found = self._told.find(keys).items()
        return {places[key]: position for key, position in found if position in kept}, firsts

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
        inside = self._inside(points)
        points = points[inside]
        whole = canonical(self._space, points)
        keys = keys_of(self._space, conditions.masked(points)) if conditions else hashed(whole)
        held = self._pending.point_keys(conditions)
        held.update(self._told.find(keys))
        if taken is not None and len(taken):
            held.update(keys_of(self._space, conditions.masked(taken)))
        is_new = np.ones(len(points), dtype=bool)
        for pattern in self._absences.patterns(self._log.count):
            views = hashed(np.where(pattern, np.inf, whole))
            if told := self._told.find(views):
                is_new &= [view not in told for view in views]
        pairs = list(compress(zip(keys, inside.tolist(), strict=True), is_new.tolist()))
        # The pairs go in backwards, so that a repeated key keeps its first place.
        places = dict(reversed(pairs))
        return sorted(map(places.__getitem__, places.keys() - held))[:most]
