"""The initial design: a scrambled Sobol sequence."""

import warnings

import numpy as np

from .._common import Array, Rng
from ..space.space import Space
from .gaussian import truncated

# This many points are tried on the constraint functions before a point that breaks one is proposed,
# refused and learned from. More tries cost more calls of those functions.
TRIES = 32


def design(space: Space, rng: Rng, start: int, count: int, spread: float = 1.0) -> Array:
    """Return `count` points of the design, from the position `start` in the sequence.

    A number with a flat range is spread evenly over that range. Any other number follows the first
    model, with its deviation multiplied by `spread`. Numbers under linear constraints are drawn
    uniformly from the feasible set. A point that a constraint function refuses is drawn again.
    """
    seed = int(rng.integers(2**63))
    points = _sequence(space, seed, start, count, spread)
    region = space.region
    if region is None or not region.has_functions:
        return points
    for place, values in enumerate(region.values(points)):
        if not (values <= 0).all():
            tries = _sequence(space, seed + 1 + start + place, 0, TRIES, spread)
            points[place] = tries[region.first_allowed(tries)]
    return points


def _sequence(space: Space, seed: int, start: int, count: int, spread: float) -> Array:
    from scipy.stats import qmc  # slow to import

    sequence = qmc.Sobol(space.width, rng=seed)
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
    points = space.to_points(rows)
    polytope = space.polytope
    if polytope and polytope.chains is not None:
        points[:, polytope.columns] = polytope.draws(np.random.default_rng([seed, start]), count)
        points = space.snap(points)
    return space.pulled(points)
