"""Descents beside a self-setting search: when one begins, and which results are its own.

While a descent waits for points, asks get those first. Any further asks go to the search, so that
no worker idles. The search never sees a descent's results, whose crowd would collapse its model.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..._common import Array
from ...methods.base import Plan
from ...models.product import Product
from ...results import ranking
from ...results.conditions import Conditions
from ...results.log import Log, Results
from ...results.remainder import Remainder
from ..base import Search, Setting, TraceEntry
from ..generations import Generations, is_irregular
from .descent import Reached, Start, descend
from .errand import Answer, Errand, Work
from .starts import fresh_start, sweep

_STRETCH = 2**14  # results read at once, so that a long log is never copied


def suits(setting: Setting, plan: Plan) -> bool:
    """A local model needs exact values of one objective, and parameters without steps."""
    if setting.noisy or setting.log.objectives > 1 or not plan.screening:
        return False
    tuning, size, budget = plan.descents, len(setting.space.continuous), setting.budget
    least = tuning.least_budget_unscaled if _is_unscaled(setting) else tuning.least_budget
    return 0 < size <= tuning.most_dimensions and (budget is None or budget >= least * (size + 1))


def _is_unscaled(setting: Setting) -> bool:
    """Whether the first model may be far off a scale that only the start shows."""
    space = setting.space
    started = not np.isnan(space.start[space.continuous]).any()
    return started and len(space.continuous) == len(space.free) and bool(space.unscaled.any())


class Alternation(Search):
    """`begin` makes the search, which is given a log without the descents' results."""

    descends = True

    def __init__(self, setting: Setting, plan: Plan, begin: Callable[[Setting], Search]) -> None:
        super().__init__(setting)
        assert isinstance(setting.log, Log)
        self._tuning, self._whole = plan.descents, setting.log
        self.log = self._rest = Remainder(setting.log)
        self._stages = [begin(replace(setting, log=self._rest))]
        self._errand: Errand | None = None
        self._errand_start, self._is_fresh = 0, False
        self._read = 0  # results that have gone to one or the other
        self._appointments = self._choose_appointments()
        self._count = 0  # of descents, and
        self._idle = 0  # of those in a row that found nothing better
        self._credit = 0.0  # evaluations that descents may still take
        self._record: Results | None = None  # the best that a descent has reached,
        self._fresh_record: Results | None = None  # one that no restart had led the way for,
        self._search_record: Results | None = None  # and the search itself
        self._settle()

    def _choose_appointments(self) -> list[float]:
        """After how many results a descent begins from the best, whatever the search has shown.

        The first finds the scales, and the last leaves a budget's result at a minimum.
        """
        size, budget, tuning = len(self.space.continuous), self.setting.budget, self._tuning
        appointments = [1.0] if _is_unscaled(self.setting) else []
        if budget and size == len(self.space.free):
            closing = min(tuning.closing_budget * (size + 1), tuning.closing_share * budget)
            appointments.append(math.ceil(budget - closing))
        return [*appointments, math.inf]

    @property
    def _search(self) -> Search:
        return self._stages[-1]

    @property
    def model(self) -> Product:
        return self._search.model

    @property
    def conditions(self) -> Conditions:
        return self._search.conditions

    def estimate(self) -> Results | None:
        return None

    def trace(self) -> list[TraceEntry]:
        entries = (entry for stage in self._stages for entry in stage.trace())
        return [e._replace(evaluations=self._rest.position(e.evaluations - 1) + 1) for e in entries]

    def wants(self, point: Array) -> bool:
        return self.probing or self._search.wants(point)

    def batch_size(self) -> int:
        return self._search.batch_size()

    def next_batch_size(self) -> int:
        if self._errand is not None:
            return len(self._errand.unasked(self.setting.repeats.pending_points())) or 1
        return min(self._search.batch_size(), self.due - self._whole.count)

    def propose(self, number: int, count: int, prompt: bool) -> tuple[Array, Array | None]:
        if self._errand is None:
            return self._search.propose(number, count, prompt)
        points = self._errand.unasked(self.setting.repeats.pending_points())[:count].copy()
        if len(points) < count:
            rest, _ = self._search.propose(number + len(points), count - len(points), prompt)
            points = np.concatenate([points, rest])
        return points, None

    def propose_given(self, number: int, count: int, fixed: Array) -> Array:
        return self._search.propose_given(number, count, fixed)

    def update(self) -> Search:
        if self._errand is None:
            self._read = self.due
        else:
            self._share_out(self._errand)
        self._rest.limit = self._read
        restarts, first = self._search.restarts, self._search.start
        updated = self._rest.count >= self._search.due
        if updated:
            if (following := self._search.update()) is not self._search:
                self._stages.append(following)
            self._credit += self._share() * (self._search.start - first)
        if self._errand is None and self._read >= self._appointments[0]:
            del self._appointments[0]
            self._begin_from_best(self._rest.forgotten, wary=False)
        if self._errand is None and updated and isinstance(self._search, Generations):
            self._consider(self._search, first, self._search.restarts > restarts)
        self._settle()
        return self

    def _share_out(self, errand: Errand) -> None:
        """Give the errand those of the new results that it waits for."""
        search_due = self._search.due + self._rest.hidden
        stop = min(self._whole.count, self._read + errand.horizon(), search_due)
        claimed = errand.claim(self._whole, self._read, stop)
        self._rest.hide(claimed)
        self._read, self._credit = stop, self._credit - len(claimed)
        if len(errand.wanted):
            return
        self._errand = None
        if errand.outcome is None or errand.best is None:
            return
        self._idle = 0 if self._clearly_beats(errand.best, self._record) else self._idle + 1
        self._record = ranking.better(self._record, errand.best)
        if self._is_fresh:
            self._fresh_record = ranking.better(self._fresh_record, errand.best)
        if self._count == 1:
            self._credit = 0

    def _clearly_beats(self, result: Results, other: Results | None) -> bool:
        return other is None or ranking.clearly_beats(result, other, self._whole.unit)

    def _settle(self) -> None:
        """Work out what the engine reads. While a descent runs, nothing has converged."""
        search = self._search
        self.start, self.probing = self._rest.position(search.start), self._errand is not None
        if self._errand is not None:
            self._rest.limit, self.due, self.idle_restarts = self._read, self._read + 1, 0
            self.start = min(self.start, self._errand_start)
            return
        self._rest.limit = math.inf
        if self._record is not None and isinstance(search, Generations):
            search.hear_of(self._record)
        self.restarts, self.idle_restarts = search.restarts, search.idle_restarts
        if self.idle_restarts and self._idle < self._tuning.idle_descents and self._leads():
            self.idle_restarts = 1
        appointment = max(self._appointments[0], self._read + 1)
        self.due = int(min(search.due + self._rest.hidden, appointment))

    def _leads(self) -> bool:
        """Whether descents on their own do as well as the search."""
        fresh, searched = self._fresh_record, self._search_record
        return fresh is not None and (searched is None or not self._clearly_beats(searched, fresh))

    def _share(self) -> float:
        return self._tuning.winning_share if self._leads() else self._tuning.losing_share

    def _consider(self, search: Generations, first: int, ended: bool) -> None:
        """After a generation that began with the search's result `first`, and may end a run."""
        tuning, constrained = self._tuning, bool(self._whole.constraints)
        wait = tuning.constrained_wait if constrained else tuning.wait
        if search.start < wait * len(self.space.continuous):
            return
        if not self._count:
            self._begin_from_best(self._rest.forgotten, wary=True)
        elif search.last_best is not None:
            self._search_record = ranking.better(self._search_record, search.last_best)
            inviting = ended or (self._credit > 0 and search.trust > tuning.inviting_trust)
            if inviting and self._clearly_beats(search.last_best, self._record):
                self._begin_from_best(first, wary=not ended)
            elif self._credit > 0 and (search.restarts or constrained):
                self._begin_elsewhere()

    def _begin_from_best(self, first: int, wary: bool) -> None:
        """Of the search's results from `first` on, unless a descent has already done as well."""
        search, columns, best, position = self._search, self.space.continuous, None, 0
        for start in range(first, self._rest.count, _STRETCH):
            results = self._rest.between(start, start + _STRETCH)
            place = ranking.best(results)
            if best is None or ranking.beats(results[[place]], best):
                best, position = results[[place]], self._rest.position(start + place)
        if best is None or is_irregular(results):
            self._count += 1
            return
        if not self._clearly_beats(best, self._record):
            return
        frame = None
        if isinstance(search, Generations) and not self._whole.constraints:
            frame = search.last_factor(np.searchsorted(self.space.numeric, columns))
        answer = Answer(best, [self._whole.constraints.get(position)])
        begun = Start(best.points[0], columns, answer, self._least_loss(), frame, wary)
        self._run(partial(descend, self.space, self._tuning, begun), not search.restarts)

    def _begin_elsewhere(self) -> None:
        space, tuning, loss = self.space, self._tuning, self._least_loss()
        rng = self.setting.streams.get("descent", self._count)
        best = ranking.better(self._record, self._search_record)
        assert best is not None
        can_sweep = loss < math.inf and not self._whole.constraints
        if can_sweep and (self._count == 1 or rng.random() < tuning.sweep_share):
            reached, seed = Reached(best.points[0], loss), int(rng.integers(2**63))
            self._run(partial(sweep, space, tuning, reached, self._whole.unit, seed), False)
        else:
            point = fresh_start(self.setting, tuning, best.points[0], rng)
            start = Start(point, space.continuous, record=loss)
            self._run(partial(descend, space, tuning, start), True)

    def _least_loss(self) -> float:
        record = ranking.better(self._record, self._search_record)
        if record is None or ranking.tiers(record)[0] != ranking.FEASIBLE:
            return math.inf
        return float(record.losses[0, 0])

    def _run(self, procedure: Callable[[], Work[Reached | None]], fresh: bool) -> None:
        errand = Errand(self.space, procedure)
        self._count += 1
        if len(errand.wanted):
            self._errand, self._errand_start, self._is_fresh = errand, self._read, fresh
