"""The space-filling start."""

import warnings

import numpy as np

from ..._common import Array, Rng
from ...models.gaussian import truncated
from ...space.dimensions import Categorical
from ...space.space import Space


def design(space: Space, rng: Rng, start: int, count: int, reach: float = 1.0) -> Array:
    """Points `start` to `start + count` of a scrambled Sobol sequence.

    `reach` multiplies the spread of the dimensions that are not filled from end to end.
    """
    from scipy.stats import qmc  # slow to import

    sequence = qmc.Sobol(space.width, rng=int(rng.integers(2**63)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        shares = (sequence.fast_forward(start) if start else sequence).random(count)
    shares = shares.clip(1e-9, 1 - 1e-9)
    below, above = (space.low - space.centre) / reach, (space.high - space.centre) / reach
    rows = space.centre + reach * truncated(below, above, shares)
    rows[:, space.flat] = (space.low + shares * (space.high - space.low))[:, space.flat]
    for _, d, cells in space.layout:
        if isinstance(d, Categorical):
            sums = np.cumsum(d.prior or np.ones(len(d.choices)))
            rows[:, cells] = sums.searchsorted(shares[:, cells] * sums[-1])
    return space.to_points(rows)
