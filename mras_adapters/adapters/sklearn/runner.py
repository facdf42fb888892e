"""Runs the candidates of one call of `fit`, in batches."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._common.costs import as_cost
from ...engine import Engine
from ...results.record import Record, Results
from .checkpoint.ledger import Ledger
from .host import Host
from .racing import Race
from .spaces import Branches
from .trail import Trail
from .trial import Trial


class SearchOptions(NamedTuple):
    """The checked arguments of `MRASSearchCV` that say how the candidates are run."""

    batch_size: int
    is_racing: bool
    is_timed: bool
    is_verbose: bool
    deadline: float
    callbacks: Sequence[Callable[..., Any]]


class Runner:
    """Asks for candidates, fits those that the ledger lacks, and tells their results.

    Attributes:
        trails: What each search has tried so far.
    """

    def __init__(self, host: Host, ledger: Ledger, parallel: Any, options: SearchOptions) -> None:
        self._host = host
        self._ledger = ledger
        self._parallel = parallel
        self._options = options
        self._finished: dict[tuple[int, int], Trial] = {}  # by search and ask number
        self.trails: list[Trail] = []

    @property
    def trials(self) -> list[Trial]:
        """The finished candidates, in the order in which they were proposed."""
        return [self._finished[key] for key in sorted(self._finished)]

    def run(self, index: int, engine: Engine, branches: Branches) -> None:
        """Run the search that has this index, until its budget or the time is used up."""
        trail = Trail(branches.given)
        whole = np.empty((0, len(self._host.splits)))  # These rows are losses on every fold.
        while left := (engine.problem.budget or 0) - engine.asked:
            count = min(self._options.batch_size, left)
            stored = [self._ledger.get(index, engine.asked + i) for i in range(count)]
            is_late = time.monotonic() >= self._options.deadline and bool(self._finished)
            if is_late and not any(stored):
                break
            asks = engine.ask(count).records()
            race = Race(whole) if self._options.is_racing else None
            trials = {}
            for ask, entry in zip(asks, stored, strict=True):
                point, fits = entry or (ask.point, {})
                if fits or not is_late:
                    trials[index, int(ask.number)] = Trial(point, branches.params(point), fits)
            self._evaluate(trials, race)
            asked = {(index, int(ask.number)): ask for ask in asks}
            results = Results.of_records(
                [self._record(asked[k], t, race) for k, t in trials.items()]
            )
            engine.tell(results)
            for trial in trials.values():
                if race is not None and len(trial.fits) == whole.shape[1]:
                    losses = self._losses(trial)
                    whole = np.vstack([whole, [losses[fold] for fold in sorted(losses)]])
            if trail not in self.trails:
                self.trails.append(trail)
            trail.add([trial.params for trial in trials.values()], results.losses[:, 0])
            result = trail.result() if self._options.callbacks else None
            if any([callback(result) for callback in self._options.callbacks]):  # noqa: C419
                break

    def _losses(self, trial: Trial) -> dict[int, float]:
        return {fold: self._host.loss(fit) for fold, fit in trial.fits.items()}

    def _record(self, ask: Record, trial: Trial, race: Race | None) -> Record:
        if not np.array_equal(ask.point, trial.point, equal_nan=True):
            ask = ask._replace(point=trial.point, log_density=math.nan)
        if self._options.is_timed:
            ask = ask._replace(cost=as_cost(trial.seconds()))
        losses = self._losses(trial)
        with np.errstate(all="ignore"):
            if race is not None:
                return race.completed(ask, losses)
            return ask._replace(losses=np.mean([*losses.values()], keepdims=True))

    def _evaluate(self, trials: dict[tuple[int, int], Trial], race: Race | None) -> None:
        """Fit the trials that have no fits yet, and save each as soon as it is finished."""
        self._finished.update({key: trial for key, trial in trials.items() if trial.fits})
        running = {key: trial for key, trial in trials.items() if not trial.fits}
        count = len(self._host.splits)
        stages = [list(range(count))]
        if race is not None and race.is_open:
            stages = race.stages
        if running and self._options.is_verbose:
            print(f"Fitting up to {count} folds for each of {len(running)} candidates")
        for folds in stages:
            tasks = [(key, fold) for key in running for fold in folds]
            if not tasks:
                break
            fits = self._host.fits(self._parallel, [(trials[k].params, f) for k, f in tasks])
            for fit, (key, fold) in zip(fits, tasks, strict=True):
                trial = trials[key]
                trial.fits[fold] = fit
                is_judged = fold == folds[-1]
                if len(trial.fits) == count or (
                    race is not None and is_judged and race.drops(self._losses(trial))
                ):
                    self._finished[key] = running.pop(key)
                    self._ledger.add(*key, trial)
