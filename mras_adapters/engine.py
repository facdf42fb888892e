"""The engine, which asks and tells on arrays. `Optimizer` and the adapters translate for it."""

import math
import secrets
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._common import Array, largest_batch, one_of, outside_level, whole
from ._noisy import Noisy, checked_noisy
from .methods.base import Method, Published, SelfSetting, rule_of
from .methods.mras import MRAS
from .models.product import Product, first_model
from .results import ranking
from .results.advice import Advice
from .results.log import Log, keys_of
from .results.record import NOT_DRAWN, Record, Results
from .results.repeats import Repeats
from .search.base import Estimate, Search, Setting, TraceEntry
from .search.controller import Controller
from .search.local import verification
from .search.local.final import FinalSearch, Start
from .search.local.phase import MOST_DIMENSIONS
from .search.noise.controller import NoisyController
from .search.published import PublishedSearch
from .search.streams import Streams
from .search.tolerance import NONE, Tolerance
from .search.warm_start import initial_model
from .space.space import Space
from .threads import numerics

SIGNS = {"minimize": 1.0, "maximize": -1.0}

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


def checked_method(method: Any, default: type[SelfSetting] = MRAS) -> Method:
    if method is not None and not isinstance(method, Method):
        raise TypeError(
            f"method must be an object such as MRAS() or CE.published(), got {method!r}."
        )
    return default() if method is None else method


def checked_seed(seed: Any, name: str = "seed") -> int:
    """Return the seed as an integer.

    A whole number is kept, a NumPy generator gives a draw, and None gives fresh entropy.
    """
    if seed is None:
        return secrets.randbits(63)
    if isinstance(seed, np.random.SeedSequence | np.random.BitGenerator):
        seed = np.random.default_rng(seed)
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(seed.bytes(8))
    return whole(name, int(seed) if isinstance(seed, np.integer) else seed)


def host_seed(seed: Any, name: str) -> int:
    """Return the seed as an integer, for a host in which None means NumPy's global generator."""
    return int.from_bytes(np.random.bytes(8)) if seed is None else checked_seed(seed, name)


class Engine:
    """Asks and tells on arrays. The engine only minimises, so callers multiply values by `signs`.

    Callers read the attributes and never assign to them.

    Attributes:
        asked: The number of the next ask.
        signs: For each objective, the factor that turns its value into a loss and back.
        is_seeded: Whether every ask has a seed for its evaluation.
        early: How many of the latest results were told while earlier points of their batch had no
            result yet.
        has_costs: Whether any result has come with a cost.
        corrections: The losses that `correct` has given, by the key of the result that was wrong.
    """

    def __init__(
        self,
        space: Space,
        method: Method | None = None,
        directions: Sequence[str] = ("minimize",),
        seed: Any = None,
        budget: int | None = None,
        noisy: Noisy = False,
        asked: int = 0,
        advice: Advice | None = None,
        tolerance: Tolerance = NONE,
        measures: bool = True,
    ) -> None:
        if not directions:
            raise ValueError(
                "direction is empty. Give 'minimize' or 'maximize' for each objective."
            )
        self.space, self.method, self.seed = space, checked_method(method), checked_seed(seed)
        self.directions = [one_of("direction", direction, SIGNS) for direction in directions]
        self.signs = np.array([SIGNS[direction] for direction in directions])
        self.budget = None if budget is None else whole("budget", budget)
        self.noisy = checked_noisy(noisy)
        self.is_seeded = self.noisy == "seeded"
        if self.is_seeded and "seed" in space.dimensions:
            raise ValueError(
                'With noisy="seeded" the search passes its own seed. Rename the parameter "seed" '
                "of the space."
            )
        self._measures = measures
        self.asked = asked
        self.advice = advice
        self.tolerance = tolerance
        self._streams = Streams(self.seed)
        self.has_costs = False
        self.corrections: dict[bytes, Array] = {}
        self._final: FinalSearch | None = None
        self._begin_with(Log(space.width, len(directions)))
        if self.is_published and not asked:
            _warn_if_no_update(self.budget, self._current.batch_size())

    def _begin_with(self, log: Log) -> None:
        """Take `log` as the engine's log, and start a new search that will learn from that log."""
        self.log = log
        self.early = 0
        self._best: Results | None = None
        self._best_read = 0
        distinct = not (self.noisy or self.is_published)
        self._repeats = Repeats(self.space, log, forbidden=distinct)
        first = first_model(self.space, self.method.covariance)
        options = bool(self.noisy), self.budget, self.advice, self.tolerance, self._measures
        self.setting = Setting(self.space, first, log, self._repeats, self._streams, *options)
        self._current = self._new_search()
        self._updating = False
        self._learned = 0  # The search has learned from this many results.

    @numerics()
    def _new_search(self) -> Search:
        if isinstance(self.method, SelfSetting):
            return (NoisyController if self.noisy else Controller)(self.setting, self.method)
        assert isinstance(self.method, Published)
        width = self.space.width
        rule = rule_of(self.method, width, self.signs[0], largest_batch(width))
        return PublishedSearch(self.setting, rule, initial_model(self.setting))

    def with_objectives(self, count: int) -> "Engine":
        """Return a new engine that has `count` objectives and this engine's pending asks.

        This serves a host that learns the number of objectives only from the first result.
        """
        directions = self.directions[:1] * count
        settings = self.seed, self.budget, self.noisy, self.asked, self.advice, self.tolerance
        engine = Engine(self.space, self.method, directions, *settings, self._measures)
        for ask in self.pending.values():
            engine.hold(ask._replace(losses=np.full(count, np.nan)))
        return engine

    @property
    def _search(self) -> Search:
        """The search, after it has learned from every result in the log.

        The search learns here and not in `tell`, so that `tell` cannot fail, even if a schedule
        that the user supplied raises an error.
        """
        if self._updating and not self.log.forgotten:  # an update was cut off, so replay the log
            self._current = self._new_search()
        if self._updating or self._learned < self.log.count:
            self._updating = True
            with numerics(bool(self.pending)):
                self._current.update()
            self._learned = self.log.count
            self._updating = False
        return self._current

    @property
    def pending(self) -> Mapping[int, Record]:
        """The asks that are being evaluated, by ask number. See `hold`."""
        return self._repeats.pending

    @property
    def model(self) -> Product:
        """The distribution from which the search draws at present."""
        search = self._search
        with numerics(bool(self.pending)):
            return search.model

    @property
    def converged(self) -> bool:
        """Whether a self-setting search has converged to a minimum."""
        return self._search.converged

    @property
    def accuracy(self) -> float:
        """How far the best loss may lie above its local minimum, or infinity if unknown."""
        return self._search.accuracy

    @property
    def searches_locally(self) -> bool:
        return self._current.searches_locally

    @property
    def is_published(self) -> bool:
        return isinstance(self.method, Published)

    def trace(self) -> list[TraceEntry]:
        search = self._search
        with numerics(bool(self.pending)):
            return search.trace()

    def ask(self, count: int, synchronous: bool = False) -> Results:
        """Return the records of the next `count` asks, with losses of NaN.

        An ask that breaks a known constraint is marked as refused. The caller tells its record as
        it is, without an evaluation, and the search learns from that where the constraints lie.

        A `synchronous` caller tells all the results before it asks again. The log densities can
        then wait for the update, which needs only the densities of the elites.
        """
        count = whole("count", count, 1, largest_batch(self.space.width))
        if (final := self.final_search) is not None:
            asks = self._asks(self.asked, final.propose(self.asked, count))
        else:
            asks = self._propose(self.asked, count, None, synchronous)
        self.asked += count
        return asks

    def ask_allowed(self, count: int, is_exact: bool = True, patience: int = PATIENCE) -> Results:
        """Return `count` asks that meet the known constraints, and make them pending.

        Refused asks are told here. Unless the count `is_exact`, the asks are instead the allowed
        part of the search's own next batch, and may be fewer.

        Raises:
            AllRefused: `patience` asks in a row were refused. No ask of this call stays pending.
        """
        count = whole("count", count, 1, largest_batch(self.space.width))
        allowed: list[Record] = []
        refusals = 0
        try:
            while len(allowed) < (count if is_exact else 1):
                asks = self.ask(count - len(allowed) if is_exact else min(count, self.batch_size()))
                for ask in asks[~asks.are_refused].records():
                    allowed.append(ask)
                    self.hold(ask)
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
                self.release(int(ask.number))
            raise
        return Results.of_records(allowed)

    def propose(self, number: int, fixed: Array | None = None) -> Record:
        """Return the record that ask `number` would give, for a host that numbers its own asks.

        `fixed` is a point with the values that the user has fixed, and NaN for the other values.
        """
        is_free = fixed is None or np.isnan(fixed).all()
        return self._propose(number, 1, None if is_free else fixed, synchronous=False).record(0)

    def _propose(self, number: int, count: int, fixed: Array | None, synchronous: bool) -> Results:
        search = self._search
        with numerics(bool(self.pending)):
            points, log_densities, can_wait = search.propose(number, count, fixed)
            asks = self._asks(number, points)
            if self.is_seeded:
                asks.column("seed")[:] = search.seeds(number, count)
            if log_densities is not None and not (synchronous and can_wait):
                asks.log_densities[:] = log_densities()
        return asks

    def _asks(self, first: int, points: Array) -> Results:
        points = self.space.conditions.masked(points)
        losses = np.full((1, len(self.signs)), np.nan)
        asks = Results.of(points, losses, number=np.arange(first, first + len(points)))
        if self.space.region is not None:
            for place, known in enumerate(self.space.region.values(points)):
                asks.violations[place] = ranking.violation(known)
                asks.set_detail("known", place, known if known.size else None)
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
        seed = self._streams.seeds("start seed", np.zeros(1))[0] if self.is_seeded else math.nan
        record = self.unasked(self.space.repaired(start[None])[0], log_density=NOT_DRAWN, seed=seed)
        return record._replace(refused=float(record.violation > 0))

    def hold(self, ask: Record) -> None:
        """Mark an ask as being evaluated, so that later asks keep away from its point."""
        self._repeats.hold(ask)

    def release(self, number: int) -> Record | None:
        """Undo `hold`, and return the record that was held under this number, if any."""
        return self._repeats.release(number)

    def never_evaluated(self, number: int, point: Array) -> None:
        """Note that the host has replaced this ask's point. Call this before telling the result.

        Some proposals, such as those of a local search, are repeated until their point is told or
        pending. Such a point is left pending for good, so that the search moves on.
        """
        if self._search.awaits(point):
            self.hold(Record(point, np.full(len(self.signs), np.nan), number=-1 - number))

    def asks_can_coincide(self) -> bool:
        """Return whether two asks may get the same point if neither is pending for the other."""
        has_steps = bool(self.space.stepped.size or self.space.choices)
        return has_steps or self._search.is_deterministic

    def is_taken(self, point: Array) -> bool:
        """Return whether the search would refuse to propose this point, as a repeat."""
        with numerics(bool(self.pending)):
            return not self._repeats.free(point[None], 1, self._search.conditions)

    def draws(self, number: int, count: int) -> Array:
        """Return `count` unscreened draws from the current model. The ask `number` seeds them."""
        with numerics(bool(self.pending)):
            model = self._search.model
            return self.space.to_points(model.sample(self._streams.get("draws", number), count))

    def tell(self, results: Results | Record) -> None:
        """Add results to the log, and note in each how many asks have followed its own."""
        if isinstance(results, Record):
            results = Results.of_records([results])
        results.column("later_asks")[:] = np.fmax(self.asked - 1 - results.column("number"), 0)
        self.restore(results)

    def restore(self, results: Results) -> None:
        """Add results to the log exactly as they were stored."""
        if not self.log.has_room(len(results)):
            self.best()
            self.log.forget(self._search.start)
        self.log.append(results)
        self.early = 0
        self.has_costs = self.has_costs or not np.isnan(results.column("cost")).all()

    def tell_early(self, record: Record) -> None:
        """Tell a result of a batch that was cut off while earlier points of the batch still ran."""
        early = self.early + 1
        self.tell(record)
        self.early = early

    @property
    def told_in_turn(self) -> int:
        """How many results have been told, not counting those that were told `early`."""
        return self.log.count - self.early

    def early_records(self) -> list[Record]:
        return self.log.between(self.told_in_turn, self.log.count).records() if self.early else []

    def take_back_early(self) -> list[Record]:
        """Make the early results' asks pending again, so that their batch can be told in order.

        Return the results that were taken back.
        """
        early = self.early_records()
        held = {int(record.number): record for record in early}
        held.update(self.pending)
        self._begin_with(self.log.head(self.told_in_turn))
        for number in sorted(held):
            self.hold(held[number])
        return early

    def correct(self, position: int, losses: Array) -> None:
        """Replace the losses of one result. The search then learns from the whole log again."""
        if self.log.forgotten:
            raise ValueError(
                "The history is too long to be replayed. Tell the right value instead."
            )
        results = self.log.all().copy()
        (key,) = keys_of(results[[position]])
        results.losses[position] = self.corrections[key] = losses
        pending, early = list(self.pending.values()), self.early
        self._begin_with(Log(self.space.width, len(self.signs)))
        self.restore(results)
        self.early = early
        for ask in pending:
            self.hold(ask)

    def lacks(self, other: Log) -> list[int]:
        """Return the positions of the other log's results that this engine has never had."""
        lacked = other.lacked_by(self.log)
        results = other.at(lacked)
        entries = zip(lacked, keys_of(results), results.are_refused, strict=True)
        return [
            place for place, key, refused in entries if not (refused or key in self.corrections)
        ]

    def batch_size(self) -> int:
        """Return how many points to evaluate together next, whatever the number of workers."""
        most = min(largest_batch(self.space.width), self._repeats.most_left())
        return int(min(self._search.next_batch_size(), most))

    def usual_batch_size(self) -> int:
        """Return the size of a full batch. `batch_size` may be less, as at the end of a phase."""
        return self._search.batch_size()

    def exhausted(self) -> bool:
        """Return whether every point of the space has been told, and the objective has no noise."""
        return not self.noisy and self.log.count > 0 and self._repeats.exhausted()

    def stop_reason(self, patient: bool = False, trusts_starts: bool = True) -> str | None:
        """Return why the search looks finished, or None if it does not.

        Args:
            patient: Whether the caller has a budget to use up, and so wants restarts to go on.
            trusts_starts: Whether to stop once local searches from independent starts appear to
                have found nearly every basin.
        """
        if self.exhausted():
            return "Every point of the space has been evaluated."
        search = self._search
        if not patient and (search.stagnant or (trusts_starts and search.covered)):
            basins = "1 basin" if search.basins == 1 else f"{search.basins} basins"
            seen = f" It saw {basins}." if search.basins else ""
            return f"The search has converged, and restarts have found nothing better.{seen}"
        return self._search.stop

    def latest_draws(self, count: int) -> Results:
        """Return the last `count` results that came from the model and not from a local search."""
        return self._search.latest_draws(count)

    def best(self) -> Results | None:
        """Return the best result told, or None if there are no results."""
        for new in self.log.stretches(self._best_read):
            with np.errstate(all="ignore"):
                leader = new[[ranking.best(new)]]
                if self._best is None or ranking.beats(leader, self._best):
                    self._best = leader
        self._best_read = self.log.count
        return self._best

    def objection(self, converged: bool) -> verification.Finding | None:
        """Return the evidence in the log that the best result is not a minimum, or None.

        `converged` is True if the search ended by converging, and False if a limit cut it off.
        """
        best = self.best()
        if best is None or self.exhausted():
            return None
        return verification.evident_finding(self.space, self.log, best, converged)

    def verify(self) -> bool:
        """Begin a final search that tests whether the best point is a minimum, if that can help.

        A published form must keep to its paper's points, and under noise the test proves nothing.
        Return whether the search has begun.
        """
        best = self.best()
        if best is None or ranking.tiers(best)[0] != ranking.FEASIBLE:
            return False
        if self.noisy or self.is_published or not self.space.continuous.size:
            return False
        if self.objection(converged=True) or verification.seeks_feasibility(self.log, best):
            return False
        self._begin_final_search(best, is_polish=False)
        return True

    def polish(self) -> bool:
        """Begin a final local search from the best point, with the integers held fixed.

        Return whether the search has begun. It does not begin if there are too many real
        parameters.
        """
        best = self.best()
        if best is None or len(self.space.continuous) > MOST_DIMENSIONS:
            return False
        self._begin_final_search(best, is_polish=True)
        return True

    def _begin_final_search(self, best: Results, is_polish: bool) -> None:
        point = best.points[0].tolist()
        loss = float(best.losses[0, 0])
        self.resume_final_search(Start(is_polish, self.log.count, point, loss, self.accuracy))

    def resume_final_search(self, start: Start) -> None:
        self._final = FinalSearch(self.setting, start)

    def end_final_search(self) -> None:
        self._final = None

    @property
    def final_search(self) -> FinalSearch | None:
        """The verification or polish that is under way, or None. That search answers every ask."""
        if self._final is not None:
            with numerics(bool(self.pending)):
                self._final.update(self.log, self.told_in_turn)
        return self._final

    def recommendation(self) -> Results | None:
        """Return the best result or, under noise, the point with the best estimated mean."""
        estimate = self.estimate()
        return None if estimate is None else estimate.result

    def estimate(self) -> Estimate | None:
        """Return the recommendation with the standard error of its loss."""
        if self.noisy and self.log.count:
            with numerics(bool(self.pending)):
                if estimate := self._search.estimate():
                    return estimate
        best = self.best()
        return None if best is None else Estimate(best, math.nan if self.noisy else 0.0)

    def has_reached(self, target: float) -> bool:
        """Return whether a feasible loss, or under noise a mean, is shown to reach `target`."""
        if self.noisy:
            return self._search.upper_limit() <= min(target, np.finfo(float).max)
        return ranking.feasible_loss(self.best()) <= target
