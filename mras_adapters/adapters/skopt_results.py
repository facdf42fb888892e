"""Results as scikit-optimize makes them, for its own adapter and for scikit-learn's."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

# scikit-optimize's default `n_initial_points`: the number of results before it fits a model.
INITIAL_POINTS = 10


class Regressor:
    """The surrogate in a result's `models`, for `plot_objective` and similar functions.

    It is an extra-trees regressor, which is fitted only when a prediction is first asked for.
    """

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
        """The standard deviation of the values, which scikit-optimize's `StdStopper` reads.

        It is infinite while the values are few or all equal, so that they do not stop the run.
        """
        finite = np.array(self._ys)[np.isfinite(self._ys)]
        enough = len(finite) >= max(getattr(self, "_initial_points", INITIAL_POINTS), 2)
        return float(finite.std() or np.inf) if enough else np.inf

    def predict(self, X: Any, return_std: bool = False) -> Any:
        return self._forest.predict(X, return_std=return_std)


def skopt_result(
    space: Any, xs: list[list[Any]], ys: list[float], initial_points: int = INITIAL_POINTS
) -> OptimizeResult:
    """Return a result like that of `skopt.utils.create_result`, but never with NaN as the best."""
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
