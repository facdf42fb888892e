"""The hypervolume of a front, as a mean over rays from the reference point.

Along each ray a result dominates a stretch, its *reach*. The volume is in proportion to the mean of
the greatest reach, raised to the number of objectives (Deng and Zhang, 2019,
doi:10.1109/TEVC.2019.2895108). So the cost is linear in that number, and not exponential.
"""

from functools import lru_cache

import numpy as np

from .._common import Array

REFERENCE_MARGIN = 0.1  # beyond the front's worst values, in its extent, as is customary
_RAYS = 256
_MOST_REACHES = 2**22  # in one table


@lru_cache(maxsize=8)
def _rays(objectives: int) -> Array:
    rays = np.abs(np.random.default_rng(0).standard_normal((objectives, _RAYS))) + 1e-9
    return np.asarray(rays / np.linalg.norm(rays, axis=0))


class Hypervolume:
    """Each objective is scaled by the extent of the `front`, so that its units do not matter."""

    def __init__(self, front: Array, losses: Array) -> None:
        self._worst = front.max(axis=0)
        self._extent = self._worst - front.min(axis=0)
        is_point = self._extent == 0  # then the others' spread stands in
        self._extent[is_point] = np.ptp(losses, axis=0)[is_point] + 1e-300
        self._rays = _rays(front.shape[1])[:, : max(1, _MOST_REACHES // len(losses))]
        self.greatest = self.reaches(front).max(axis=0)

    def reaches(self, losses: Array) -> Array:
        """A row for each result, and a column for each ray."""
        room = (REFERENCE_MARGIN + (self._worst - losses) / self._extent).clip(-1e100, 1e100)
        reaches = room[:, :1] / self._rays[0]
        for column, ray in zip(room.T[1:], self._rays[1:], strict=True):
            np.minimum(reaches, column[:, None] / ray, out=reaches)
        return np.asarray(reaches)

    def add(self, losses: Array) -> None:
        self.greatest = np.maximum(self.greatest, self.reaches(losses).max(axis=0))

    def gains(self, losses: Array) -> Array:
        """The volume that each would add, or else minus how far it is from adding any."""
        reaches = self.reaches(losses)
        power = len(self._worst)
        added = np.maximum(reaches, self.greatest) ** power - self.greatest**power
        shortfalls = (reaches / self.greatest).max(axis=1) - 1
        return np.where(shortfalls > 0, added.mean(axis=1), shortfalls)

    def shares(self, losses: Array) -> Array:
        """The volume that each holds, or else minus how far it is from holding any."""
        reaches = self.reaches(losses)
        held = (reaches >= self.greatest) @ self.greatest ** len(self._worst)
        shortfalls = (reaches / self.greatest).max(axis=1) - 1
        return np.where(held > 0, held, shortfalls)
