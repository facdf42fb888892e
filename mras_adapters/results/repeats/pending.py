"""The asks that are being evaluated."""

import itertools

import numpy as np

from ..._common import Array
from ...space.conditions import Conditions
from ...space.space import Space
from ..points import keys_of
from ..record import Record


class Pending(dict[int, Record]):
    """The asks that are being evaluated, by ask number. Later asks keep away from their points.

    Attributes:
        abandoned: The asks that the user has given up, by number. They keep no point away.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        self.abandoned: dict[int, Record] = {}
        self._keys: dict[int, int] = {}
        self._assumed = Conditions()  # The keys were made under these conditions.

    def hold(self, ask: Record) -> None:
        number = int(ask.number)
        self.release(number)
        self[number] = ask

    def release(self, number: int) -> Record | None:
        """Undo `hold`, and return the record that was held under this number, if any."""
        self._keys.pop(number, None)
        return self.pop(number, None)

    def points(self, most: int | None = None) -> Array:
        """Return up to `most` of the points, the latest first."""
        latest = itertools.islice(reversed(self.values()), most)
        return np.reshape([ask.point for ask in latest], (-1, self._space.width))

    def point_keys(self, conditions: Conditions) -> set[int]:
        """Return the keys of the points, without the parameters that are expected to be unused."""
        if self._assumed is not conditions and (self._assumed or conditions):
            self._keys = {}
        self._assumed = conditions
        if new := list(self.keys() - self._keys.keys()):
            points = conditions.masked(np.array([self[number].point for number in new]))
            self._keys.update(zip(new, keys_of(self._space, points), strict=True))
        return set(self._keys.values())
