"""An engine that follows a study. It is only a cache: the storage can always rebuild it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from ..._common import Array
from ...engine import Engine
from ...results import ranking
from ...results.log import FINISHED, Results
from ...space.space import Space
from . import storage
from .ranges import Distributions, Ranges, cell, dimension


class Mirror:
    """`order` lists trial numbers as an earlier mirror of the study saw them finish."""

    def __init__(self, identity: Any = None, order: Sequence[int] = ()) -> None:
        self.identity = identity
        self._inherited = {number: place for place, number in enumerate(order)}
        self._ranges = Ranges()
        self._finished: list[FrozenTrial] = []  # in the order first seen
        self._open: dict[int, FrozenTrial] = {}
        self._seen = 0
        self.engine: Engine | None = None
        self.space: Distributions = {}
        self.names = ""
        self._told = 0
        self._held: dict[int, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle holds no engine, so it is small and later releases can open it.
        order = list(self._inherited) or [trial.number for trial in self._finished]
        return Mirror, (self.identity, order)

    def follows(self, identity: Any, trials: list[FrozenTrial]) -> bool:
        """Samplers get reused, and neither a study's id nor its name is unique."""
        return (
            identity == self.identity
            and len(trials) >= self._seen
            and all(
                trials[known.number].datetime_complete == known.datetime_complete
                for known in self._finished[-1:]
            )
        )

    def read(self, trials: list[FrozenTrial]) -> None:
        """Look only at the trials that are new or were unfinished."""
        numbers, self._open = [*self._open, *range(self._seen, len(trials))], {}
        if self._inherited:
            numbers.sort(key=lambda number: self._inherited.get(number, len(trials)))
        self._seen, self._inherited = len(trials), {}
        for trial in (trials[number] for number in numbers):
            if trial.state.is_finished():
                self._finished.append(trial)
                self._ranges.add(trial.distributions)
            else:
                self._open[trial.number] = trial

    def search_space(self, number: int | None) -> Distributions:
        """Every parameter seen so far, conditional ones too, by name."""
        space: Distributions = {}
        for trial in self._open.values():
            if trial.number != number:
                space.update(trial.distributions)
        space.update(self._ranges.current())
        return {name: space[name] for name in sorted(space) if not space[name].single()}

    def engine_for(
        self, space: Distributions, number: int | None, build: Callable[[Space], Engine]
    ) -> Engine:
        """An engine that knows every trial but `number`."""
        if self.engine is None or space != self.space:
            self.space = dict(sorted(space.items()))
            self.engine = build(Space({name: dimension(d) for name, d in self.space.items()}))
            self.names, self._told, self._held = storage.fingerprint(self.space), 0, {}
        for trial in self._finished[self._told :]:
            if (result := self._result(self.engine, trial)) is not None:
                self.engine.tell(result)
            self._told += 1
        self._hold_running(self.engine, number)
        return self.engine

    def _hold_running(self, engine: Engine, own: int | None) -> None:
        for number in [n for n in self._held if n == own or n not in self._open]:
            del self._held[number]
            engine.release(number)
        for number, trial in self._open.items():
            state = len(trial.params), trial.system_attrs.get(storage.KEY)
            if number != own and self._held.get(number) != state:
                self._held[number], point = state, self._point(trial)
                if proposal := storage.read_proposal(trial, self.names):
                    point = np.where(np.isnan(point), proposal[0], point)
                if not np.isnan(point).all():
                    engine.hold(number, point)

    def _point(self, trial: FrozenTrial) -> Array:
        params = trial.params
        return np.array(
            [cell(d, params[n]) if n in params else np.nan for n, d in self.space.items()]
        )

    def _result(self, engine: Engine, trial: FrozenTrial) -> Results | None:
        point = self._point(trial)
        if (missing := np.isnan(point)).all():
            return None
        proposed, density = storage.read_proposal(trial, self.names) or (point, np.nan)
        if not (missing | (point == proposed)).all():  # an enqueued or replaced value
            density = np.nan
        values, progress = trial.values, FINISHED
        if trial.state == TrialState.PRUNED:
            progress = -1 if trial.last_step is None else trial.last_step
            if trial.last_step is not None:
                values = [trial.intermediate_values[trial.last_step]]
        losses = engine.signs * (np.nan if values is None else np.array(values))
        violation = ranking.violation(np.array(storage.read_constraints(trial), dtype=float))
        return Results.of(point[None], losses[None], violation, progress, density)
