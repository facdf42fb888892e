"""One run of `mras_minimize`, a batch at a time."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, minimize

from ..._common import Array, number, numbers
from ...engine import Engine
from ...history import History
from ...results import ranking
from ...results.log import Results
from ...running.workers import evaluate
from .problem import Constraints


class _Spent(Exception):
    """Ends a polish at the last evaluation allowed."""


class Solver:
    def __init__(
        self,
        engine: Engine,
        fun: Callable[[Array], Any],
        constraints: Constraints,
        vectorized: bool,
    ) -> None:
        self.engine, self._fun = engine, fun
        self._constraints, self._vectorized = constraints, vectorized
        self.nfev = self.nit = 0

    def step(self, count: int, workers: Any) -> None:
        """As in differential evolution, the objective is not called at infeasible points."""
        points, densities = self.engine.ask(count, prompt=True)
        losses, violations = np.full((count, 1), np.nan), np.zeros(count)
        if self._constraints.parts:
            violations[:] = [self._constraints.violation(x) for x in points]
        done = violations > 0
        try:
            if not done.all():
                self._evaluate(points, np.flatnonzero(~done), workers, losses[:, 0], done)
        finally:  # whatever happened, keep what was measured
            results = Results.of(points, losses, violations, log_densities=densities)
            self.engine.tell(results if done.all() else results[done])
            self.nfev += int(done.sum() - (violations > 0).sum())
        self.nit += 1

    def _evaluate(self, points: Array, which: Array, workers: Any, out: Array, done: Array) -> None:
        if self._vectorized:
            out[which], done[which] = self._columns(points.take(which, axis=0)), True
            return
        places = which.tolist()
        for position, value in evaluate(workers, self._fun, list(points[which])):
            out[places[position]] = number("fun's value", value)
            done[places[position]] = True

    def _columns(self, points: Array) -> Array:
        values = numbers("fun's values", self._fun(points.T))
        if values.size != len(points):
            raise ValueError(
                f"With vectorized=True, fun must return one value for each of the {len(points)} "
                f"columns of x, got shape {values.shape}."
            )
        return values.ravel()

    def _measure(self, x: Array) -> float:
        """Evaluate one point that the search did not propose."""
        x = x.copy()
        given = self._columns(x[None].copy()) if self._vectorized else self._fun(x.copy())
        value = number("fun's value", given)
        self.nfev += 1
        violation = self._constraints.violation(x) if self._constraints.parts else 0.0
        self.engine.tell(Results.of(x[None], np.array([[value]]), violation))
        return value

    def polish(self, polisher: Any, maxfev: float) -> None:
        """A local search from the best point with the integers held. Its results join the rest."""
        best, space = self.engine.best(), self.engine.space
        if best is None or ranking.tiers(best)[0] == ranking.FAILED or space.discrete:
            return
        start = best.points[0].copy()
        low, high = (space.snap(np.full(space.width, end)) for end in (-np.inf, np.inf))
        low[space.stepped] = high[space.stepped] = start[space.stepped]

        def fun(x: Array) -> float:
            if self.nfev >= maxfev or not np.isfinite(x).all():
                raise _Spent
            return self._measure(np.clip(x, low, high))

        open_ended = (np.where(np.abs(end) > 1e308, end * np.inf, end) for end in (low, high))
        with np.errstate(invalid="ignore"):
            options: dict[str, Any] = {"bounds": Bounds(*open_ended)}
        options["constraints"] = self._constraints.parts
        if not callable(polisher):
            polisher = minimize
            options.update(method="SLSQP" if self._constraints.parts else "L-BFGS-B", tol=1e-12)
        with contextlib.suppress(_Spent):
            polisher(fun, start, **options)

    def result(self, constrained: bool = True, **outcome: Any) -> OptimizeResult:
        """Without `constrained`, none of the caller's functions is run."""
        best, space = self.engine.recommendation(), self.engine.space
        x = space.to_points(space.centre) if best is None else best.points[0].copy()
        fun = np.nan if best is None else float(best.losses[0, 0])
        result = OptimizeResult(x=x, fun=fun, nfev=self.nfev, nit=self.nit, **outcome)
        result.history = History(self.engine)
        if constrained and self._constraints.parts:
            result.constr = [excess.clip(0) for excess in self._constraints.excesses(x)]
            result.maxcv = result.constr_violation = float(np.concatenate(result.constr).max())
        return result
