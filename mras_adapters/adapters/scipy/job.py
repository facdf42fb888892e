"""One run of `mras_minimize`, as a job for the loop."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ..._common import Array
from ..._common.checks import number, numbers
from ...checkpoints.checkpoint import Checkpoint
from ...engine import Engine
from ...history import HistoryWithRefusals
from ...methods.base import Published
from ...minimum.conclusion import Conclusion, Stage
from ...minimum.stopping import Verdict
from ...reports.distribution import Distribution
from ...running.batch import Batch
from ...running.loop import Job, Loop
from ...running.options import RunOptions
from ...running.workers.base import Call
from .constraints import Constraints
from .polish import polish_with


def with_seed(fun: Callable[..., Any], task: tuple[Array, Any], *args: Any) -> Any:
    """Call `fun` for a task that holds its `x` and its seed."""
    x, seed = task
    return fun(x, *args, seed=seed)


class MinimizeJob(Job):
    """Evaluates the engine's points until a rule stops the run, and builds SciPy's result.

    Args:
        callback: Takes this job after each batch, and returns whether to stop.
    """

    synchronous = True

    def __init__(
        self,
        engine: Engine,
        call: Call,
        constraints: Constraints,
        vectorized: bool,
        conclusion: Conclusion,
        callback: Callable[["MinimizeJob"], bool],
    ) -> None:
        self.engine = engine
        self.call = call
        self.conclusion = conclusion
        self._callback = callback
        self._constraints = constraints
        self._vectorized = vectorized
        # This is the point that an outside polisher has asked for, until the loop takes it.
        self._requested: Batch | None = None

    def notes(self) -> dict[str, Any]:
        return self.conclusion.notes()

    def advance(self) -> None:
        self.conclusion.advance()

    def left(self) -> int:
        return self.conclusion.left() + (self._requested is not None)

    def given(self) -> Batch | None:
        engine = self.engine
        start = engine.space.start
        final = self.conclusion.final
        is_only_the_start = self.conclusion.rules.is_only_the_start
        if final is not None and not engine.pending:
            return Batch(engine, engine.ask_at(final.points()))
        if is_only_the_start and np.isnan(start).any():
            start = engine.space.to_points(engine.space.centre)
        # A self-setting search proposes the start itself, as part of its first batch.
        is_apart = isinstance(engine.method, Published) or is_only_the_start
        if is_apart and not (engine.log.count or engine.asked or np.isnan(start).any()):
            return Batch.of_record(engine, engine.undrawn(start))
        batch = self._requested
        self._requested = None
        return batch

    def tasks(self, batch: Batch) -> list[tuple[Any, Any]]:
        """Return the calls for the feasible points, or for every point of an outside polish."""
        results = batch.results
        places = np.flatnonzero(~batch.done)
        points = results.points.take(places, axis=0)
        if self._vectorized and not places.size:
            return []
        keys, items = ([places], [points.T]) if self._vectorized else (places.tolist(), points)
        if not self.engine.problem.is_seeded:
            return list(zip(keys, items, strict=True))
        seeds = results.column("seed")[places].astype(np.int64)
        seeded = zip(items, [seeds] if self._vectorized else seeds.tolist(), strict=True)
        return list(zip(keys, seeded, strict=True))

    def read(self, batch: Batch, place: Any, value: Any) -> None:
        if not self._vectorized:
            batch.results.losses[place, 0] = number("fun's value", value)
            return
        values = numbers("fun's values", value)
        if values.size != len(place):
            raise ValueError(
                f"With vectorized=True, fun must return one value for each of the {len(place)} "
                f"columns of x, got shape {values.shape}."
            )
        batch.results.losses[place, 0] = values.ravel()

    def count(self, batch: Batch, place: Any) -> None:
        self.conclusion.nfev += len(place) if self._vectorized else 1

    def finished(self, batch: Batch) -> None:
        if batch.numbers and self.conclusion.final is None:
            self.conclusion.nit += 1

    def notify(self) -> None:
        is_polishing = self.conclusion.stage in (Stage.POLISHING, Stage.POLISHING_OUTSIDE)
        if not is_polishing and self._callback(self):
            self.conclusion.stop_by_callback()

    def partial_result(self, error: BaseException) -> OptimizeResult:
        stopped = Verdict(False, 5, f"Interrupted by {type(error).__name__}.")
        return self.final_result(stopped, constrained=False)

    def final_result(self, verdict: Verdict, constrained: bool = True) -> OptimizeResult:
        """Return the result of a run that has ended, which includes the search's last model."""
        distribution = Distribution(self.engine, is_final=True)
        return self.result(constrained, **verdict._asdict(), distribution=distribution)

    def conclude(self, polish: Any, options: RunOptions, checkpoint: Checkpoint | None) -> Verdict:
        """Polish the best point if asked to, and mark the checkpoint as finished."""
        conclusion = self.conclusion
        conclusion.advance()
        if self.left() or conclusion.verdict is None:
            return conclusion.rules.out_of_time()
        if polish:
            evaluate = partial(self._evaluate, options.one_at_a_time(), checkpoint)
            outside = partial(polish_with, polish, evaluate, self.engine.space, self._constraints)
            conclusion.polish(
                lambda: Loop(self, options, checkpoint).run(), outside, callable(polish)
            )
        if not options.timed_out():
            conclusion.end()
        if checkpoint is not None:
            checkpoint.save(self.engine, self.notes())
        return conclusion.verdict

    def _evaluate(
        self, options: RunOptions, checkpoint: Checkpoint | None, x: Array
    ) -> float | None:
        """Return the loss at an outside polisher's point, or None if it may not be evaluated."""
        is_spent = self.conclusion.nfev >= self.conclusion.rules.maxfev
        if is_spent or not self._constraints.may_evaluate(x):
            return None
        batch = Batch.of_record(self.engine, self.engine.unasked(x))
        self._requested = batch
        Loop(self, options, checkpoint).run()
        return float(batch.results.losses[0, 0]) if batch.done.all() else None

    def result(self, constrained: bool = True, **fields: Any) -> OptimizeResult:
        """Return SciPy's result for the run so far.

        If `constrained` is False, the constraints' fields are left out, so that none of the
        caller's functions is run.
        """
        estimate, space = self.engine.estimate(), self.engine.space
        x, fun, stderr = space.to_points(space.centre), np.nan, np.nan
        if estimate is not None:
            x = estimate.result.points[0].copy()
            fun = float(estimate.result.losses[0, 0])
            stderr = estimate.stderr
        counts = {"nfev": self.conclusion.nfev, "nit": self.conclusion.nit}
        result = OptimizeResult(x=x, fun=fun, stderr=stderr, **counts, **fields)
        result.history = HistoryWithRefusals(self.engine)
        if constrained and self._constraints.parts:
            result.constr = [excess.clip(0) for excess in self._constraints.excesses(x)]
            result.maxcv = result.constr_violation = float(np.concatenate(result.constr).max())
        return result
