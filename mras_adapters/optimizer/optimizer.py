"""The public `Optimizer`, which wraps the engine, names parameters and checks what it is told."""

import math
import os
import reprlib
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Literal, Self, overload

import numpy as np

from .._common import Array
from .._common.checks import one_of, whole
from .._common.noisy import Noisy, check_takes_seed
from ..checkpoints import loading
from ..checkpoints.checkpoint import Bookmark, Checkpoint
from ..checkpoints.loading import FilePath
from ..checkpoints.settings import Declared
from ..engine import Engine
from ..history import History, Result, leading_params, log_position, result_at
from ..methods.base import Method
from ..methods.mras import checked_method
from ..problem import Problem
from ..reports.beliefs import Beliefs
from ..reports.best import are_eligible, best_of
from ..reports.distribution import Distribution
from ..reports.front import front_of
from ..results import ranking
from ..results.advice import Params, advice_from
from ..results.record import Record, Results
from ..running.loop import Loop, results_attached
from ..running.options import RunOptions
from ..running.progress import progress_bar
from ..space.dimensions import Dimension
from ..space.space import Space
from . import changes, saving, told
from .candidates import Candidate, Candidates, is_number
from .changes import moved_to
from .fixed import ask_fixed
from .job import ObjectiveJob
from .matching import PendingPoints
from .tables.news import news_in
from .tables.parameters import points_of
from .vectorized import VectorizedJob, check_options

_Told = Candidate | int | Mapping[str, Any]


class Optimizer:
    """Ask for points, evaluate them however you like, and tell the results in any order.

    Args:
        space: A dict that maps each parameter's name to its dimension.
        method: `MRAS()` (the default), `CE()`, `MARS()`, or a published form such as
            `MRAS.published()`.
        direction: "minimize" or "maximize". For several objectives, give a list with a direction
            for each objective.
        seed: A whole number or a NumPy generator. The same seed and the same results give the same
            run, with the same numerical libraries and kind of processor.
        budget: How many evaluations you expect to spend. The budget guides the search, and is not a
            limit.
        noisy: True if the same point can give different values. "seeded" if it can, and the
            objective takes a `seed` for its random numbers, which the search then chooses. With a
            `budget` of at least 120, the last evaluations measure the mean of the best point.
        constraints: Constraints that are known without an evaluation, and that no candidate ever
            breaks. Each is a `Linear`, or a function that takes the dict of parameters. A function
            returns True for an allowed point, or numbers that are all at most zero there.
        source: An earlier search's `History`, or the path of its checkpoint. The best points of
            that search guide the new search. The earlier values may be on another scale, and the
            earlier space may differ.

    Raises:
        TypeError, ValueError: An argument is of the wrong kind or outside its range, or no point
            meets the linear constraints.

    Example:
        >>> from mras_adapters import Integer, Optimizer
        >>> optimizer = Optimizer({"n": Integer(0, 9)}, seed=0)
        >>> for _ in range(10):
        ...     candidate = optimizer.ask()
        ...     optimizer.tell(candidate, (candidate.params["n"] - 3) ** 2)
        >>> optimizer.best.params
        {'n': 3}
    """

    _beliefs: Beliefs | None = None
    _bookmark: Bookmark | None = None

    def __init__(
        self,
        space: Mapping[str, Dimension],
        method: Method | None = None,
        *,
        direction: str | Sequence[str] = "minimize",
        seed: Any = None,
        budget: int | None = None,
        noisy: Noisy = False,
        constraints: Any = None,
        source: History | FilePath | None = None,
    ) -> None:
        directions: Any = list(direction) if isinstance(direction, list | tuple) else [direction]
        checked = Space(space, constraints)
        advice = advice_from(_leaders(source), {}, checked.nearest_point)
        if source is not None and advice is None:
            warnings.warn("source has no result with a parameter of this space.", stacklevel=2)
        self._engine = Engine(Problem(checked, directions, budget, noisy, advice), method, seed)
        self._candidates = Candidates({})

    def __repr__(self) -> str:
        engine = self._engine
        counts = f"{engine.log.evaluated} results, {len(engine.pending)} pending"
        best = engine.best() if engine.problem.objectives == 1 else None
        if best is not None and ranking.tiers(best)[0] == ranking.FEASIBLE:
            counts += f", best {result_at(engine, best).value:.6g}"
        names = reprlib.repr(list(engine.space.dimensions))
        goal = f"to {' and '.join(engine.problem.directions)} over {names}"
        return f"<Optimizer {goal} by {engine.method}: {counts}>"

    @overload
    def ask(self, count: None = None, *, fixed: Params | None = None) -> Candidate: ...
    @overload
    def ask(self, count: int, *, fixed: Params | None = None) -> list[Candidate]: ...
    def ask(
        self, count: int | None = None, *, fixed: Params | None = None
    ) -> Candidate | list[Candidate]:
        """Return one candidate to evaluate, or a list of `count` candidates.

        `fixed` maps names to values that all the candidates share, as on one plate. The candidates
        then differ from each other in the remaining parameters.

        Raises:
            ValueError: `count` is below 1, or above the most candidates that one call may return.
                Or no point that meets the constraints was found, or too few that have the `fixed`
                values.
        """
        engine = self._engine
        wanted = 1 if count is None else count
        asks = engine.ask_allowed(wanted) if fixed is None else ask_fixed(engine, wanted, fixed)
        numbers = self._candidates.hold(engine, asks).column("number")
        candidates = [self._candidates.of(engine, int(number)) for number in numbers]
        return candidates[0] if count is None else candidates

    def tell(
        self,
        candidate: _Told | Sequence[_Told],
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
            candidate: A candidate from `ask`, its number, or a dict with the parameters of any
                point in the space. A dict settles the pending candidate that has those parameters.
                To tell several results at once, give a list of candidates. Each other argument is
                then a list too, with an entry for each candidate.
            value: The objective's value, or a list with a value for each objective. NaN and
                infinities mark a failed evaluation.
            constraints: The constraints' values. The point is feasible if all are at most zero.
            inactive: Names of the parameters that the evaluation did not use.
            reports: The evaluation's intermediate values, such as the score after each epoch, as a
                list or as a dict by step. Their units need not be those of `value`.
            pruned: Whether the evaluation was stopped early, so that `value` is only its latest
                value. If finished results have `reports` too, the search estimates the value that
                the pruned evaluation would have reached.
            cost: What the evaluation cost, such as its duration in seconds. With costs, the search
                begins with cheap points, and proposes expensive points when they promise enough. A
                cost that is not a positive number gives a warning, and the result is recorded
                without a cost.

        Raises:
            TypeError, ValueError: An argument is wrong, or the candidate has been told already.
        """
        engine = self._engine
        if isinstance(candidate, Candidate) or is_number(candidate) or hasattr(candidate, "keys"):
            calls = [(candidate, value, constraints, inactive, reports, pruned, cost)]
        else:
            calls = told.one_by_one(candidate, value, constraints, inactive, reports, pruned, cost)
        if not calls:
            return
        named = [call[0] for call in calls if not hasattr(call[0], "keys")]
        numbers = {int(self._candidates.ask_of(engine, item).number) for item in named}
        if len(numbers) < len(named):
            raise ValueError("candidate lists one candidate twice. Tell each once.")
        pending = PendingPoints(engine, numbers) if len(named) < len(calls) else None
        records = [self._record(pending, *call) for call in calls]
        self._tell(records, numbers)
        for record, (*_, given_cost) in zip(records, calls, strict=True):
            told.warn_of_cost(engine, record, given_cost)

    def _record(
        self,
        pending: PendingPoints | None,
        candidate: Any,
        value: Any,
        constraints: Any,
        inactive: Any,
        *rest: Any,
    ) -> Record:
        """Check the arguments of `tell` for one candidate, and return the result's record."""
        engine = self._engine
        unused = told.inactive_names(engine, inactive)
        if pending is not None and hasattr(candidate, "keys"):
            point = engine.space.to_point(dict(candidate), unused)
            ask = (pending.take(point) or engine.unasked(point))._replace(point=point)
        else:
            ask = self._candidates.ask_of(engine, candidate)
            if ask.number in self._candidates.settled:  # This is a second experiment at the point.
                ask = ask._replace(number=math.nan, series=math.nan, serial=math.nan)
        return told.completed(engine, ask, value, constraints, unused, *rest)

    def _tell(self, records: list[Record], named: Collection[int] = ()) -> None:
        """Tell the records, and settle their asks. The `named` asks cannot be told again."""
        pending = self._engine.pending
        results = self._candidates.identify(Results.of_records(records))
        numbers = results.column("number")
        asked = numbers[~np.isnan(numbers)].astype(int).tolist()
        # The search has moved on from an abandoned ask, whose result belongs to no round.
        numbers[np.isin(numbers, list(pending.abandoned))] = np.nan
        self._engine.tell(results)
        for number in asked:
            if ask := pending.release(number) or pending.abandoned.pop(number, None):
                self._candidates.settled[number] = ask
        for number in named:
            del self._candidates.settled[number]

    def tell_table(self, table: Any, *, allow_outside: bool = False) -> int:
        """Record the rows of `table` that are new, and return how many those were.

        A row waits until it has every value and constraint, and the value "failed" marks a failure.
        A row is known by its `experiment`, however its numbers were rounded. A row without that
        identity settles the pending candidate that has its parameters.

        Args:
            table: A DataFrame, a list of dicts, or the path of a CSV, TSV or xlsx file. It has the
                columns of `history.to_dataframe()`, with or without details, in any letter case.
            allow_outside: Whether to keep results from outside the present ranges or choices. The
                search learns from those results, and never proposes their points.

        Raises:
            TypeError, ValueError: A column is missing, cells are wrong, or a row that was told has
                been edited. The error lists the cells, and nothing is recorded.
        """
        engine = self._engine
        news = news_in(engine, self._candidates, table, allow_outside)
        if news.results:
            self._tell(news.results)
        for ask in news.asks:
            number = engine.ask_at(ask.point[None]).record(0).number
            if ask.number != number and not math.isnan(ask.number):
                self._candidates.contested.add(int(ask.number))
            engine.pending.hold(ask._replace(number=number))
        return len(news.results)

    def abandon(self, candidate: Candidate | int) -> None:
        """Drop a pending `candidate`, which may be given by its number.

        The search learns nothing from that, and may propose the point again. A late result can
        still be told. If the point cannot be evaluated at all, tell NaN instead.

        Raises:
            TypeError, ValueError: The candidate is not one of this optimizer's, or has been told.
        """
        pending = self._engine.pending
        number = int(self._candidates.ask_of(self._engine, candidate).number)
        if ask := pending.release(number):
            pending.abandoned[number] = ask

    def correct(
        self, position: int, value: Any, *, params: Params | None = None, constraints: Any = None
    ) -> None:
        """Give the result `history[position]` another `value`, as if it had been told rightly.

        `params` replaces the result's parameters, and `constraints` its constraints' values. A
        parameter that `params` leaves out counts as unused.

        Raises:
            TypeError, ValueError: `history` has no such position, or an argument is wrong.
        """
        engine = self._engine
        count = len(self.history)
        position = log_position(self.history, whole("position", position, -count, count - 1))
        old = engine.log.between(position, position + 1).record(0)
        changes.correct(engine, position, told.corrected(engine, old, value, params, constraints))

    def change_space(self, space: Mapping[str, Dimension], *, constraints: Any = None) -> None:
        """Go on in another space, and keep every result, every pending candidate and its number.

        Ranges may widen or narrow, and choices and parameters may come or go. An earlier result
        counts as not having used a new parameter. The search learns from results outside the new
        space, and never proposes their points.

        Args:
            constraints: All the known constraints from now on, as for the constructor. None keeps
                the present constraints, and an empty list removes them.

        Raises:
            TypeError, ValueError: As for the constructor. Nothing has then changed.
        """
        constraints = self._engine.space.constraints if constraints is None else constraints
        changes.change_space(self._engine, self._candidates, Space(space, constraints))

    def predict(self, params: Any, level: float = 0.9) -> Any:
        """Predict the objective at a point, from all results so far. The search is not affected.

        Args:
            params: A dict of parameters or a candidate, a list of them, or a DataFrame with a
                column for each parameter.
            level: The chance that a new result at the point lies within the interval.

        Returns:
            A named tuple with the median `value`, and the interval from `low` to `high`. With
            several objectives, each of the three is a tuple. A list or a DataFrame gives a list.

        Raises:
            ValueError: Too few results have a value, or the space has an order or a custom family.
        """
        space = self._engine.space
        is_single = isinstance(params, Candidate | Result | Mapping) or hasattr(params, "dtype")
        if hasattr(params, "columns"):
            points = list(points_of("params", params, space))
        else:
            listed = [params] if is_single else told.listed("params", params)
            points = [self._point_to_predict(item) for item in listed]
        found = self._believed().predictions(np.reshape(points, (-1, space.width)), level)
        return found[0] if is_single else found

    def _point_to_predict(self, item: Any) -> Array:
        """Return the point of a dict or a candidate, which may lack what some result has lacked."""
        params = item.params if isinstance(item, Candidate | Result) else item
        if not hasattr(params, "keys"):
            raise TypeError(f"params must map names to values, got {item!r:.80}.")
        params = dict(params)
        return self._engine.space.to_point(params, self._believed().optional - params.keys())

    def importances(self) -> dict[str, Any]:
        """Return each parameter's share in the variation of the objective over the whole space.

        The shares are Sobol's total indices of a surrogate, scaled to sum to 1. With several
        objectives, each parameter has a tuple of shares.

        Raises:
            ValueError: As for `predict`.
        """
        return self._believed().importances()

    def _believed(self) -> Beliefs:
        if self._beliefs is None or not self._beliefs.are_current_for(self._engine):
            self._beliefs = Beliefs(self._engine)
        return self._beliefs

    @property
    def distribution(self) -> Distribution:
        """The model from which the search draws at present, which later results leave unchanged."""
        return Distribution(self._engine)

    @property
    def best(self) -> Result | None:
        """The best result, or None until some result has a value.

        A result within the present space is preferred to a result outside it.

        Under noise, this is the point with the best estimated mean. Its `stderr` is a number once
        that mean has been measured on fresh samples, at the end of the `budget`.
        """
        if self._engine.problem.objectives > 1:
            raise ValueError("Several objectives have no single best result. Use front.")
        best = best_of(self._engine)
        if best is None:
            return None
        return replace(result_at(self._engine, best.result), stderr=best.stderr, seed=None)

    @property
    def front(self) -> list[Result]:
        """The Pareto front: the feasible results that no other result dominates.

        Under noise, each point appears once, and is chosen and reported by its estimated means.
        """
        told = self._engine.log.evaluations()
        members = front_of(self._engine, told, are_eligible(self._engine.space, told))
        return [result_at(self._engine, members, position) for position in range(len(members))]

    @property
    def pending(self) -> list[Candidate]:
        """The candidates that `ask` has returned and whose results have not been told yet."""
        return [self._candidates.of(self._engine, number) for number in self._engine.pending]

    @property
    def history(self) -> History:
        """All results, in the order in which they were told."""
        return History(self._engine)

    @property
    def stop_reason(self) -> str | None:
        """The reason why the search looks finished, or None. You may still go on asking."""
        return self._engine.status().stop_reason()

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
        vectorized: bool = False,
    ) -> Self:
        """Evaluate `objective(**params)` until the optimizer has `total` results.

        Pending candidates are evaluated first. The objective returns its value, or a dict with
        "value" and any other keywords of `tell`. Every evaluation that finishes is kept.

        Args:
            workers: A number of processes (-1 for all cores), a map-like callable, a
                `concurrent.futures` executor or a Dask client. The choice does not change the
                result.
            batch_size: How many points are evaluated together. None lets the search choose.
            in_flight: Keep this many evaluations running at all times, instead of using batches.
            checkpoint: Save to this path whenever results have come in. If the path holds another
                run's file, that file is moved aside.
            resume: If the checkpoint exists, continue from it, with its seed and its results.
            catch: An evaluation that raises one of these exceptions counts as a failure.
            timeout: After this many seconds, no new evaluation begins.
            evaluation_timeout: End an evaluation after this many seconds, together with the
                processes that it started, and count it as a failure. `workers` must be a number,
                and even a single worker then runs in a separate process.
            progress: Show a progress bar.
            cost: With "duration", an evaluation's duration in seconds is told as its `cost`, unless
                the objective returns a cost itself.
            vectorized: Call the objective once for each batch. Every parameter, and `seed`, is then
                an array with a row for each point. So is what the objective returns, except that a
                tuple holds an array for each objective or constraint.

        Returns:
            This optimizer.

        Raises:
            TypeError, ValueError: An argument is wrong, or `checkpoint` belongs to another problem.
            BaseException: Whatever `objective` raises, or the interruption by Ctrl-C or SIGTERM.
                The exception carries this optimizer as its `partial_result` attribute.
        """
        total = whole("total", total)
        one_of("cost", cost, ("duration", None))
        options = RunOptions(workers, batch_size, in_flight, catch, timeout, evaluation_timeout)
        if vectorized:
            check_options(options, cost)
        if self._engine.problem.is_seeded:
            check_takes_seed("objective", objective)
        if resume and checkpoint is None:
            raise ValueError("resume=True needs a file to resume from. Pass checkpoint=path too.")
        with nullcontext() if checkpoint is None else Checkpoint(checkpoint) as file:
            if resume and file is not None and file.exists():
                self._engine, self._candidates = saving.resumed(
                    file.path, self._engine, self._candidates
                )
            engine = self._engine
            kind = VectorizedJob if vectorized else ObjectiveJob
            job = kind(engine, objective, total, cost is not None, self._candidates, self)
            bar = progress_bar(progress, engine, total, lambda: engine.log.evaluated)
            with results_attached(job.partial_result), bar as show:
                loop = Loop(job, options, file, show)
                # A bad path should fail before any evaluation is spent.
                if file is not None:
                    saving.bring_up_to_date(file, engine, self._candidates, keep_other=not resume)
                loop.run()
        return self

    def save(self, path: FilePath) -> None:
        """Save the optimizer to `path`, with its results and its pending candidates.

        A crash during the save leaves the old file usable. If the file holds a result or a pending
        candidate that this optimizer lacks, or is no checkpoint, it is moved aside with a warning.
        """
        with Checkpoint(path) as file:
            saving.bring_up_to_date(
                file, self._engine, self._candidates, keep_other=False, last=self._bookmark
            )
            self._bookmark = file.bookmark(self._engine)

    @classmethod
    def load(
        cls,
        path: FilePath,
        *,
        space: Mapping[str, Dimension] | None = None,
        method: Method | None = None,
        constraints: Any = None,
        salvage: bool = False,
    ) -> Self:
        """Load an optimizer from the checkpoint at `path`, so that its search can continue.

        Args:
            space, method, constraints: Those of the saved optimizer. Each is needed only if it held
                functions or other Python objects, which are never stored.
            salvage: Load the undamaged part of a damaged file, with a warning, instead of raising
                an error.

        Returns:
            The optimizer, with every result and pending candidate.

        Raises:
            FileNotFoundError: There is nothing at `path`.
            ValueError: The file is damaged, has the format of a later release, or does not match
                `space`, `method` or `constraints`.
        """
        engine, notes = loading.load(
            path,
            Declared(space, constraints),
            None if method is None else checked_method(method),
            salvage=salvage,
        )
        return cls._around(engine, notes)

    @classmethod
    def from_study(cls, study: Any) -> Self:
        """Return an optimizer that has been told the finished trials of an Optuna study.

        The study may have any sampler, and is not changed. The optimizer has the study's latest
        ranges, its directions, and its pruned and failed trials and constraints. Use it for
        `predict`, `importances`, `distribution` and the plots, or to search on. The optimizer is
        `noisy` if the study's sampler is one of ours with `noisy=True`.

        Raises:
            TypeError, ValueError: `study` is no study, or has no finished trial with a parameter.
        """
        from ..adapters.optuna.study import read_study

        problem, outcomes = read_study(study)
        records = [moved_to(problem.space, record, params) for params, record in outcomes]
        engine = Engine(problem, asked=int(records[-1].number) + 1)
        engine.restore(Results.of_records(records))
        return cls._around(engine, {})

    @classmethod
    def _around(cls, engine: Engine, notes: Mapping[str, Any]) -> Self:
        optimizer = cls.__new__(cls)
        optimizer._engine = engine
        optimizer._candidates = saving.candidates_of(engine, notes)
        return optimizer


def _leaders(source: Any) -> list[Params]:
    if isinstance(source, str | os.PathLike):
        source = History(loading.load(source, Declared(needs_functions=False))[0])
    if source is not None and not isinstance(source, History):
        raise TypeError(
            f"source must be an optimizer's history or a checkpoint's path, got {source!r:.80}."
        )
    return [] if source is None else leading_params(source)
