"""An engine that is kept in step with a study. It is a cache that the storage can rebuild."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from ..._common import Array
from ...engine import Engine
from ...results import ranking
from ...results.curves import Curve
from ...results.record import FINISHED, Record, Results
from . import storage
from .ranges import Column, Ranges
from .study_space import StudySpace


class Mirror:
    """The trials that have been read from one study, and an engine that is told their results.

    Args:
        identity: The study's name and directions.
        order: Trial numbers, in the order in which an earlier mirror of the study saw the trials
            finish. This mirror tells the results in the same order.
    """

    def __init__(self, identity: Any = None, order: Sequence[int] = ()) -> None:
        self.identity = identity
        self._inherited = {number: place for place, number in enumerate(order)}
        self._ranges = Ranges()
        self._finished: list[FrozenTrial] = []  # in the order first seen
        self._open: dict[int, FrozenTrial] = {}
        self._seen = 0
        # A place is a position in the study's list of trials. Places differ from trial numbers once
        # trials have been deleted.
        self._open_places: list[int] = []
        self._last_place = 0
        self._built: tuple[StudySpace, Engine] | None = None
        self._told = 0
        self._held: dict[int, Any] = {}
        self._constraint_names: list[str] = []

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle holds no engine, so it is small and later releases can open it.
        return Mirror, (self.identity, self._order())

    def _order(self) -> list[int]:
        return list(self._inherited) or [trial.number for trial in self._finished]

    def emptied(self) -> "Mirror":
        """Return a new mirror that keeps only the study's identity and the order of its results."""
        return Mirror(self.identity, self._order())

    def follows(self, identity: Any, trials: list[FrozenTrial]) -> bool:
        """Return whether `trials` belong to the study that this mirror has been reading.

        A sampler may be reused for another study, and neither a study's id nor its name is unique.
        So the completion time of the last finished trial is compared too.
        """
        return (
            identity == self.identity
            and len(trials) >= self._seen
            and all(
                trials[self._last_place].datetime_complete == known.datetime_complete
                for known in self._finished[-1:]
            )
        )

    def read(self, trials: list[FrozenTrial]) -> None:
        """Catch up with the study's `trials`, looking only at new or formerly unfinished trials."""
        places = [*self._open_places, *range(self._seen, len(trials))]
        if self._inherited:
            places.sort(key=lambda place: self._inherited.get(trials[place].number, math.inf))
        self._seen, self._inherited, self._open, self._open_places = len(trials), {}, {}, []
        for place in places:
            trial = trials[place]
            if trial.state.is_finished():
                self._finished.append(trial)
                self._ranges.add(trial)
                self._last_place = place
            else:
                self._open[trial.number] = trial
                self._open_places.append(place)

    def has_missed(self, trial: FrozenTrial) -> bool:
        """Return whether `trial` is unfinished and the mirror has not seen it.

        This happens after a deletion, when a new trial can take an old trial's number and place.
        """
        return not trial.state.is_finished() and trial.number not in self._open

    def columns(self, number: int | None) -> list[Column]:
        """Return the columns of the parameters, conditional or not, of every trial but `number`."""
        return self._ranges.columns(t for t in self._open.values() if t.number != number)

    def knows(self, name: str, number: int) -> bool:
        """Return whether a trial other than trial `number` has the parameter `name`."""
        others = (trial for trial in self._open.values() if trial.number != number)
        return name in self._ranges or any(name in trial.distributions for trial in others)

    def params_of(self, study_space: StudySpace, point: Array) -> dict[str, Any]:
        """Return a point's parameters, with the constants of the most similar finished trial.

        A constant is a parameter whose range is a single value, and which the point therefore
        lacks.
        """
        params = study_space.params(point)

        def likeness(trial: FrozenTrial) -> tuple[int, int]:
            varied = {name for name, d in trial.distributions.items() if not d.single()}
            same = sum(trial.params[name] == params[name] for name in varied & params.keys())
            return -len(varied ^ params.keys()), same

        twin = max(self._finished, key=likeness)
        return {n: twin.params[n] for n, d in twin.distributions.items() if d.single()} | params

    def is_empty(self) -> bool:
        return not self._finished

    def pinned(self) -> dict[str, Any]:
        """Return, by name, the values of the parameters that were narrowed to a single value."""
        return self._ranges.pinned()

    def latest(self, name: str) -> dict[str, Any]:
        """Return `{name: value}` from the last finished trial, or `{}` if that trial lacks it."""
        params = self._finished[-1].params if self._finished else {}
        return {name: params[name]} if name in params else {}

    def engine_for(
        self,
        columns: list[Column],
        number: int | None,
        build: Callable[[StudySpace], Engine],
        cost_of: Callable[[FrozenTrial], float],
    ) -> tuple[StudySpace, Engine]:
        """Return the layout of `columns`, and an engine that knows every trial but `number`.

        The engine has been told the finished trials, and holds the unfinished trials as pending.
        """
        if self._built is None or self._built[0].columns != columns:
            study_space = StudySpace(columns)
            self._built = study_space, build(study_space)
            self._told = 0
            self._held = {}
            self._constraint_names = []
        study_space, engine = self._built
        for trial in self._finished[self._told :]:
            _tell(engine, study_space, trial, self._constraints(trial), cost_of(trial))
            self._told += 1
        self._hold_running(engine, study_space, number)
        return self._built

    def _constraints(self, trial: FrozenTrial) -> Array:
        """Return a trial's constraint values, with each name at the same index in every trial.

        If the trial set only some of the constraints, the others get minus infinity, and so hold.
        """
        given = storage.read_constraints(trial)
        self._constraint_names += sorted(given.keys() - self._constraint_names)
        names = self._constraint_names if given else []
        return np.array([given.get(name, -math.inf) for name in names], dtype=float)

    def has_news(self, number: int) -> bool:
        """Return whether another trial is unfinished, or has finished since the engine was told."""
        return self._told < len(self._finished) or bool(self._open.keys() - {number})

    def _hold_running(self, engine: Engine, study_space: StudySpace, own: int | None) -> None:
        """Make the engine's pending points match the unfinished trials other than trial `own`."""
        for number in [n for n in self._held if n == own or n not in self._open]:
            del self._held[number]
            engine.pending.release(number)
        for number, trial in self._open.items():
            state = len(trial.params), trial.system_attrs.get(storage.KEY)
            if number != own and self._held.get(number) != state:
                self._held[number] = state
                cells, proposed, _ = _cells(study_space, trial)
                cells = np.where(np.isnan(cells), proposed, cells)
                if not np.isnan(cells).all():
                    engine.pending.hold(engine.unasked(study_space.point(cells), number=number))


def _cells(study_space: StudySpace, trial: FrozenTrial) -> tuple[Array, Array, float]:
    """Return the trial's own cells, the cells proposed to it, and the proposal's log density."""
    proposed, density = storage.read_proposal(trial, study_space.fingerprint) or (None, np.nan)
    cells = study_space.cells(trial.params, proposed)
    return cells, cells if proposed is None else proposed, density


def _tell(
    engine: Engine, study_space: StudySpace, trial: FrozenTrial, constraints: Array, cost: float
) -> None:
    cells, proposed, density = _cells(study_space, trial)
    missing = np.isnan(cells)
    if missing.all():
        return
    if not (missing | (cells == proposed)).all():  # an enqueued or replaced value
        density = np.nan
        engine.never_evaluated(trial.number, study_space.point(proposed))
    record = outcome_of(trial, study_space.point(cells), engine.problem.signs)._replace(
        violation=ranking.violation(constraints),
        log_density=density,
        number=trial.number,
        cost=cost,
        later_asks=storage.read_later_trials(trial),
        constraints=constraints if constraints.size else None,
    )
    engine.restore(Results.of_records([record]))


def outcome_of(trial: FrozenTrial, point: Array, signs: Array) -> Record:
    """Return a record with a finished trial's losses, reports and progress."""
    values, progress = trial.values, FINISHED
    reports: Any = trial.intermediate_values
    curve = Curve.of(reports, signs[0]) if reports else None
    if trial.state == TrialState.PRUNED:
        progress = len(reports)  # not the last step, which may be only a label
        values = [reports[max(reports)]] if reports else values
    losses = signs * (np.nan if values is None else np.array(values))
    return Record(point, losses, progress=progress, curve=curve)
