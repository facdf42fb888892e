"""How much each parameter matters, according to a fitted surrogate."""

import numpy as np

from ..._common import Array, Rng
from ...results.archive import RankedArchive
from ...results.record import Results
from ...space.space import Space
from ..design import design
from .features import Features
from .fitted import Observations, Surrogate
from .targets import unwarped_targets

_MOST_RESULTS = 400  # The surrogate is fitted to at most this many results.
_DRAWS = 1024


def total_effects(space: Space, results: Results, groups: list[list[int]], rng: Rng) -> Array:
    """Return Sobol's total index of each group of columns, over the whole space.

    The estimator is Jansen's (1999, doi:10.1016/S0010-4655(98)00154-4). It draws its own points,
    so it does not matter that a search has crowded the results around the best result.
    """
    ranked = RankedArchive(space, results)
    seen = ranked.results[ranked.subset(_MOST_RESULTS)]
    # The indices do not depend on the scale, and the squares of huge losses would overflow.
    losses = seen.losses[:, 0] / (np.abs(seen.losses).max() or 1)
    observations = Observations(seen.points, unwarped_targets(losses), ranked.conditions)
    surrogate = Surrogate(Features(space), observations)

    points = design(space, rng, 0, _DRAWS)
    others = rng.permutation(points)
    before = surrogate.predict(points).means
    effects = []
    for columns in groups:
        mixed = points.copy()
        mixed[:, columns] = others[:, columns]
        changes = surrogate.predict(mixed).means - before
        effects.append(np.mean(changes**2) / 2)
    return np.array(effects) / (before.var() or 1)
