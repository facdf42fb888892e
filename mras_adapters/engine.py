"""The engine, which asks and tells on arrays. `Optimizer` and the adapters translate for it."""

import math
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ._common import Array
from ._common.checks import outside_level, whole
from ._common.limits import largest_batch
from ._common.seeds import checked_seed
from ._common.threads import numerics
from .methods.base import Method, Published
from .methods.mras import checked_method
from .problem import Problem
from .results import ranking
from .results.record import NOT_DRAWN, Record, Results
from .search.base import Context, Estimate, Search, Status
from .search.plan import search_for
from .space.space import Space

# An ask fails once this many points in a row have broken a known constraint. A larger number finds
# smaller feasible sets, and takes longer to report an empty one.
PATIENCE = 10_000


class AllRefused(ValueError):
    """The search has found no point that meets the known constraints. `point` is its last try."""

    def __init__(self, count: int, point: Array) -> None:
        super().__init__(count, point)
        self.point = point

    def __str__(self) -> str:
        return (
            f"The constraints refused {self.args[0]:,} points in a row. Loosen them, declare those "
            "that are sums with Linear, or give a feasible start."
        )


def _warn_if_no_update(budget: int | None, iteration: int) -> None:
    if budget and budget < iteration:
        warnings.warn(
            f"The method's first iteration takes {iteration:,} evaluations, and the budget is "
            f"{budget:,}, so no update can happen. Lower its sample_size, or allow more "
            "evaluations.",
            stacklevel=outside_level(),
        )


class Engine:
    """Asks and tells on arrays. The engine only minimises, so callers convert by `problem.signs`.

    Callers read the attributes and never assign to them.

    Attributes:
        asked: The number of the next ask.
        pending: The asks that are being evaluated, which callers hold and release.
        context: What the search is given. It is replaced when the engine is rebuilt.
    """

    def __init__(
        self, problem: Problem, method: Method | None = None, seed: Any = None, asked: int = 0
    ) -> None:
        self.method = checked_method(method)
        self.asked = asked
        self._begin(problem, checked_seed(seed))
        if isinstance(self.method, Published) and not asked:
            _warn_if_no_update(problem.budget, self._search.usual_batch_size())

    def _begin(self, problem: Problem, seed: int) -> None:
        """Start again with no results and no pending asks."""
        self.context = Context.of(problem, self.method, seed)
        self.problem = problem
        self.space: Space = problem.space
        self.seed = seed
        self.log = self.context.log
        self.pending = self.context.pending
        self._best: Results | None = None
        self._best_read = 0
        self._begin_search()

    def _begin_search(self) -> None:
        with self._numerics():
            self._search = search_for(self.context, self.method)
        self._is_updating = False
        self._learned = 0  # The search has learned from this many results.

    def _numerics(self) -> AbstractContextManager[None]:
        return numerics(has_pending=bool(self.pending))

    def rebuild(
        self,
        problem: Problem | None = None,
        results: Results | None = None,
        seed: Any = None,
        early: int | None = None,
        convert: Callable[[Record], Record] = lambda record: record,
    ) -> None:
        """Replace the problem, the results or the seed, and have the search learn everything anew.

        The count of asks is kept, and by default so is the count of `early` results. The pending
        and abandoned asks and the superseded results are kept as `convert` returns them.
        """
        old = self.log
        if old.forgotten:
            raise ValueError("The history is too long to be replayed. Tell a new result instead.")
        results = old.all() if results is None else results
        pending = list(map(convert, self.pending.values()))
        abandoned = {number: convert(ask) for number, ask in self.pending.abandoned.items()}
        superseded = list(map(convert, old.superseded))
        self._begin(problem or self.problem, self.seed if seed is None else checked_seed(seed))
        in_turn = max(len(results) - (old.early if early is None else early), 0)
        self.log.append(results[:in_turn])
        self.log.append(results[in_turn:], True)
        self.log.superseded = superseded
        self.pending.abandoned = abandoned
        for ask in pending:
            self.pending.hold(ask._replace(losses=np.full(self.problem.objectives, np.nan)))

    def update(self) -> Search:
        """Have the search learn from every result in the log, and return the search.

        The search learns here and not in `tell`, so that `tell` cannot fail, even if a schedule
        that the user supplied raises an error.
        """
        if (
            self._is_updating and not self.log.forgotten
        ):  # An update was cut off, so replay the log.
            self._begin_search()
        if self._is_updating or self._learned < self.log.count:
            self._is_updating = True
            with self._numerics():
                self._search.update()
            self._learned = self.log.count
            self._is_updating = False
        return self._search

    def ask(self, count: int, synchronous: bool = False, fixed: Array | None = None) -> Results:
        """Return the records of the next `count` asks, with losses of NaN.

        An ask that breaks a known constraint is marked as refused. The caller tells its record as
        it is, without an evaluation, and the search learns from that where the constraints lie.

        A `synchronous` caller tells all the results before it asks again. The log densities can
        then wait for the update, which needs only the densities of the elites. `fixed` is as
        in `propose`.
        """
        count = whole("count", count, 1, largest_batch(self.space.width))
        asks = self._propose(self.asked, count, fixed, synchronous)
        self.asked += count
        return asks

    def ask_at(self, points: Array) -> Results:
        """Return the records of the next asks, for points that the caller has chosen."""
        asks = self._asks(self.asked, points)
        self.asked += len(points)
        return asks

    def ask_allowed(
        self,
        count: int,
        is_exact: bool = True,
        patience: int = PATIENCE,
        fixed: Array | None = None,
    ) -> Results:
        """Return `count` asks that meet the known constraints, and make them pending.

        Refused asks are told here. Unless the count `is_exact`, the asks are instead the allowed
        part of the search's own next batch, and may be fewer.

        Raises:
            AllRefused: `patience` asks in a row were refused. No ask of this call stays pending.
            ValueError: The linear constraints are too hard to sample.
        """
        count = whole("count", count, 1, largest_batch(self.space.width))
        allowed: list[Record] = []
        refusals = 0
        try:
            while len(allowed) < (count if is_exact else 1):
                size = count - len(allowed) if is_exact else min(count, self.next_batch_size())
                asks = self.ask(size, fixed=fixed)
                for ask in asks[~asks.are_refused].records():
                    allowed.append(ask)
                    self.pending.hold(ask)
                if asks.are_refused.any():
                    self.tell(asks[asks.are_refused])
                refusals = refusals + len(asks) if asks.are_refused.all() else 0
                region = self.space.region
                if refusals and region is not None and region.is_stuck:
                    raise ValueError(region.why_stuck(asks.points[-1]))
                if refusals >= patience:
                    raise AllRefused(refusals, asks.points[-1])
        except BaseException:
            for ask in allowed:
                self.pending.release(int(ask.number))
            raise
        return Results.of_records(allowed)

    def propose(self, number: int, fixed: Array | None = None) -> Record:
        """Return the record that ask `number` would give, for a host that numbers its own asks.

        `fixed` is a point with the values that the user has fixed, and NaN for the other values.
        """
        is_free = fixed is None or np.isnan(fixed).all()
        return self._propose(number, 1, None if is_free else fixed, synchronous=False).record(0)

    def _propose(self, number: int, count: int, fixed: Array | None, synchronous: bool) -> Results:
        search = self.update()
        with self._numerics():
            points, log_densities, can_wait = search.propose(number, count, fixed)
            asks = self._asks(number, points)
            if self.problem.is_seeded:
                asks.column("seed")[:] = search.seeds(number, count)
            if log_densities is not None and not (synchronous and can_wait):
                asks.log_densities[:] = log_densities()
        return asks

    def _asks(self, first: int, points: Array) -> Results:
        points = self.space.conditions.masked(points)
        losses = np.full((1, self.problem.objectives), np.nan)
        asks = Results.of(points, losses, number=np.arange(first, first + len(points)))
        if self.space.region is not None:
            known = self.space.region.values(points)
            asks.violations[:] = ranking.violations(known)
            asks.set_details("known", known)
            asks.column("refused")[:] = asks.violations > 0
        return asks

    def unasked(self, point: Array, **fields: Any) -> Record:
        """Return a record with losses of NaN, for a point that the search did not propose.

        The point is never refused, but it is infeasible if it breaks a known constraint.
        """
        record = self._asks(0, point[None]).record(0)
        return record._replace(**{"number": math.nan, "refused": 0.0, **fields})

    def undrawn(self, start: Array) -> Record:
        """Return the record for the caller's start, from which a published form must not learn."""
        record = self._asks(0, self.space.repaired(start[None])).record(0)
        if self.problem.is_seeded:
            record = record._replace(seed=self.context.streams.seeds("start seed", np.zeros(1))[0])
        return record._replace(number=math.nan, log_density=NOT_DRAWN)

    def never_evaluated(self, number: int, point: Array) -> None:
        """Note that the host has replaced this ask's point. Call this before telling the result.

        Some proposals, such as those of a local search, are repeated until their point is told or
        pending. Such a point is left pending for good, so that the search moves on.
        """
        if self.update().awaits(point):
            losses = np.full(self.problem.objectives, np.nan)
            self.pending.hold(Record(point, losses, number=-1 - number))

    def is_taken(self, point: Array) -> bool:
        """Return whether the search would refuse to propose this point, as a repeat."""
        search = self.update()
        with self._numerics():
            return not self.context.repeats.free(point[None], 1, search.conditions)

    def tell(self, results: Results | Record, is_early: bool = False) -> None:
        """Add results to the log, and note in each how many asks have followed its own.

        A result `is_early` if its batch was cut off while earlier points of the batch still ran.
        """
        if isinstance(results, Record):
            results = Results.of_records([results])
        results.column("later_asks")[:] = np.fmax(self.asked - 1 - results.column("number"), 0)
        self.restore(results, is_early)

    def restore(self, results: Results, is_early: bool = False) -> None:
        """Add results to the log exactly as they were stored."""
        if not self.log.has_room(len(results)):
            self.best()
            self.log.forget(self.update().position)
        self.log.append(results, is_early)

    def next_batch_size(self) -> int:
        """Return how many points to evaluate together next, whatever the number of workers."""
        most = min(largest_batch(self.space.width), self.context.repeats.most_left())
        return int(min(self.update().next_batch_size(), most))

    def status(self) -> Status:
        """Return how far the search has come."""
        status = self.update().status()
        if not self.problem.noisy and self.log.count and self.context.repeats.exhausted():
            return status._replace(is_exhausted=True)
        return status

    def best(self) -> Results | None:
        """Return the best result told, or None if there are no results."""
        for new in self.log.stretches(self._best_read):
            with np.errstate(all="ignore"):
                self._best = ranking.best_of(self._best, new)
        self._best_read = self.log.count
        return self._best

    def estimate(self) -> Estimate | None:
        """Return the best result or, under noise, the point with the best estimated mean."""
        if self.problem.noisy and self.log.count:
            search = self.update()
            with self._numerics():
                if estimate := search.estimate():
                    return estimate
        best = self.best()
        return None if best is None else Estimate(best, math.nan if self.problem.noisy else 0.0)
