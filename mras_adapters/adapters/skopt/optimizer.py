"""An optimizer with scikit-optimize's ask and tell."""

import copy
import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import skopt
from scipy.optimize import OptimizeResult
from sklearn.utils import check_random_state

from ..._common import Array
from ..._common.checks import whole
from ..._common.noisy import unseeded
from ...engine import AllRefused, Engine
from ...methods.base import Method
from ...problem import Problem
from ...results import ranking
from ..skopt_results import INITIAL_POINTS, Regressor, skopt_result
from .arguments import OF_GP_MINIMIZE, OF_OPTIMIZER, named
from .job import Calls, Hooks, Objective
from .translation import Translation, space_for

_KNOWN = {*OF_OPTIMIZER, *OF_GP_MINIMIZE} - {"n_calls", "x0", "y0", "verbose", "callback"}


class Optimizer:
    """An optimizer with the ask-and-tell interface of `skopt.Optimizer`.

    A point is a list with a value for each dimension.

    Args:
        dimensions: Anything that `skopt.space.Space` takes, or a `Space`.
        space_constraint: Only points for which this returns True are proposed.
        random_state: A whole number or a `RandomState`. None uses NumPy's global `RandomState`.
        acq_func: With "EIps" or "PIps", each result is a pair of a value and a time, and the search
            tries quick points first. Any other value has no effect.
        method, budget, noisy: As in `mras_adapters.Optimizer`.

    The other arguments of `skopt.Optimizer`, by name or by position, are accepted and ignored.

    Raises:
        TypeError, ValueError: An argument is unknown or wrong.

    Example:
        >>> from mras_adapters.skopt import Optimizer
        >>> optimizer = Optimizer([(0, 3)], random_state=0)
        >>> points = optimizer.ask(n_points=4)
        >>> optimizer.tell(points, [abs(x[0] - 2) for x in points]).x
        [2]
    """

    def __init__(
        self,
        dimensions: Any,
        *args: Any,
        method: Method | None = None,
        budget: int | None = None,
        noisy: bool = False,
        **options: Any,
    ) -> None:
        options = named(OF_OPTIMIZER, args, options)
        if unknown := sorted(options.keys() - _KNOWN):
            raise TypeError(f"Unknown arguments {unknown}. Check their spelling.")
        constraint = options.get("space_constraint")
        if isinstance(dimensions, skopt.Space):
            dimensions, constraint = dimensions.dimensions, constraint or dimensions.constraint
        # Plots change a dimension's transformer in place, so the caller's dimensions are copied.
        self.space = skopt.Space([copy.copy(d) for d in dimensions], constraint=constraint)
        self.rng = check_random_state(options.get("random_state"))
        space = space_for(self.space)
        problem = Problem(space, budget=budget, noisy=unseeded(noisy))
        self._engine = Engine(problem, method, self.rng)
        counts = options.get("n_random_starts"), options.get("n_initial_points"), INITIAL_POINTS
        self.n_initial_points_ = next(count for count in counts if count is not None)
        self._timed = options.get("acq_func") in ("EIps", "PIps")
        self.Xi: list[list[Any]] = []
        self.yi: list[Any] = []
        self.specs = {"function": "Optimizer", "args": {"dimensions": self.space.dimensions}}
        self._asked: dict[int | None, list[list[Any]]] = {}

    def __repr__(self) -> str:
        return f"<skopt Optimizer of {self.space.n_dims} dimensions, with {len(self.Xi)} results>"

    @property
    def _translation(self) -> Translation:
        return Translation(self.space, self._engine, self._timed)

    @property
    def models(self) -> list[Any]:
        """A list with a regressor for `plot_objective` and similar functions.

        The search itself does not use this regressor.
        """
        return list(self.get_result().models)

    def ask(self, n_points: int | None = None, strategy: str = "cl_min") -> list[Any]:
        """Return one point to evaluate, or a list of `n_points` points. `strategy` is ignored.

        Asking again gives the same answer until `tell` or `update_next` is called. The exception is
        that `ask()` gives a new point each time while fewer than `n_initial_points` results have
        been told.
        """
        initial = n_points is None and len(self.Xi) < self.n_initial_points_
        if initial or n_points not in self._asked:
            count = 1 if n_points is None else whole("n_points", n_points, 1)
            self._asked[n_points] = self._propose(count)
        points = [list(x) for x in self._asked[n_points]]
        return points[0] if n_points is None else points

    def _propose(self, count: int) -> list[list[Any]]:
        try:
            asks = self._engine.ask_allowed(count)
        except AllRefused as error:
            raise ValueError(
                f"space_constraint refused {error.args[0]} points. Loosen it."
            ) from None
        return [self._translation.values(point) for point in asks.points]

    def tell(self, x: Any, y: Any, fit: bool = True) -> OptimizeResult:
        """Record the value `y` at the point `x`, and return the result so far.

        `x` and `y` may also be lists of points and of values. The points need not come from `ask`.

        Raises:
            ValueError: A point is outside the space, or `x` and `y` differ in length.
        """
        if self._timed:
            many = np.ndim(y) > 1
        else:
            many = np.ndim(y) > 0 and (np.size(y) != 1 or self._is_batch(x))
        xs, ys = (list(x), list(y)) if many else ([x], [y])
        if len(xs) != len(ys):
            raise ValueError(f"x has {len(xs)} points and y has {len(ys)} values. Give one each.")
        points, readings = (
            [self._translation.point(item) for item in xs],
            [self._translation.read("y", item) for item in ys],
        )
        for point, reading in zip(points, readings, strict=True):
            ask = self._translation.ask_of(point)
            self._engine.tell(reading.completed(ask))
            if not math.isnan(ask.number):
                self._engine.pending.release(int(ask.number))
            self._record(point, reading.kept)
        for reading in readings:
            reading.warn_of_time()
        return self.get_result()

    def _record(self, point: Array, value: Any) -> None:
        self.Xi.append(self._translation.values(point))
        self.yi.append(value)
        self.update_next()

    def _is_batch(self, x: Any) -> bool:
        """Return whether `x` is a list that holds one point, and not itself a point.

        The two can look alike, since a point's categorical values may be lists.
        """
        try:
            self._translation.point(x)
        except (TypeError, ValueError):
            return len(x) == 1 and isinstance(x[0], list | tuple | np.ndarray)
        return len(x) == 1 and self.space.is_real and np.ndim(x[0]) == 1

    def update_next(self) -> None:
        """Make the next `ask` return new points. The points of earlier asks stay pending."""
        self._asked = {}

    def run(
        self,
        func: Objective,
        n_iter: int = 1,
        *,
        catch: Any = (),
        timeout: float | None = None,
    ) -> OptimizeResult:
        """Evaluate `func` at `n_iter` points, and return the result so far.

        `catch` and `timeout` are as in `mras_adapters.skopt.mras_minimize`.
        """
        return self._calls(func, n_iter).run(catch, timeout)

    def _calls(
        self, func: Objective, count: int, starts: Sequence[Any] = (), callbacks: Sequence[Any] = ()
    ) -> Calls:
        hooks = Hooks(self.ask, self._record, self.get_result)
        return Calls(self._translation, hooks, func, count, starts, callbacks)

    def get_result(self) -> OptimizeResult:
        """Return the result so far, in the form of `skopt.utils.create_result`.

        Unlike in scikit-optimize, a NaN is never chosen over a finite value as the best.
        """
        values = [y[0] for y in self.yi] if self._timed else self.yi
        result = skopt_result(self.space, self.Xi, values, self.n_initial_points_)
        result.update(random_state=self.rng, specs=self.specs)
        estimate = self._engine.estimate()
        best = None if estimate is None else estimate.result
        if best is not None and ranking.tiers(best)[0] == ranking.FEASIBLE:
            result.update(x=self._translation.values(best.points[0]), fun=float(best.losses[0, 0]))
        if self._timed:
            result.log_time = np.array([y[1] for y in self.yi])
        return result

    def copy(self, random_state: Any = None) -> Self:
        """Return an independent optimizer with the same results.

        If `random_state` is given, the copy uses it and so proposes different points.
        """
        choices = (c for d in self.space.dimensions for c in getattr(d, "categories", ()))
        twin = copy.deepcopy(self, {id(choice): choice for choice in choices})
        if random_state is not None:
            twin.rng = check_random_state(random_state)
            twin._engine.rebuild(seed=twin.rng)
            twin.update_next()
        return twin


# The first release pickled the regressor in its results under this name.
_Regressor = Regressor
