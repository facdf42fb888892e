"""The points that are told or pending, so that none is proposed twice."""

import hashlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .._common import Array, Rng
from ..space.space import Space
from . import ranking
from .conditions import SETTLED, Conditions
from .log import Log, Results

_LISTABLE = 10_000  # points in a space that is searched exhaustively for a free one
_SPARE_DRAWS = 16
_LAST_RESORT = 1024  # draws, where the space cannot be listed
_MOST_PATTERNS = 32  # of absence, the latest; each costs a look-up for every candidate

Sampler = Callable[[Rng, int], Array]  # gives so many rows


@dataclass
class Pending:
    """A point that has been asked and not told."""

    point: Array
    log_density: float  # of the distribution that drew it; NaN if unknown


class Repeats:
    """Unless repeats are `forbidden`, every point counts as free.

    A point repeats a finished one if it agrees in every parameter which that one used, whatever
    the reason that it left the others out. For a pending one, `conditions` guess what it will use.
    """

    def __init__(self, space: Space, log: Log, forbidden: bool) -> None:
        self._space, self._log, self.forbidden = space, log, forbidden
        self.pending: dict[int, Pending] = {}  # by ask number
        # The rest is a cache, filled only when needed: most continuous searches never ask.
        self._told: set[bytes] = set()
        self._read = 0
        self._patterns: dict[bytes, Array] = {}  # which columns a finished point lacked
        self._first_use = np.full(space.width, np.inf)  # of each column, as a log position
        self._last_absence = np.full(space.width, -1)
        self._pending_keys: tuple[Conditions, dict[int, bytes]] = Conditions(), {}

    def hold(self, number: int, pending: Pending) -> None:
        self.release(number)
        self.pending[number] = pending

    def release(self, number: int) -> Pending | None:
        self._pending_keys[1].pop(number, None)
        return self.pending.pop(number, None)

    def pending_points(self, most: int | None = None) -> Array:
        """The latest first."""
        latest = itertools.islice(reversed(self.pending.values()), most)
        return np.reshape([pending.point for pending in latest], (-1, self._space.width))

    def _tidied(self, points: Array) -> Array:
        """One spelling for each point: rounding errors go, but a value off the grid stays so."""
        points = self._space.masked(points) + 0.0
        if self._space.stepped.size:
            snapped = self._space.snap(points.copy())
            points = np.where(np.abs(snapped - points) <= 1e-9 * np.abs(points), snapped, points)
        return np.where(np.isnan(points), np.inf, points)

    def _read_log(self) -> None:
        self._read = max(self._read, self._log.forgotten)
        for new in self._log.stretches(self._read):
            self._told.update(map(_key, self._tidied(new.points)))
            self._read_patterns(new, self._read)
            self._read += len(new)

    def _read_patterns(self, new: Results, first: int) -> None:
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
        """Not those from before a parameter was added to the study: it makes old points new."""
        if not self._patterns:
            return []
        settled = self._first_use <= self._log.count - SETTLED
        added = settled & (self._last_absence < self._first_use)
        return [pattern for pattern in self._patterns.values() if not (pattern & added).any()]

    def _held(self, conditions: Conditions) -> set[bytes]:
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
        """Whether every point of the space has been told."""
        if self._log.count < self._space.size:
            return False
        self._read_log()
        return len(self._told) >= self._space.size

    def most_left(self) -> float:
        """A limit on a batch, so that it ends where a finite space does."""
        left = self._space.size - self._log.count
        return left if self.forbidden and left > 0 else np.inf

    def free(self, points: Array, most: int, conditions: Conditions) -> list[int]:
        """Positions of the first `most` points that may be proposed."""
        if not self.forbidden:
            return list(range(min(most, len(points))))
        return self.new(points, most, conditions)

    def new(self, points: Array, most: int, conditions: Conditions) -> list[int]:
        """Positions of the first `most` points that are not told, pending or listed before."""
        self._read_log()
        held, patterns, found = self._held(conditions), self._live_patterns(), []
        for position, whole, key in self._spelt(points, conditions, most + _SPARE_DRAWS):
            if key in self._told or key in held:
                continue
            views = (np.where(pattern, np.inf, whole) for pattern in patterns)
            if not any(_key(view) in self._told for view in views):
                found.append(position)
                held.add(key)
                if len(found) == most:
                    break
        return found

    def _spelt(
        self, points: Array, conditions: Conditions, first: int
    ) -> Iterator[tuple[int, Array, bytes]]:
        """Each position, point and expected key. Those after the `first` are seldom needed."""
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
        """The free ones of `points`, and in place of the rest free draws from the samplers.

        Repeats make up the number when the space has run out. Every point gets the values of
        `fixed` that are not NaN.
        """

        def given(points: Array) -> Array:
            return points if fixed is None else np.where(np.isnan(fixed), points, fixed)

        count, points = len(points), given(points)
        chosen = points[self.free(points, count, conditions)]
        if len(chosen) < count and len(self._told) < self._space.size:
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
        for sample in samplers:
            yield self._space.to_points(sample(rng, 3 * lacking + _SPARE_DRAWS))
        if self._space.size <= max(_LISTABLE, 4 * (len(self._told) + lacking)):
            yield rng.permutation(self._space.every_point())
        else:
            yield self._space.to_points(samplers[1](rng, _LAST_RESORT))


def _key(point: Array) -> bytes:
    return hashlib.blake2b(point.tobytes(), digest_size=12).digest()
