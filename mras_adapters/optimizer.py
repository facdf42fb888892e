"""The engine as users meet it: parameters by name, and checks on all that they tell."""

import secrets
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self, overload

import numpy as np

from ._common import Array, numbers, whole
from .engine import Engine, checked_method
from .history import History, Result, result_at
from .methods.base import Method
from .results import ranking
from .results.log import Results
from .running import checkpoint as files
from .running.checkpoint import FilePath
from .running.workers import evaluate, opened, progress_bar, salvage
from .space.dimensions import Dimension
from .space.space import Space


@dataclass(frozen=True, eq=False)
class Candidate:
    """A point to evaluate. `number` counts the optimizer's asks from zero."""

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
        seed: The same seed and the same results give the same run.
        budget: How many evaluations you expect to spend. It guides the search and limits nothing.
        noisy: The same point can give different values.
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
    ) -> None:
        directions: Any = list(direction) if isinstance(direction, list | tuple) else [direction]
        self._engine = Engine(Space(space), method, directions, seed, budget, noisy)
        self._identity = secrets.token_hex(8)

    @overload
    def ask(self, count: None = None) -> Candidate: ...
    @overload
    def ask(self, count: int) -> list[Candidate]: ...
    def ask(self, count: int | None = None) -> Candidate | list[Candidate]:
        """One candidate, or a list of `count`."""
        engine, first = self._engine, self._engine.asked
        points, densities = engine.ask(1 if count is None else count)
        for number, (point, density) in enumerate(zip(points, densities, strict=True), first):
            engine.hold(number, point, density)
        candidates = [self._candidate(number) for number in range(first, engine.asked)]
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
        inactive: Collection[Any] = (),
    ) -> None:
        """Record a result. If anything is wrong with the call, nothing is recorded.

        Args:
            candidate: From `ask`, or the parameters of any point in the space. With a list of
                them, each other argument is a list too, with an entry for each.
            value: A number, or one for each objective. NaN and infinities mark a failure.
            constraints: Numbers that are at most zero at a feasible point.
            inactive: Names of the parameters that the evaluation did not use.
        """
        if isinstance(candidate, Candidate) or hasattr(candidate, "keys"):
            told = [(candidate, value, constraints, inactive)]
        else:
            batch = _listed("candidate", candidate)
            limits = [None] * len(batch) if constraints is None else constraints
            rest = {
                "value": value,
                "constraints": limits,
                "inactive": inactive or [()] * len(batch),
            }
            lists = (_listed(name, given, len(batch)) for name, given in rest.items())
            told = list(zip(batch, *lists, strict=True))
        if not told:
            return
        engine = self._engine
        points = np.array([self._point(item, unused) for item, _, _, unused in told])
        losses = np.array([self._losses(value) for _, value, _, _ in told])
        violations = [
            0.0 if limits is None else ranking.violation(numbers("constraints", limits))
            for _, _, limits, _ in told
        ]
        asks = [item.number if isinstance(item, Candidate) else None for item, *_ in told]
        if len(set(asks) - {None}) < len(asks) - asks.count(None):
            raise ValueError("candidate lists one candidate twice. Tell each once.")
        densities = [np.nan if number is None else engine.release(number) for number in asks]
        engine.tell(Results.of(points, losses, violations, log_densities=densities))

    def _point(self, candidate: Any, inactive: Collection[str]) -> Array:
        space = self._engine.space
        inactive = [inactive] if isinstance(inactive, str) else inactive
        space.check_names("inactive", inactive)
        if hasattr(candidate, "keys"):
            return space.to_point(dict(candidate), inactive)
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
        return space.without(pending.point, inactive) if inactive else pending.point

    def _losses(self, value: Any) -> Array:
        if value is None:
            raise TypeError("value is None. Tell a number, or NaN for a failed evaluation.")
        values, signs = numbers("value", value).ravel(), self._engine.signs
        if len(values) != len(signs):
            raise ValueError(
                f"value must hold one number for each direction, {len(signs)} in all, "
                f"got {len(values)}."
            )
        return values * signs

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
        progress: bool = False,
    ) -> Self:
        """Evaluate `objective(**params)`, pending candidates first, until `total` results are told.

        Args:
            workers: A number of processes (-1 for all cores), a map-like callable, a
                `concurrent.futures` executor or a Dask client. It does not change the result.
            batch_size: Points evaluated together. None lets the search choose.
            in_flight: Instead of batches, keep so many evaluations running at all times.
            checkpoint: Save to this path whenever results have come in.
            progress: Show a progress bar.
        """
        total, function = whole("total", total), partial(_call, objective)
        with opened(workers) as pool, progress_bar(progress, self._engine, total) as show:

            def record() -> None:
                show(self._engine.log.count)
                if checkpoint is not None:
                    self.save(checkpoint)

            try:
                record()  # a bad path should fail before any evaluation is spent
                if in_flight is None:
                    size = None if batch_size is None else whole("batch_size", batch_size, 1)
                    self._run_batches(function, total, pool, size, record)
                else:
                    self._run_stream(
                        function, total, pool, whole("in_flight", in_flight, 1), record
                    )
            except BaseException:
                record()
                raise
        return self

    def _next(self, count: int, running: Collection[int] = ()) -> list[Candidate]:
        idle = [number for number in self._engine.pending if number not in running]
        return [self._candidate(number) for number in idle[:count]] or self.ask(count)

    def _run_batches(
        self, function: Any, total: int, pool: Any, size: int | None, record: Callable[[], None]
    ) -> None:
        while (left := total - self._engine.log.count) > 0:
            batch = self._next(min(left, size or self._engine.batch_size()))
            for position, value in evaluate(pool, function, [item.params for item in batch]):
                self.tell(batch[position], value)
            record()

    def _run_stream(
        self, function: Any, total: int, pool: Any, most: int, record: Callable[[], None]
    ) -> None:
        if not hasattr(pool, "submit"):
            raise ValueError("in_flight needs workers to be an executor or a count above 1.")
        running: dict[int, Any] = {}
        try:
            while (left := total - self._engine.log.count) > 0:
                while len(running) < min(most, left):
                    (candidate,) = self._next(1, running)
                    running[candidate.number] = pool.submit(function, candidate.params)
                done = wait(running.values(), return_when=FIRST_COMPLETED).done
                for number in [number for number, future in running.items() if future in done]:
                    self.tell(self._candidate(number), running.pop(number).result())
                record()
        finally:
            for number, value in salvage(running):
                self.tell(self._candidate(number), value)

    def save(self, path: FilePath) -> None:
        """Write the optimizer, pending candidates included. A crash leaves the old file whole."""
        files.save(path, self._engine, {"identity": self._identity})

    @classmethod
    def load(
        cls,
        path: FilePath,
        *,
        space: Mapping[str, Dimension] | None = None,
        method: Method | None = None,
    ) -> Self:
        """Continue a saved optimizer. Give `space` or `method` again if it held Python objects."""
        loaded = cls.__new__(cls)
        loaded._engine, notes = files.load(
            path,
            None if space is None else Space(space),
            None if method is None else checked_method(method),
        )
        loaded._identity = notes.get("identity") or secrets.token_hex(8)
        return loaded


def _call(objective: Callable[..., Any], params: dict[str, Any]) -> Any:
    return objective(**params)


def _listed(name: str, given: Any, length: int | None = None) -> list[Any]:
    if not isinstance(given, Iterable) or isinstance(given, str):
        wanted = (
            "a Candidate, a dict or a list of them" if length is None else f"a list of {length}"
        )
        raise TypeError(f"{name} must be {wanted}, got {given!r:.80}.")
    items = list(given)
    if length is not None and len(items) != length:
        raise ValueError(f"{name} has {len(items)} entries for {length} candidates. Give one each.")
    return items
