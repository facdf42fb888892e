"""The engine as users meet it: parameters by name, and checks on all that they tell."""

import math
import os
import reprlib
import secrets
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any, Literal, Self, overload

from . import told
from ._common import Array, one_of, whole
from .checkpoints import loading
from .checkpoints.checkpoint import Checkpoint
from .checkpoints.loading import FilePath
from .engine import Engine, checked_method
from .history import History, Result, leading_params, result_at
from .job import ObjectiveJob
from .methods.base import Method
from .results import ranking
from .results.advice import Params, advice_from
from .results.record import Record, Results
from .running.loop import Loop, results_attached
from .running.options import Options
from .running.progress import progress_bar
from .space.dimensions import Dimension
from .space.space import Space


@dataclass(frozen=True, eq=False)
class Candidate:
    """A point to evaluate, with its `params` by name. `number` counts the asks from zero.

    Example:
        >>> from mras_adapters import Integer, Optimizer
        >>> Optimizer({"n": Integer(1, 9, start=4)}).ask()
        Candidate(params={'n': 4}, number=0)
    """

    params: dict[str, Any]
    number: int
    _owner: str = field(repr=False)
    _point: Array = field(repr=False)


class Optimizer:
    """Ask for points, evaluate them however you like, and tell the results in any order.

    Args:
        space: Dimensions by name.
        method: `MRAS()` (the default), `CE()`, `MARS()`, or a published form of one.
        direction: "minimize", "maximize", or a list with one for each objective.
        seed: A whole number or a NumPy generator. The same seed and the same results give the same
            run, with the same numerical libraries and kind of processor.
        budget: How many evaluations you expect to spend. It guides the search and limits nothing.
        noisy: The same point can give different values.
        source: An earlier search's `History`, or the path of its checkpoint, as advice. Its values
            may be on another scale, and its space may differ.

    Raises:
        TypeError, ValueError: An argument is of the wrong kind, or outside its range.

    Example:
        >>> from mras_adapters import Integer, Optimizer
        >>> optimizer = Optimizer({"n": Integer(0, 9)}, seed=0)
        >>> for _ in range(10):
        ...     candidate = optimizer.ask()
        ...     optimizer.tell(candidate, (candidate.params["n"] - 3) ** 2)
        >>> optimizer.best.params
        {'n': 3}
    """

    def __init__(
        self,
        space: Mapping[str, Dimension],
        method: Method | None = None,
        *,
        direction: str | Sequence[str] = "minimize",
        seed: Any = None,
        budget: int | None = None,
        noisy: bool = False,
        source: History | FilePath | None = None,
    ) -> None:
        directions: Any = list(direction) if isinstance(direction, list | tuple) else [direction]
        checked = Space(space)
        advice = advice_from(_leaders(source), {}, checked.nearest_point)
        if source is not None and advice is None:
            warnings.warn("source has no result with a parameter of this space.", stacklevel=2)
        self._engine = Engine(checked, method, directions, seed, budget, noisy, advice=advice)
        self._identity = secrets.token_hex(8)

    def __repr__(self) -> str:
        engine = self._engine
        counts = f"{engine.log.count} results, {len(engine.pending)} pending"
        best = engine.best() if len(engine.signs) == 1 else None
        if best is not None and ranking.tiers(best)[0] == ranking.FEASIBLE:
            counts += f", best {result_at(engine, best).value:.6g}"
        names = reprlib.repr(list(engine.space.dimensions))
        goal = f"to {' and '.join(engine.directions)} over {names}"
        return f"<Optimizer {goal} by {engine.method}: {counts}>"

    @overload
    def ask(self, count: None = None) -> Candidate: ...
    @overload
    def ask(self, count: int) -> list[Candidate]: ...
    def ask(self, count: int | None = None) -> Candidate | list[Candidate]:
        """One candidate, or a list of `count`.

        Raises:
            ValueError: `count` is below 1, or beyond the limit of one ask.
        """
        asks = self._engine.ask(1 if count is None else count).records()
        for ask in asks:
            self._engine.hold(ask)
        candidates = [self._candidate(int(ask.number)) for ask in asks]
        return candidates[0] if count is None else candidates

    def _candidate(self, number: int) -> Candidate:
        point = self._engine.pending[number].point
        return Candidate(self._engine.space.to_params(point), number, self._identity, point)

    def tell(
        self,
        candidate: Candidate | Mapping[str, Any] | Sequence[Candidate | Mapping[str, Any]],
        value: Any,
        *,
        constraints: Any = None,
        inactive: Collection[Any] | None = (),
        reports: Any = None,
        pruned: Any = False,
        cost: Any = None,
    ) -> None:
        """Record a result. If anything is wrong with the call, nothing is recorded.

        Args:
            candidate: From `ask`, or the parameters of any point in the space. With a list of
                them, each other argument is a list too, with an entry for each.
            value: A number, or one for each objective. NaN and infinities mark a failure.
            constraints: Numbers that are at most zero at a feasible point.
            inactive: Names of the parameters that the evaluation did not use.
            reports: What the evaluation measured on its way, such as the score after each epoch:
                a dict by step, or a list. The units need not be those of `value`.
            pruned: The evaluation was stopped early, and `value` is only its latest. If finished
                results have `reports` too, the search estimates what it would have reached.
            cost: What the evaluation took, such as its seconds. The search then begins with cheap
                points, and pays for dear ones when they promise enough. A cost that is no
                positive number gives a warning, and the result counts without it.

        Raises:
            TypeError, ValueError: An argument is wrong, or the candidate has been told already.
        """
        engine = self._engine
        if isinstance(candidate, Candidate) or hasattr(candidate, "keys"):
            calls = [(candidate, value, constraints, inactive, reports, pruned, cost)]
        else:
            batch = told.listed("candidate", candidate)
            columns = [batch, told.listed("value", value, len(batch))]
            rest = {"constraints": constraints, "inactive": inactive or None, "reports": reports}
            rest.update(pruned=None if pruned is False else pruned, cost=cost)
            for name, given in rest.items():
                each = [None] * len(batch) if given is None else given
                columns.append(told.listed(name, each, len(batch)))
            calls = list(zip(*columns, strict=True))
        if not calls:
            return
        records = [self._record(*call) for call in calls]
        numbers = [int(record.number) for record in records if not math.isnan(record.number)]
        if len(set(numbers)) < len(numbers):
            raise ValueError("candidate lists one candidate twice. Tell each once.")
        engine.tell(Results.of_records(records))
        for number in numbers:
            engine.release(number)
        for record, (*_, given_cost) in zip(records, calls, strict=True):
            told.warn_of_cost(engine, record, given_cost)

    def _record(
        self, candidate: Any, value: Any, constraints: Any, inactive: Any, *rest: Any
    ) -> Record:
        """Check the arguments of `tell` for one candidate, and return the result's record."""
        engine = self._engine
        unused = told.inactive_names(engine, inactive)
        if hasattr(candidate, "keys"):
            ask = engine.unasked(engine.space.to_point(dict(candidate), unused))
        else:
            ask = self._pending_ask(candidate)
        return told.completed(engine, ask, value, constraints, unused, *rest)

    def _pending_ask(self, candidate: Any) -> Record:
        if not isinstance(candidate, Candidate):
            raise TypeError(
                f"candidate must come from ask() or map names to values, got {candidate!r:.80}."
            )
        pending = self._engine.pending.get(candidate.number)
        ours = candidate._owner == self._identity and candidate.number < self._engine.asked
        if ours and pending is None:
            raise ValueError(
                f"candidate {candidate.number} has been told already. To add another "
                "measurement of the point, tell candidate.params."
            )
        if not ours or pending is None or pending.point.tobytes() != candidate._point.tobytes():
            raise ValueError(
                "candidate was asked of another optimizer. Tell it to that one, or tell "
                "candidate.params to this one."
            )
        return pending

    @property
    def best(self) -> Result | None:
        """The best result, or None until one has a value. Under noise, the best estimated mean."""
        if len(self._engine.signs) > 1:
            raise ValueError("Several objectives have no single best result. Use front.")
        best = self._engine.recommendation()
        if best is None or ranking.tiers(best)[0] == ranking.FAILED:
            return None
        return result_at(self._engine, best)

    @property
    def front(self) -> list[Result]:
        """The feasible results that no other dominates."""
        told = self._engine.log.all()
        return [result_at(self._engine, told, position) for position in ranking.front(told)]

    @property
    def pending(self) -> list[Candidate]:
        """The candidates that were asked and not told."""
        return [self._candidate(number) for number in self._engine.pending]

    @property
    def history(self) -> History:
        """Every result in the order told."""
        return History(self._engine)

    @property
    def stop_reason(self) -> str | None:
        """Why the search looks finished, if it does. You may go on asking all the same."""
        return self._engine.stop_reason()

    def run(
        self,
        objective: Callable[..., Any],
        total: int,
        *,
        workers: Any = 1,
        batch_size: int | None = None,
        in_flight: int | None = None,
        checkpoint: FilePath | None = None,
        resume: bool = False,
        catch: type[Exception] | Sequence[type[Exception]] = (),
        timeout: float | None = None,
        evaluation_timeout: float | None = None,
        progress: bool = False,
        cost: Literal["duration"] | None = None,
    ) -> Self:
        """Evaluate `objective(**params)`, pending candidates first, until `total` results are told.

        The objective returns its value, or a dict with "value" and any other keywords of `tell`.
        Every evaluation that finishes is kept.

        Args:
            workers: A number of processes (-1 for all cores), a map-like callable, a
                `concurrent.futures` executor or a Dask client. It does not change the result.
            batch_size: Points evaluated together. None lets the search choose.
            in_flight: Instead of batches, keep so many evaluations running at all times.
            checkpoint: Save to this path whenever results have come in. Another run's file there
                is moved aside.
            resume: Continue from the checkpoint if there is one, with its seed and its results.
            catch: An evaluation that raises one of these exceptions counts as a failure.
            timeout: Begin no evaluation after so many seconds.
            evaluation_timeout: End an evaluation after so many seconds, with the processes that it
                started, and count it as a failure. `workers` must be a number, and even one
                worker is then a process of its own.
            progress: Show a progress bar.
            cost: With "duration", an evaluation's seconds are its `cost`, unless it returns one.

        Returns:
            This optimizer.

        Raises:
            TypeError, ValueError: An argument is wrong, or `checkpoint` is of another problem.
            BaseException: Whatever `objective` raises, Ctrl-C and SIGTERM, each with this optimizer
                as `partial_result`.
        """
        total = whole("total", total)
        one_of("cost", cost, ("duration", None))
        options = Options(workers, batch_size, in_flight, catch, timeout, evaluation_timeout)
        if resume and checkpoint is None:
            raise ValueError("resume=True needs a file to resume from. Pass checkpoint=path too.")
        with nullcontext() if checkpoint is None else Checkpoint(checkpoint) as file:
            if resume and file is not None and file.exists():
                self._resume(file.path)
            engine = self._engine
            notes = {"identity": self._identity}
            job = ObjectiveJob(engine, objective, total, cost is not None, notes, owner=self)
            bar = progress_bar(progress, engine, total, lambda: engine.log.count)
            with results_attached(job), bar as show:
                loop = Loop(job, options, file, show)
                if file is not None:  # a bad path should fail before any evaluation is spent
                    file.begin(engine, notes, keep_other=not resume)
                loop.run()
        return self

    def _resume(self, path: FilePath) -> None:
        """Become the saved optimizer, and keep the results that it lacks."""
        ours = self._engine
        saved, notes = loading.load(path, ours.space, ours.method, ours.directions)
        if notes.get("identity") == self._identity and not saved.log.lacked_by(ours.log):
            return
        for position in ours.log.lacked_by(saved.log):
            record = ours.log.between(position, position + 1).record(0)
            saved.tell(record._replace(number=math.nan))
        self._engine, self._identity = saved, notes.get("identity") or self._identity

    def save(self, path: FilePath) -> None:
        """Write it to `path`, pending candidates included. A crash leaves the old file whole."""
        with Checkpoint(path) as file:
            file.begin(self._engine, {"identity": self._identity}, keep_other=False)

    @classmethod
    def load(
        cls,
        path: FilePath,
        *,
        space: Mapping[str, Dimension] | None = None,
        method: Method | None = None,
        salvage: bool = False,
    ) -> Self:
        """Continue from a checkpoint.

        Args:
            space, method: Give either again if it held Python objects, which are never stored.
            salvage: Take what is sound from a damaged file, with a warning, and do not refuse it.

        Returns:
            The optimizer, with every result and pending candidate.

        Raises:
            FileNotFoundError: There is nothing at `path`.
            ValueError: The file is damaged, is of a later release, or differs from `space` or
                `method`.
        """
        loaded = cls.__new__(cls)
        loaded._engine, notes = loading.load(
            path,
            None if space is None else Space(space),
            None if method is None else checked_method(method),
            salvage=salvage,
        )
        loaded._identity = notes.get("identity") or secrets.token_hex(8)
        return loaded


def _leaders(source: Any) -> list[Params]:
    if isinstance(source, str | os.PathLike):
        source = Optimizer.load(source).history
    if source is not None and not isinstance(source, History):
        raise TypeError(
            f"source must be an optimizer's history or a checkpoint's path, got {source!r:.80}."
        )
    return [] if source is None else leading_params(source)
