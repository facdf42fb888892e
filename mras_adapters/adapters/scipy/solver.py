"""One run of `mras_minimize`, as a job for the loop."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, minimize

from ..._common import Array, number, numbers
from ...checkpoints.checkpoint import Checkpoint
from ...engine import Engine
from ...history import History
from ...results import ranking
from ...results.log import NOT_DRAWN, Details
from ...running.batch import Batch
from ...running.loop import Job, Loop
from ...running.options import Options
from ...running.workers import Call
from ...search.local.phase import MOST_DIMENSIONS
from .ending import Ending, Start
from .problem import Constraints
from .stopping import CALLBACK, Outcome, Rules, checked
from .termination import Finding, needs_check

_RECHECKED = 100  # of a checkpoint's points, the latest; and its best


class _Spent(Exception):
    """Ends a polish at the last evaluation allowed."""


class Solver(Job):
    """`callback` is given the solver after each batch, and returns whether to stop."""

    synchronous = True

    def __init__(
        self,
        engine: Engine,
        call: Call,
        constraints: Constraints,
        vectorized: bool,
        rules: Rules,
        callback: Callable[["Solver"], bool],
        notes: dict[str, Any],
    ) -> None:
        self.engine, self.call, self.rules, self._callback = engine, call, rules, callback
        self._constraints, self._vectorized = constraints, vectorized
        self.nfev = notes.get("nfev", engine.log.count)
        self.nit = notes.get("nit", 0)
        # How far a run has got toward its end holds only under the same rules.
        stage = notes.get("ended") or notes.get("ending") or {}
        stage = stage if stage.get("rules") == rules.described else {}
        self._ended = bool(stage and notes.get("ended"))
        self._outcome = Outcome(*stage["outcome"]) if stage.get("outcome") else None
        self._refuted = stage.get("refuted", math.inf)
        self._ending = Ending(engine, Start(**stage["start"])) if stage.get("start") else None
        self._polishing = self._ending is not None and self._ending.start.is_polish
        self._measured: Batch | None = None  # the point that the caller's polish has asked for

    def notes(self) -> dict[str, Any]:
        notes: dict[str, Any] = {"nfev": self.nfev, "nit": self.nit}
        if self._ended:
            notes["ended"] = {"rules": self.rules.described, "outcome": self._outcome}
        elif self._is_decided() or self._refuted < math.inf:
            notes["ending"] = {
                "rules": self.rules.described,
                "refuted": self._refuted,
                "outcome": self._outcome if self._is_decided() else None,
                "start": self._ending and vars(self._ending.start),
            }
        return notes

    def _is_decided(self) -> bool:
        return self._outcome is not None and self._outcome.status != CALLBACK

    def has_same_constraints(self) -> bool:
        """Whether the results told so far are feasible, and infeasible, as they were then."""
        log, best = self.engine.log, self.engine.best()
        if best is None:
            return True
        sample = best.joined(log.between(log.count - _RECHECKED, log.count))
        broken = [self._constraints.violation(x) > 0 for x in sample.points]
        return broken == (sample.violations > 0).tolist()

    def left(self) -> int:
        engine = self.engine
        if self._outcome is None:
            if not engine.pending or self.nfev >= self.rules.searching:  # or a batch was cut off
                self._outcome = self.rules.outcome(engine, self.nfev, self.nit, self._refuted)
            if self._outcome is None:
                return self.rules.searching - self.nfev
            self._ending = self._test_of(self._outcome)
        if self._ending is None:
            return int(self._measured is not None)
        return self._left_of(self._ending, self._outcome)

    def _test_of(self, outcome: Outcome) -> Ending | None:
        """A claim of convergence gets one."""
        engine = self.engine
        if outcome.status != 0 or self.rules.at_target(engine) or not needs_check(engine):
            return self._ending
        start = Start.at_best(engine, is_polish=False)
        # If only local searches have made the claim, CMA-ES may still do better.
        start.can_go_on = self.rules.outcome(engine, self.nfev, self.nit, -math.inf) is None
        return Ending(engine, start)

    def _left_of(self, ending: Ending, outcome: Outcome) -> int:
        """What the test or the polish still wants. Once it is over, its finding takes effect."""
        limit = self.rules.maxfev if self._polishing else self.rules.searching
        wanted = len(self.engine.pending) or ending.phase.horizon()
        if 0 < wanted <= limit - self.nfev:
            return wanted
        self._ending = None
        if ending.start.can_go_on and ending.phase.outcome in (Finding.PLATEAU, Finding.SLOPE):
            self._refuted = Start.at_best(self.engine, is_polish=False).loss
            self._outcome = None
            return self.left()
        if not self._polishing:
            self._outcome = checked(outcome, ending.phase.outcome)
        return 0

    def given(self) -> Batch | None:
        engine, start = self.engine, self.engine.space.start
        if self._ending is not None and not engine.pending:
            points = self._ending.phase.propose(engine.asked, self._ending.phase.horizon(), None)
            return Batch(engine, points, np.full(len(points), np.nan), engine.reserve(len(points)))
        if engine.is_published and not (engine.log.count or engine.asked or np.isnan(start).any()):
            return Batch(engine, start[None].copy(), np.full(1, NOT_DRAWN))
        batch, self._measured = self._measured, None
        return batch

    def tasks(self, batch: Batch) -> list[tuple[Any, Array]]:
        """The objective is not called at infeasible points, unless the caller's polish asks."""
        results = batch.results
        if self._constraints.parts:
            for place, values in enumerate(map(self._constraints.values, results.points)):
                results.violations[place] = ranking.violation(values)
                batch.details[place] = Details(constraints=values)
            batch.done |= (results.violations > 0) & (not self._polishing or bool(self._ending))
        places = np.flatnonzero(~batch.done)
        points = results.points.take(places, axis=0)
        if self._vectorized:
            return [(places, points.T)] if places.size else []
        return list(zip(places.tolist(), points, strict=True))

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
        self.nfev += len(place) if self._vectorized else 1

    def finished(self, batch: Batch) -> None:
        if self._ending is not None:
            self._ending.catch_up()
        elif batch.numbers:
            self.nit += 1

    def notify(self) -> None:
        if not self._polishing and self._callback(self):
            self._outcome = Outcome(False, CALLBACK, "The callback stopped the search.")
            self._ending = None

    def partial_result(self, error: BaseException) -> OptimizeResult:
        stopped = Outcome(False, 5, f"Interrupted by {type(error).__name__}.")
        return self.result(constrained=False, **stopped._asdict())

    def conclude(self, polish: Any, options: Options, checkpoint: Checkpoint | None) -> Outcome:
        """After the search: polish if asked to, and mark the checkpoint as finished."""
        if self.left() or self._outcome is None:
            return self.rules.out_of_time()
        if polish and not (self._ended or self._polishing or self.engine.noisy):
            self._polish(polish, options, checkpoint)
        self._ended = self._ended or not (options.timed_out() or self._outcome.status == CALLBACK)
        if checkpoint is not None:
            checkpoint.save(self.engine, self.notes(), {})
        return self._outcome

    def _polish(self, polisher: Any, options: Options, checkpoint: Checkpoint | None) -> None:
        """A local search from the best point with the integers held. Its results join the rest."""
        best, space = self.engine.best(), self.engine.space
        if best is None or ranking.tiers(best)[0] == ranking.FAILED or space.discrete:
            return
        self._polishing = True
        start = best.points[0].copy()
        if not callable(polisher) and len(space.continuous) <= MOST_DIMENSIONS:
            self._ending = Ending(self.engine, Start.at_best(self.engine, is_polish=True))
            Loop(self, options, checkpoint).run()
            return
        low, high = (space.snap(np.full(space.width, end)) for end in (-np.inf, np.inf))
        low[space.stepped] = high[space.stepped] = start[space.stepped]

        def fun(x: Array) -> float:
            if self.nfev >= self.rules.maxfev or not np.isfinite(x).all():
                raise _Spent
            batch = Batch(self.engine, np.clip(x, low, high)[None], np.full(1, np.nan))
            self._measured = batch
            Loop(self, options.one_at_a_time(), checkpoint).run()
            if not batch.done.all():  # the time is up
                raise _Spent
            return float(batch.results.losses[0, 0])

        open_ended = (np.where(np.abs(end) > 1e308, end * np.inf, end) for end in (low, high))
        with np.errstate(invalid="ignore"):
            problem: dict[str, Any] = {"bounds": Bounds(*open_ended)}
        problem["constraints"] = self._constraints.parts
        if not callable(polisher):
            polisher = minimize
            problem.update(method="SLSQP" if self._constraints.parts else "L-BFGS-B", tol=1e-12)
        with contextlib.suppress(_Spent):
            polisher(fun, start, **problem)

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
