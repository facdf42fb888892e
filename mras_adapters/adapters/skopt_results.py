"""Results as scikit-optimize makes them, for its own adapter and for scikit-learn's."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

INITIAL_POINTS = 10  # before which scikit-optimize has no model, unless it is told otherwise


class Regressor:
    """For `plot_objective` and its kin: extra trees, fitted only if a prediction is asked for."""

    def __init__(self, space: Any, xs: list[list[Any]], ys: Any, initial_points: int) -> None:
        self._space, self._xs, self._ys = space, xs, ys
        self._initial_points = initial_points

    @cached_property
    def _forest(self) -> Any:
        from skopt.learning import ExtraTreesRegressor

        ys = np.array(self._ys)
        finite = np.isfinite(ys)
        ys[~finite] = ys[finite].max() if finite.any() else 0
        forest = ExtraTreesRegressor(n_estimators=50, random_state=0)
        return forest.fit(self._space.transform(self._xs), ys)

    @property
    def y_train_std_(self) -> float:
        """For `StdStopper`, which a few values, or equal ones, must not set off."""
        finite = np.array(self._ys)[np.isfinite(self._ys)]
        enough = len(finite) >= max(getattr(self, "_initial_points", INITIAL_POINTS), 2)
        return float(finite.std() or np.inf) if enough else np.inf

    def predict(self, X: Any, return_std: bool = False) -> Any:
        return self._forest.predict(X, return_std=return_std)


def skopt_result(
    space: Any, xs: list[list[Any]], ys: list[float], initial_points: int = INITIAL_POINTS
) -> OptimizeResult:
    """As `skopt.utils.create_result` makes it, except that a NaN is never the best value."""
    values = np.array(ys, dtype=float)
    best = int(np.where(np.isfinite(values), values, np.inf).argmin()) if ys else None
    return OptimizeResult(
        x=None if best is None else xs[best],
        fun=np.nan if best is None else ys[best],
        x_iters=xs[:],
        func_vals=values,
        space=space,
        models=[Regressor(space, xs[:], values, initial_points)] if ys else [],
        random_state=None,
        specs=None,
    )
