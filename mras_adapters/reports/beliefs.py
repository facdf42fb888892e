"""What a surrogate of the results predicts, and which parameters it finds important."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._common import Array
from .._common.checks import within
from .._common.threads import numerics
from ..engine import Engine
from ..search.surrogates.importance import total_effects
from ..search.surrogates.predictor import Predictor


class Prediction(NamedTuple):
    """What `Optimizer.predict` returns. With several objectives, each attribute is a tuple.

    Attributes:
        value: The predicted value.
        low, high: The ends of the interval for a new result.

    Example:
        >>> from mras_adapters import Optimizer, Real
        >>> guess = Optimizer({"x": Real(0, 1)}, seed=0).run(lambda x: x, 9).predict({"x": 0.5})
        >>> guess.low < 0.5 < guess.high
        True
    """

    value: Any
    low: Any
    high: Any


class Beliefs:
    """The predictors for an engine's results at one moment. Each is fitted when first needed."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._log = engine.log
        self._count = engine.log.count
        self._predictors: dict[int, Predictor] = {}

    def are_current_for(self, engine: Engine) -> bool:
        return self._log is engine.log and self._count == engine.log.count

    @cached_property
    def optional(self) -> set[str]:
        """The names of the parameters that some result has not used."""
        is_lacked = np.asarray(np.isnan(self._log.all().points).any(axis=0))
        return {name for name, _, cells in self._engine.space.layout if is_lacked[cells.start]}

    def intervals(self, points: Array, level: float, objective: int) -> Array:
        """Return three rows in the objective's units: the values, and the intervals' two ends."""
        level = within("level", level, "(0, 1)")
        with numerics():
            if objective not in self._predictors:
                results = self._log.evaluations().of_objective(objective)
                self._predictors[objective] = Predictor(self._engine.space, results)
            losses = self._predictors[objective].quantiles(points, level)
        return losses if self._engine.problem.signs[objective] > 0 else -losses[[0, 2, 1]]

    def predictions(self, points: Array, level: float) -> list[Prediction]:
        objectives = range(self._engine.problem.objectives)
        stacked = np.array([self.intervals(points, level, objective) for objective in objectives])
        return [Prediction(*map(_plain, rows)) for rows in stacked.transpose(2, 1, 0).tolist()]

    def shares(self, groups: list[list[int]], objective: int) -> Array:
        """Return each group of columns' share in the variance of one objective."""
        with numerics():
            results = self._log.evaluations().of_objective(objective)
            return total_effects(self._engine.space, results, groups)

    def importances(self) -> dict[str, Any]:
        space = self._engine.space
        groups = [list(range(cells.start, cells.stop)) for *_, cells in space.layout]
        shares = [
            self.shares(groups, objective) for objective in range(self._engine.problem.objectives)
        ]
        return dict(zip(space.dimensions, map(_plain, np.transpose(shares).tolist()), strict=True))


def _plain(values: list[float]) -> Any:
    return values[0] if len(values) == 1 else tuple(values)
