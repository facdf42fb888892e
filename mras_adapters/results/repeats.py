"""The points that are told or pending, so that none is proposed twice."""

import hashlib
import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._common import Array, Rng
from ..space.space import Space
from .conditions import Conditions
from .log import Log

_LISTABLE = 10_000  # points in a space that is searched exhaustively for a free one

Sampler = Callable[[Rng, int], Array]  # draws so many rows


@dataclass
class Pending:
    """A point that has been asked and not told."""

    point: Array
    log_density: float  # of the distribution that drew it; NaN if unknown


class Repeats:
    """Unless repeats are `forbidden`, every point counts as free.

    Under `conditions`, points that differ only in inactive parameters are the same.
    """

    def __init__(self, space: Space, log: Log, forbidden: bool) -> None:
        self._space, self._log, self.forbidden = space, log, forbidden
        self.pending: dict[int, Pending] = {}  # by ask number
        # The rest is a cache, filled only when needed: most continuous searches never ask.
        self._told: set[bytes] = set()
        self._read = 0
        self._keyed: dict[int, bytes] = {}
        self._held: Counter[bytes] = Counter()
        self._keyed_under = Conditions()

    def hold(self, number: int, pending: Pending) -> None:
        self.release(number)
        self.pending[number] = pending

    def release(self, number: int) -> Pending | None:
        key = self._keyed.pop(number, None)
        if key is not None:
            self._held[key] -= 1
        return self.pending.pop(number, None)

    def pending_points(self, most: int | None = None) -> Array:
        """The latest first."""
        latest = itertools.islice(reversed(self.pending.values()), most)
        return np.reshape([pending.point for pending in latest], (-1, self._space.width))

    def _keys(self, points: Array) -> Iterator[bytes]:
        points = np.where(np.isnan(points), np.inf, self._space.snap(points + 0.0))
        return (hashlib.blake2b(point.tobytes(), digest_size=12).digest() for point in points)

    def _read_log(self) -> None:
        if self._read < self._log.count:
            self._told.update(self._keys(self._log.between(self._read, self._log.count).points))
            self._read = self._log.count

    def _read_pending(self, conditions: Conditions) -> None:
        if conditions is not self._keyed_under and (conditions.rules or self._keyed_under.rules):
            self._keyed, self._held = {}, Counter()
        self._keyed_under = conditions
        if len(self._keyed) < len(self.pending):
            new = list(self.pending.keys() - self._keyed.keys())
            points = conditions.masked(np.array([self.pending[number].point for number in new]))
            for number, key in zip(new, self._keys(points), strict=True):
                self._keyed[number] = key
                self._held[key] += 1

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
        self._read_pending(conditions)
        found: dict[bytes, int] = {}
        for position, key in enumerate(self._keys(conditions.masked(points))):
            if key not in self._told and not self._held.get(key):
                found.setdefault(key, position)
                if len(found) == most:
                    break
        return list(found.values())

    def replaced(
        self, points: Array, conditions: Conditions, samplers: Sequence[Sampler], rng: Rng
    ) -> Array:
        """The free ones of `points`, and in place of the rest free draws of each sampler in turn.

        Repeats make up the number when the space has run out.
        """
        count = len(points)
        chosen = points[self.free(points, count, conditions)]
        if len(chosen) < count and len(self._told) < self._space.size:
            for reserve in self._reserves(count - len(chosen), samplers, rng):
                chosen = np.concatenate([chosen, reserve])
                chosen = chosen[self.free(chosen, count, conditions)]
                if len(chosen) == count:
                    break
        if len(chosen) == count:
            return chosen
        repeats = self._space.to_points(samplers[0](rng, count - len(chosen)))
        return np.concatenate([chosen, repeats])

    def _reserves(self, lacking: int, samplers: Sequence[Sampler], rng: Rng) -> Iterator[Array]:
        for sample in samplers:
            yield self._space.to_points(sample(rng, 3 * lacking + 16))
        if self._space.size <= max(_LISTABLE, 4 * (len(self._told) + lacking)):
            yield rng.permutation(self._space.every_point())
