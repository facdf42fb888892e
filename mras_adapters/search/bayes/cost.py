"""What an evaluation will cost, and how much improvement it must promise to be worth that."""

import math

import numpy as np

from ..._common import Array
from . import constants


class Price:
    """Predicts a candidate's price: the improvement that would make up for the candidate's cost.

    A price is in deviations of the Gaussian process's signal. The mean cost of the initial design
    counts as the usual cost, and has the price `PRICE`.

    The logarithm of the cost is modelled as linear in the features `x`. `costs` are in the order
    told. The cost of an evaluation that is not `finished` is only a lower bound.
    """

    def __init__(self, x: Array, costs: Array, finished: Array) -> None:
        logs = np.log(costs)
        if finished.any() and not finished.all():
            self._fit(x[finished], logs[finished])
            logs = np.where(finished, logs, np.maximum(logs, self._log_costs(x)))
        self._fit(x, logs)
        usual = (costs[: constants.DESIGN_SIZE] / costs.max()).mean() + 1e-100
        self._log_rate = math.log(constants.PRICE / usual) - logs.max()

    def _fit(self, x: Array, logs: Array) -> None:
        """Fit the logarithms of the costs to the features by ridge regression."""
        self._centre = x.mean(axis=0)
        self._mean = logs.mean()
        left, sizes, right = np.linalg.svd(x - self._centre, full_matrices=False)
        shrunk = sizes / (sizes**2 + constants.COST_RIDGE)
        self._slopes = ((logs - self._mean) @ left * shrunk) @ right

    def _log_costs(self, x: Array) -> Array:
        return np.asarray(self._mean + (x - self._centre) @ self._slopes)

    def log(self, x: Array) -> Array:
        """Return the logarithm of the price for each row of features."""
        return self._log_rate + self._log_costs(x)
