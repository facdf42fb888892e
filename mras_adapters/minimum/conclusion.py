"""The state machine of a run that searches, tests its minimum, polishes it, and ends."""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import Any

from .._common import Array
from .._common.threads import numerics
from ..engine import Engine
from ..results import ranking
from ..search.local.phase import MOST_DIMENSIONS
from .evidence import Finding, is_worth_testing
from .final import FinalSearch, Origin
from .stopping import CALLBACK, StopRules, Verdict, checked


class Stage(Enum):
    """How far a run has come. Only a failed verification leads back to an earlier stage."""

    SEARCHING = auto()
    # A final search is testing whether the point at which the search converged is a minimum.
    VERIFYING = auto()
    # The run has its outcome. A polish may follow.
    STOPPED = auto()
    # A final search is polishing the best point.
    POLISHING = auto()
    # One of SciPy's minimizers, or the caller's own function, is polishing the best point.
    POLISHING_OUTSIDE = auto()
    POLISHED = auto()
    # The run is over, and a checkpoint says so. The same call again evaluates nothing.
    ENDED = auto()


class Conclusion:
    """Decides, batch by batch, whether a run searches on, tests its best point, or has stopped.

    Args:
        notes: What `notes()` returned for the checkpoint from which the run resumes.

    Attributes:
        nfev, nit: The counts of evaluations and of the search's batches, which the caller raises.
        verdict: Why the run has stopped. Every stage after the search has a verdict.
        final: The verification or the polish that is under way, which then supplies every point.
    """

    def __init__(self, engine: Engine, rules: StopRules, notes: dict[str, Any]) -> None:
        self._engine = engine
        self.rules = rules
        self.nfev: int = notes.get("nfev", engine.log.count)
        self.nit: int = notes.get("nit", 0)
        self.stage = Stage.SEARCHING
        self.verdict: Verdict | None = None
        self.final: FinalSearch | None = None
        # This is the loss of the last point that a verification showed to be no minimum.
        self._refuted = math.inf
        # This says whether the search goes on if the present verification fails.
        self._can_go_on = False
        self._resume(notes)

    def _resume(self, notes: dict[str, Any]) -> None:
        """Take up the stage that a checkpoint had reached, if that run had the same rules."""
        saved = notes.get("ended") or notes.get("ending") or {}
        if saved.get("rules") != self.rules.described:
            return
        self._refuted = saved.get("refuted", math.inf)
        if not saved["outcome"]:
            return
        self.verdict = Verdict(*saved["outcome"])
        self.stage = Stage.ENDED if notes.get("ended") else Stage.STOPPED
        if stored := saved.get("start"):
            self._can_go_on = stored["can_go_on"]
            self._begin(Origin(*(stored[name] for name in Origin._fields)))

    def notes(self) -> dict[str, Any]:
        """Return the state that a checkpoint must store beside the results."""
        notes: dict[str, Any] = {"nfev": self.nfev, "nit": self.nit}
        rules = self.rules.described
        # A run that its callback stopped goes on searching when it is resumed.
        is_decided = self.verdict is not None and self.verdict.status != CALLBACK
        if self.stage is Stage.ENDED:
            notes["ended"] = {"rules": rules, "outcome": self.verdict}
        elif is_decided or self._refuted < math.inf:
            final = self.final
            notes["ending"] = {
                "rules": rules,
                "refuted": self._refuted,
                "outcome": self.verdict if is_decided else None,
                "start": final and {**final.origin._asdict(), "can_go_on": self._can_go_on},
            }
        return notes

    def left(self) -> int:
        """Return how many more evaluations the present stage wants, as of the last `advance`."""
        if self.stage is Stage.SEARCHING:
            return self.rules.searching - self.nfev
        return 0 if self.final is None else len(self._engine.pending) or self.final.wanted

    def advance(self) -> None:
        """Take in the new results, and move on to the stage that they call for."""
        while True:
            if self.stage is Stage.SEARCHING:
                self._apply_rules()
            if self.final is None:
                return
            if self.final.context is not self._engine.context:  # The engine has been rebuilt.
                self._begin(self.final.origin)
            with numerics(bool(self._engine.pending)):
                self.final.update()
            limit = self.rules.maxfev if self.stage is Stage.POLISHING else self.rules.searching
            if 0 < self.left() <= limit - self.nfev:
                return
            self._end(self.final)

    def _apply_rules(self) -> None:
        """Stop the search if a rule says so, and have a claim of convergence verified."""
        engine = self._engine
        if engine.pending and self.nfev < self.rules.searching:
            return  # A batch was cut off, and is completed first.
        self.verdict = self.rules.verdict(engine, self.nfev, self.nit, self._refuted)
        if self.verdict is None:
            return
        self.stage = Stage.STOPPED
        claims_convergence = self.verdict.status == 0 and not self.rules.at_target(engine)
        if claims_convergence and is_worth_testing(engine):
            self._begin_at_best(is_polish=False)
            # Unless the global search has ended its run, that search may still do better.
            self._can_go_on = self.rules.verdict(engine, self.nfev, self.nit, -math.inf) is None

    def _begin_at_best(self, is_polish: bool) -> None:
        engine = self._engine
        best = engine.best()
        assert best is not None
        point = best.points[0].tolist()
        loss = float(best.losses[0, 0])
        self._begin(Origin(is_polish, engine.log.count, point, loss, engine.status().accuracy))

    def _begin(self, origin: Origin) -> None:
        self.final = FinalSearch(self._engine.context, origin)
        self.stage = Stage.POLISHING if origin.is_polish else Stage.VERIFYING

    def _end(self, final: FinalSearch) -> None:
        """Leave a verification or a polish that is over, or for which no evaluations are left."""
        best = self._engine.best()
        assert best is not None and self.verdict is not None
        self.final = None
        if self.stage is Stage.POLISHING:
            self.stage = Stage.POLISHED
        elif self._can_go_on and final.finding not in (None, Finding.MINIMUM, Finding.RAN_AWAY):
            self._refuted = float(best.losses[0, 0])
            self.verdict = None
            self.stage = Stage.SEARCHING
        else:
            self.verdict = checked(self.verdict, final.finding)
            self.stage = Stage.STOPPED

    def stop_by_callback(self) -> None:
        self.verdict = Verdict(False, CALLBACK, "The callback stopped the search.")
        self.stage = Stage.STOPPED
        self.final = None

    def polish(
        self, run: Callable[[], None], outside: Callable[[Array], None], is_own: bool
    ) -> None:
        """Search locally from the best point with the integers held fixed, if that can help.

        Args:
            run: Evaluates the points of the built-in polish until it is over.
            outside: Polishes from a point by other means. It serves if the caller has its own
                polisher, which `is_own` says, or if there are too many real parameters.
        """
        engine = self._engine
        best = engine.best()
        if self.stage is not Stage.STOPPED or engine.problem.noisy or engine.space.discrete:
            return
        if best is None or ranking.tiers(best)[0] == ranking.FAILED:
            return
        if is_own or len(engine.space.continuous) > MOST_DIMENSIONS:
            self.stage = Stage.POLISHING_OUTSIDE
            outside(best.points[0].copy())
            self.stage = Stage.POLISHED
        else:
            self._begin_at_best(is_polish=True)
            run()

    def end(self) -> None:
        """Mark the run as over, unless its callback has stopped it."""
        if self.verdict is not None and self.verdict.status != CALLBACK:
            self.stage = Stage.ENDED
