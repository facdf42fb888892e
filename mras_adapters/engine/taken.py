"""The points that are told or pending, so that none is proposed twice."""

import hashlib
from collections import Counter
from collections.abc import Iterator

import numpy as np

from .._common import Array, Rng
from ..models.product import Product
from ..space.space import Space
from .conditions import Conditions
from .log import Log

_LISTABLE = 10_000  # points in a space that is searched exhaustively for a free one


class Taken:
    def __init__(self, space: Space, log: Log) -> None:
        self._space, self._log = space, log
        self._told: set[bytes] = set()
        self._read = 0
        self.pending: dict[int, Array] = {}
        self._pending_keys: dict[int, bytes] = {}
        self._held: Counter[bytes] = Counter()
        self.conditions = Conditions()

    def hold(self, number: int, point: Array) -> None:
        self.release(number)
        self.pending[number] = point

    def release(self, number: int) -> None:
        self.pending.pop(number, None)
        if (key := self._pending_keys.pop(number, None)) is not None:
            self._held[key] -= 1
            if not self._held[key]:
                del self._held[key]

    def assume(self, conditions: Conditions) -> None:
        """Treat points that differ only in inactive parameters as the same."""
        if conditions.rules or self.conditions.rules:
            self._pending_keys, self._held = {}, Counter()
        self.conditions = conditions

    def _keys(self, points: Array) -> Iterator[bytes]:
        points = np.where(np.isnan(points), np.inf, self._space.snap(points + 0.0))
        return (hashlib.blake2b(point.tobytes(), digest_size=12).digest() for point in points)

    def _catch_up(self) -> None:
        # Keys are made only when needed: most continuous searches never ask for them.
        if self._read < self._log.count:
            self._told.update(self._keys(self._log.between(self._read, self._log.count).points))
            self._read = self._log.count
        if len(self._pending_keys) < len(self.pending):
            new = list(self.pending.keys() - self._pending_keys.keys())
            points = self.conditions.masked(np.array([self.pending[number] for number in new]))
            for number, key in zip(new, self._keys(points), strict=True):
                self._pending_keys[number] = key
                self._held[key] += 1

    def exhausted(self) -> bool:
        """Whether every point of the space has been told."""
        if self._log.count < self._space.size:
            return False
        self._catch_up()
        return len(self._told) >= self._space.size

    def free(self, points: Array, most: int) -> list[int]:
        """Positions of the first `most` points that are neither taken nor repeats of each other."""
        self._catch_up()
        found: dict[bytes, int] = {}
        for position, key in enumerate(self._keys(self.conditions.masked(points))):
            if key not in self._told and key not in self._held:
                found.setdefault(key, position)
                if len(found) == most:
                    break
        return list(found.values())

    def fill(self, points: Array, count: int, models: list[Product], rng: Rng) -> Array:
        """`count` points: the free ones of `points`, then free draws from each model in turn.

        Repeats make up the number when the space has run out.
        """
        chosen = points[self.free(points, count)]
        if len(chosen) < count and len(self._told) < self._space.size:
            for points in self._reserves(count - len(chosen), models, rng):
                chosen = np.concatenate([chosen, points])
                chosen = chosen[self.free(chosen, count)]
                if len(chosen) == count:
                    break
        if len(chosen) == count:
            return chosen
        repeats = self._space.to_points(models[0].sample(rng, count - len(chosen)))
        return np.concatenate([chosen, repeats])

    def _reserves(self, lacking: int, models: list[Product], rng: Rng) -> Iterator[Array]:
        for model in models:
            yield self._space.to_points(model.sample(rng, 3 * lacking + 16))
        if self._space.size <= max(_LISTABLE, 4 * (len(self._told) + lacking)):
            yield rng.permutation(self._space.every_point())
