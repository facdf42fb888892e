"""One run of `mras_minimize`, as a job for the loop."""

import math
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ..._common import Array, number, numbers
from ...checkpoints.checkpoint import Checkpoint
from ...engine import Engine
from ...history import HistoryWithRefusals
from ...results import ranking
from ...running.batch import Batch
from ...running.loop import Job, Loop
from ...running.options import Options
from ...running.workers import Call
from ...search.local.final import FinalSearch, Start
from ...search.local.verification import Finding
from .constraints import Constraints
from .polish import polish_with
from .stopping import CALLBACK, Outcome, Rules, checked

# A resumed run checks its constraints on this many of the latest points, and on the best point.
_RECHECKED = 100


class Stage(Enum):
    """How far a run has come. Only a failed verification leads back to an earlier stage."""

    SEARCHING = auto()
    # The engine is testing whether the point at which the search converged is a minimum.
    VERIFYING = auto()
    # The run has its outcome. A polish may follow.
    STOPPED = auto()
    # The engine is polishing the best point.
    POLISHING = auto()
    # One of SciPy's minimizers, or the caller's own function, is polishing the best point.
    POLISHING_OUTSIDE = auto()
    POLISHED = auto()
    # The run is over, and a checkpoint says so. The same call again evaluates nothing.
    ENDED = auto()


def with_seed(fun: Callable[..., Any], task: tuple[Array, Any], *args: Any) -> Any:
    """Call `fun` for a task that holds its `x` and its seed."""
    x, seed = task
    return fun(x, *args, seed=seed)


class Solver(Job):
    """Evaluates the engine's points until a rule stops the run, and builds SciPy's result.

    Args:
        callback: Takes this solver after each batch, and returns whether to stop.
        notes: What `notes()` returned for the checkpoint from which the run resumes.
    """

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
        self.engine = engine
        self.call = call
        self.rules = rules
        self._callback = callback
        self._constraints = constraints
        self._vectorized = vectorized
        self.nfev = notes.get("nfev", engine.log.count)
        self.nit = notes.get("nit", 0)
        self._stage = Stage.SEARCHING
        self._outcome: Outcome | None = None  # Every stage after the search has an outcome.
        # This is the loss of the last point that a verification showed to be no minimum.
        self._refuted = math.inf
        # This says whether the search goes on if the present verification fails.
        self._can_go_on = False
        # This is the point that an outside polisher has asked for, until the loop takes it.
        self._requested: Batch | None = None
        self._resume(notes)

    def _resume(self, notes: dict[str, Any]) -> None:
        """Take up the stage that a checkpoint had reached, if that run had the same rules."""
        saved = notes.get("ended") or notes.get("ending") or {}
        if saved.get("rules") != self.rules.described:
            return
        self._refuted = saved.get("refuted", math.inf)
        if not saved["outcome"]:
            return
        self._outcome = Outcome(*saved["outcome"])
        self._stage = Stage.ENDED if notes.get("ended") else Stage.STOPPED
        if stored := saved.get("start"):
            start = Start(*(stored[name] for name in Start._fields))
            self.engine.resume_final_search(start)
            self._can_go_on = stored["can_go_on"]
            self._stage = Stage.POLISHING if start.is_polish else Stage.VERIFYING

    def notes(self) -> dict[str, Any]:
        notes: dict[str, Any] = {"nfev": self.nfev, "nit": self.nit}
        rules = self.rules.described
        # A run that its callback stopped goes on searching when it is resumed.
        is_decided = self._outcome is not None and self._outcome.status != CALLBACK
        if self._stage is Stage.ENDED:
            notes["ended"] = {"rules": rules, "outcome": self._outcome}
        elif is_decided or self._refuted < math.inf:
            final = self.engine.final_search
            notes["ending"] = {
                "rules": rules,
                "refuted": self._refuted,
                "outcome": self._outcome if is_decided else None,
                "start": final and {**final.start._asdict(), "can_go_on": self._can_go_on},
            }
        return notes

    def has_same_constraints(self) -> bool:
        """Return whether the present constraints agree with the stored results on feasibility.

        Only the best result and the latest results are checked.
        """
        log, best = self.engine.log, self.engine.best()
        if best is None:
            return True
        sample = best.joined(log.between(log.count - _RECHECKED, log.count))
        broken = [not self._constraints.are_met(x) for x in sample.points]
        return broken == (sample.violations > 0).tolist()

    def left(self) -> int:
        if self._stage is Stage.SEARCHING:
            self._apply_rules()
        if self._stage is Stage.SEARCHING:
            return self.rules.searching - self.nfev
        final = self.engine.final_search
        if final is None:
            return int(self._requested is not None)
        limit = self.rules.maxfev if self._stage is Stage.POLISHING else self.rules.searching
        wanted = len(self.engine.pending) or final.wanted
        if 0 < wanted <= limit - self.nfev:
            return wanted
        self._end_final_search(final)
        return self.left()

    def _apply_rules(self) -> None:
        """Stop the search if a rule says so, and have a claim of convergence verified."""
        engine = self.engine
        if engine.pending and self.nfev < self.rules.searching:
            return  # A batch was cut off, and is completed first.
        self._outcome = self.rules.outcome(engine, self.nfev, self.nit, self._refuted)
        if self._outcome is None:
            return
        self._stage = Stage.STOPPED
        claims_convergence = self._outcome.status == 0 and not self.rules.at_target(engine)
        if claims_convergence and engine.verify():
            self._stage = Stage.VERIFYING
            # Unless the global search has ended its run, that search may still do better.
            self._can_go_on = self.rules.outcome(engine, self.nfev, self.nit, -math.inf) is None

    def _end_final_search(self, final: FinalSearch) -> None:
        """Leave a verification or a polish that is over, or for which no evaluations are left."""
        best = self.engine.best()
        assert best is not None and self._outcome is not None
        self.engine.end_final_search()
        if self._stage is Stage.POLISHING:
            self._stage = Stage.POLISHED
        elif self._can_go_on and final.finding not in (None, Finding.MINIMUM, Finding.RAN_AWAY):
            self._refuted = float(best.losses[0, 0])
            self._outcome = None
            self._stage = Stage.SEARCHING
        else:
            self._outcome = checked(self._outcome, final.finding)
            self._stage = Stage.STOPPED

    def given(self) -> Batch | None:
        engine = self.engine
        start = engine.space.start
        final = engine.final_search
        if final is not None and not engine.pending:
            return Batch(engine, engine.ask(final.wanted))
        if self.rules.is_only_the_start and np.isnan(start).any():
            start = engine.space.to_points(engine.space.centre)
        # A self-setting search proposes the start itself, as part of its first batch.
        is_apart = engine.is_published or self.rules.is_only_the_start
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
        if not self.engine.is_seeded:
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
        self.nfev += len(place) if self._vectorized else 1

    def finished(self, batch: Batch) -> None:
        if batch.numbers and self.engine.final_search is None:
            self.nit += 1

    def notify(self) -> None:
        is_polishing = self._stage in (Stage.POLISHING, Stage.POLISHING_OUTSIDE)
        if not is_polishing and self._callback(self):
            self._outcome = Outcome(False, CALLBACK, "The callback stopped the search.")
            self._stage = Stage.STOPPED
            self.engine.end_final_search()

    def partial_result(self, error: BaseException) -> OptimizeResult:
        stopped = Outcome(False, 5, f"Interrupted by {type(error).__name__}.")
        return self.result(constrained=False, **stopped._asdict())

    def conclude(self, polish: Any, options: Options, checkpoint: Checkpoint | None) -> Outcome:
        """Polish the best point if asked to, and mark the checkpoint as finished."""
        if self.left() or self._outcome is None:
            return self.rules.out_of_time()
        if polish and self._stage is Stage.STOPPED and not self.engine.noisy:
            self._polish(polish, options, checkpoint)
        if not (options.timed_out() or self._outcome.status == CALLBACK):
            self._stage = Stage.ENDED
        if checkpoint is not None:
            checkpoint.save(self.engine, self.notes())
        return self._outcome

    def _polish(self, polisher: Any, options: Options, checkpoint: Checkpoint | None) -> None:
        """Search locally from the best point. The results join those of the search."""
        best = self.engine.best()
        space = self.engine.space
        if best is None or ranking.tiers(best)[0] == ranking.FAILED or space.discrete:
            return
        if not callable(polisher) and self.engine.polish():
            self._stage = Stage.POLISHING
            Loop(self, options, checkpoint).run()
            return
        self._stage = Stage.POLISHING_OUTSIDE
        evaluate = partial(self._evaluate, options.one_at_a_time(), checkpoint)
        polish_with(polisher, evaluate, best.points[0].copy(), space, self._constraints)
        self._stage = Stage.POLISHED

    def _evaluate(self, options: Options, checkpoint: Checkpoint | None, x: Array) -> float | None:
        """Return the loss at an outside polisher's point, or None if it may not be evaluated."""
        if self.nfev >= self.rules.maxfev or not self._constraints.may_evaluate(x):
            return None
        batch = Batch.of_record(self.engine, self.engine.unasked(x))
        self._requested = batch
        Loop(self, options, checkpoint).run()
        return float(batch.results.losses[0, 0]) if batch.done.all() else None

    def result(self, constrained: bool = True, **outcome: Any) -> OptimizeResult:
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
        counts = {"nfev": self.nfev, "nit": self.nit}
        result = OptimizeResult(x=x, fun=fun, stderr=stderr, **counts, **outcome)
        result.history = HistoryWithRefusals(self.engine)
        if constrained and self._constraints.parts:
            result.constr = [excess.clip(0) for excess in self._constraints.excesses(x)]
            result.maxcv = result.constr_violation = float(np.concatenate(result.constr).max())
        return result
