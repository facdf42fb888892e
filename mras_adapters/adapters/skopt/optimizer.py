"""An optimizer with scikit-optimize's ask and tell."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
import skopt
from scipy.optimize import OptimizeResult
from sklearn.utils import check_random_state

from ..._common import Array, number, whole
from ...engine import Engine
from ...methods.base import Method
from ...results import ranking
from ...results.log import Results
from ...space.space import Space
from ..skopt_dimensions import from_skopt
from .job import Calls

# Options of scikit-optimize's own surrogates. Scripts pass them, and they mean nothing here.
IGNORED = frozenset(
    {"base_estimator", "n_random_starts", "n_initial_points", "initial_point_generator", "n_jobs"}
    | {"acq_func", "acq_optimizer", "acq_func_kwargs", "acq_optimizer_kwargs", "model_queue_size"}
    | {"avoid_duplicates", "n_points", "n_restarts_optimizer", "xi", "kappa", "noise"}
)
_MOST_REJECTIONS = 10_000


class Optimizer:
    """Ask and tell with lists of values, as `skopt.Optimizer` does.

    Args:
        dimensions: Anything that `skopt.space.Space` takes, or a `Space`.
        space_constraint: Only points for which this returns True are proposed.
        method, budget, noisy: As in `mras_adapters.Optimizer`.
    """

    def __init__(
        self,
        dimensions: Any,
        base_estimator: Any = None,
        *,
        random_state: Any = None,
        space_constraint: Callable[[list[Any]], bool] | None = None,
        method: Method | None = None,
        budget: int | None = None,
        noisy: bool = False,
        **ignored: Any,
    ) -> None:
        if unknown := sorted(ignored.keys() - IGNORED):
            raise TypeError(f"Unknown arguments {unknown}. Check their spelling.")
        if isinstance(dimensions, skopt.Space):
            space_constraint = space_constraint or dimensions.constraint
            dimensions = dimensions.dimensions
        # Plots change a dimension's transformer in place, so the caller's are left alone.
        self.space = skopt.Space([copy.copy(d) for d in dimensions], constraint=space_constraint)
        fresh = random_state is None  # None would be NumPy's global generator
        self.rng = np.random.RandomState() if fresh else check_random_state(random_state)
        space = Space({f"x[{i}]": from_skopt(d) for i, d in enumerate(self.space.dimensions)})
        self._engine = Engine(space, method, seed=self.rng, budget=budget, noisy=noisy)
        self.Xi: list[list[Any]] = []
        self.yi: list[float] = []
        self.specs = {"function": "Optimizer", "args": {"dimensions": self.space.dimensions}}
        self._asked: dict[int | None, list[list[Any]]] = {}

    @property
    def models(self) -> list[Any]:
        """A regressor for `plot_objective` and its kin. The search does not use it."""
        return [_Regressor(self.space, self.Xi[:], self.yi[:])] if self.Xi else []

    def ask(self, n_points: int | None = None, strategy: str = "cl_min") -> list[Any]:
        """One point, or a list of `n_points`: the same again until a tell or `update_next`."""
        if n_points not in self._asked:
            count = 1 if n_points is None else whole("n_points", n_points, 1)
            self._asked[n_points] = self._propose(count)
        points = [list(x) for x in self._asked[n_points]]
        return points[0] if n_points is None else points

    def _propose(self, count: int) -> list[list[Any]]:
        engine, allowed, found = self._engine, self.space.constraint, list[list[Any]]()
        rejected = 0
        while len(found) < count:
            first = engine.asked
            points, densities = engine.ask(count - len(found))
            for ask, (point, density) in enumerate(zip(points, densities, strict=True), first):
                if allowed is None or allowed(self._values(point)):
                    engine.hold(ask, point, density)
                    found.append(self._values(point))
                elif (rejected := rejected + 1) > _MOST_REJECTIONS + 100 * len(found):
                    raise ValueError(f"space_constraint refused {rejected} points. Loosen it.")
                else:
                    engine.tell(
                        Results.of(point[None], np.full((1, 1), np.nan), 1, log_densities=density)
                    )
        return found

    def _values(self, point: Array) -> list[Any]:
        return list(self._engine.space.to_params(point).values())

    def tell(self, x: Any, y: Any, fit: bool = True) -> OptimizeResult:
        """Record one point or many, asked or not, and return the result so far."""
        many = np.ndim(y) > 0 and (np.size(y) != 1 or self._is_batch(x))
        xs, ys = (list(x), list(y)) if many else ([x], [y])
        if len(xs) != len(ys):
            raise ValueError(f"x has {len(xs)} points and y has {len(ys)} values. Give one each.")
        points, values = [self._point(item) for item in xs], [number("y", item) for item in ys]
        for point, value in zip(points, values, strict=True):
            broken, asked = self._refuses(point), self._pending_as(point)
            density = np.nan if asked is None else self._engine.release(asked)
            losses = np.array([[value]])
            self._engine.tell(Results.of(point[None], losses, broken, log_densities=density))
            self._record(point, value)
        return self.get_result()

    def _refuses(self, point: Array) -> bool:
        return self.space.constraint is not None and not self.space.constraint(self._values(point))

    def _pending_as(self, point: Array) -> int | None:
        """Points have no identity here, so an ask is known by its values."""
        pending = self._engine.pending.items()
        return next((number for number, held in pending if (held.point == point).all()), None)

    def _record(self, point: Array, value: float) -> None:
        self.Xi.append(self._values(point))
        self.yi.append(value)
        self.update_next()

    def _is_batch(self, x: Any) -> bool:
        """Whether `x` lists points. A point's own entries may be lists, if they are choices."""
        try:
            self._point(x)
        except (TypeError, ValueError):
            return len(x) == 1 and isinstance(x[0], list | tuple | np.ndarray)
        return len(x) == 1 and self.space.is_real and np.ndim(x[0]) == 1

    def _point(self, x: Any) -> Array:
        space = self._engine.space
        if not hasattr(x, "__len__") or len(x) != space.width:
            raise ValueError(f"x must list {space.width} values, one a dimension, got {x!r:.80}.")
        pairs = zip(space.dimensions.items(), x, strict=True)
        return np.array([d.to_cells(name, value)[0] for (name, d), value in pairs], dtype=float)

    def update_next(self) -> None:
        """Make the next `ask` give new points. The old ones stay pending."""
        self._asked = {}

    def run(
        self,
        func: Callable[[list[Any]], float],
        n_iter: int = 1,
        *,
        catch: Any = (),
        timeout: float | None = None,
    ) -> OptimizeResult:
        """Evaluate `n_iter` points. `catch` and `timeout` are those of `mras_minimize`."""
        return Calls(self, func, n_iter).run(catch, timeout)

    def get_result(self) -> OptimizeResult:
        """As `skopt.utils.create_result` makes it, except that a NaN is never the best value."""
        best = self._engine.recommendation()
        known = best is not None and ranking.tiers(best)[0] == ranking.FEASIBLE
        return OptimizeResult(
            x=self._values(best.points[0]) if best and known else next(iter(self.Xi), None),
            fun=float(best.losses[0, 0]) if best and known else next(iter(self.yi), np.nan),
            x_iters=self.Xi[:],
            func_vals=np.array(self.yi),
            space=self.space,
            models=self.models,
            random_state=self.rng,
            specs=self.specs,
        )

    def copy(self, random_state: Any = None) -> Self:
        """An independent optimizer with the same results; with a `random_state`, other draws."""
        choices = (c for d in self.space.dimensions for c in getattr(d, "categories", ()))
        twin = copy.deepcopy(self, {id(choice): choice for choice in choices})
        if random_state is not None:
            twin.rng, old = check_random_state(random_state), self._engine
            twin._engine = Engine(
                old.space, old.method, old.directions, twin.rng, old.budget, old.noisy
            )
            twin._engine.tell(old.log.all())
            twin.update_next()
        return twin


class _Regressor:
    """scikit-optimize's extra trees, fitted only if something asks for a prediction."""

    def __init__(self, space: Any, xs: list[list[Any]], ys: list[float]) -> None:
        self._space, self._xs, self._ys = space, xs, ys

    @cached_property
    def _forest(self) -> Any:
        ys = np.array(self._ys)
        finite = np.isfinite(ys)
        ys[~finite] = ys[finite].max() if finite.any() else 0
        forest = skopt.learning.ExtraTreesRegressor(n_estimators=50, random_state=0)
        return forest.fit(self._space.transform(self._xs), ys)

    @property
    def y_train_std_(self) -> float:  # for StdStopper
        return float(np.std(self._ys)) if len(self._ys) > 1 else np.inf

    def predict(self, X: Any, return_std: bool = False) -> Any:
        return self._forest.predict(X, return_std=return_std)
