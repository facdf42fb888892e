"""Uniform draws from a polytope, by hit-and-run (Smith, 1984, doi:10.1287/opre.32.6.1296).

Many chains run at once. A chain moves along the difference of two other chains (Gilks, Roberts and
George, 1994, doi:10.2307/2348942), so a thin or slanted set mixes as fast as a round one.
"""

import numpy as np

from ..._common import Array, Rng
from .scaling import normalized
from .system import Ranges, System

# This many chains run. They must outnumber the columns for their differences to span the set.
_CHAINS = 512
# Each chain first takes this many steps per column. More steps come nearer to the uniform
# distribution, and make the space slower to construct.
_STEPS_A_COLUMN = 20
# In many columns the steps are cut to about this many arithmetic operations in all.
_MOST_WORK = 5e7
# One step in this many has a random direction, which lets the chains spread out from one point.
_RANDOM_INTERVAL = 8
# A draw is a chain after this many further steps.
_FRESH_STEPS = 8


class Interior:
    """A bounded polytope, with a `centre` that lies strictly inside its inequalities."""

    def __init__(self, system: System, ranges: Ranges, centre: Array) -> None:
        self._ranges = ranges
        self._faces = system.only(~system.is_equality)
        self._equalities = system.only(system.is_equality)
        self._scales = ranges.high - ranges.low
        normals, lengths = normalized(self._equalities.normals * self._scales)
        self._inverse = np.linalg.pinv(normals).T * self._scales / lengths[:, None]
        self.centre = self._on_equalities(centre)

    def _on_equalities(self, x: Array) -> Array:
        return np.asarray(x - self._equalities.residuals(x) @ self._inverse)

    def _rates(self, x: Array, directions: Array, ranges: Ranges) -> Array:
        """Return the share of the room to each face and bound that each direction takes up."""
        rooms = np.hstack([-self._faces.residuals(x), x - ranges.low, ranges.high - x])
        speeds = np.hstack([directions @ self._faces.normals.T, -directions, directions])
        # A column that an equality holds at its bound moves only by rounding errors.
        speeds[:, len(self._faces.limits) :] *= np.tile(
            np.abs(directions) > 1e-12 * self._scales, 2
        )
        return np.asarray(speeds / rooms.clip(1e-300))

    def drawn_in(self, x: Array, ranges: Ranges) -> Array:
        """Return the points put on the equalities, and moved towards the centre until inside."""
        directions = self._on_equalities(x) - self.centre
        rates = self._rates(self.centre[None], directions, ranges).max(axis=1, keepdims=True)
        return np.asarray(self.centre + directions / np.maximum(rates * (1 + 1e-9), 1))

    def chains(self) -> Array:
        """Return points that are spread evenly over the set. They are the same in every search."""
        rng = np.random.default_rng(0)
        x = np.tile(self.centre, (_CHAINS, 1))
        work = _CHAINS * (2 * x.shape[1] + len(self._faces.limits))
        for step in range(int(min(_STEPS_A_COLUMN * x.shape[1], _MOST_WORK / work)) + 1):
            if step % _RANDOM_INTERVAL:
                directions = _differences(x, rng, _CHAINS)
            else:
                aims = x + self._scales * rng.standard_normal(x.shape)
                directions = self._on_equalities(aims) - x
            x = self._stepped(x, directions, rng)
        return x

    def draws(self, chains: Array, rng: Rng, count: int) -> Array:
        x = chains[rng.integers(len(chains), size=count)]
        for _ in range(_FRESH_STEPS):
            x = self._stepped(x, _differences(chains, rng, count), rng)
        return x

    def _stepped(self, x: Array, directions: Array, rng: Rng) -> Array:
        """Return a uniform point on the chord through each point along its direction."""
        rates = self._rates(x, directions, self._ranges)
        behind, ahead = 1 / rates.min(axis=1).clip(max=-1e-9), 1 / rates.max(axis=1).clip(1e-9)
        shares = np.where(rates.any(axis=1), rng.uniform(behind, ahead), 0)
        return self._on_equalities(x + shares[:, None] * directions)


def _differences(chains: Array, rng: Rng, count: int) -> Array:
    first, second = rng.integers(len(chains), size=(2, count))
    return np.asarray(chains[first] - chains[second])
