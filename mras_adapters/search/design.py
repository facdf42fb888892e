"""The initial design: a scrambled Sobol sequence."""

import warnings

from .._common import Array, Rng
from ..models.gaussian import truncated
from ..space.space import Space


def design(space: Space, rng: Rng, start: int, count: int, spread: float = 1.0) -> Array:
    """Return `count` points of the design, from the position `start` in the sequence.

    A number with a flat range is spread evenly over that range. Any other number follows the first
    model, with its deviation multiplied by `spread`.
    """
    from scipy.stats import qmc  # slow to import

    sequence = qmc.Sobol(space.width, rng=int(rng.integers(2**63)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        shares = (sequence.fast_forward(start) if start else sequence).random(count)
    shares = shares.clip(1e-9, 1 - 1e-9)
    below = (space.low - space.centre) / spread
    above = (space.high - space.centre) / spread
    rows = space.centre + spread * truncated(below, above, shares)
    rows[:, space.flat] = (space.low + shares * (space.high - space.low))[:, space.flat]
    for column, odds in space.odds.items():
        rows[:, column] = odds.cumsum().searchsorted(shares[:, column] * odds.sum())
    return space.to_points(rows)
