"""The scale factor F and the crossover rate CR of each child."""

import numpy as np
from scipy.special import ndtri

from ...._common import Array
from ...._common.seeds import Streams
from . import constants


def first_history() -> Array:
    """Return a history with no successes. A history has a row (F, CR) for each generation."""
    return np.full((constants.HISTORY, 2), constants.FIRST_RATE)


def rates_of(numbers: Array, history: Array, streams: Streams) -> Array:
    """Return the row (F, CR) for the child of each ask number.

    The rates depend on the number alone, and not on how the asks were grouped into calls. So the
    rates of a result can be found again, and need not be stored. A mutant has rates of NaN.
    """
    lots = streams.uniforms("rates", numbers, 4)
    rates = history[(lots[:, 0] * len(history)).astype(int)]
    # F has a Cauchy distribution that is truncated at zero, and CR has a normal distribution.
    least = np.arctan(-rates[:, 0] / constants.RATE_SPREAD)
    rates[:, 0] += constants.RATE_SPREAD * np.tan(np.pi / 2 - lots[:, 1] * (np.pi / 2 - least))
    rates[:, 1] += constants.RATE_SPREAD * ndtri(lots[:, 2])
    rates[lots[:, 3] < constants.MUTANTS] = np.nan
    return np.asarray(rates.clip(0, 1))


def with_successes(history: Array, rates: Array) -> Array:
    """Return the history in which the means of these successful rates replace the oldest row.

    F has the Lehmer mean ΣF² / ΣF, since short steps succeed often and gain little.
    """
    if not len(rates):
        return history
    scales, crossovers = rates.T
    return np.vstack([history[1:], [scales @ scales / scales.sum(), crossovers.mean()]])
