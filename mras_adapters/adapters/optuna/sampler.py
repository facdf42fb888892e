"""The Optuna samplers: `MRASSampler`, `CESampler` and `MARSSampler`."""

import hashlib
import secrets
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, PartialFixedSampler
from optuna.trial import FrozenTrial, TrialState

from ..._common import Array
from ..._common.checks import numbers, whole
from ..._common.costs import warn_of_unused_cost
from ..._common.noisy import unseeded
from ..._common.seeds import checked_seed
from ..._common.threads import numerics
from ...engine import Engine
from ...methods.base import Method, SelfSetting
from ...methods.ce import CE
from ...methods.mars import MARS
from ...methods.mras import MRAS, checked_method
from ...problem import SIGNS, Problem
from ...results import ranking
from ...results.advice import Advice
from ...space.dimensions import Real
from ...space.space import Space
from . import storage, warm
from .cost import Cost, checked_cost, cost_of
from .mirror import Mirror
from .ranges import Column
from .study_space import Distributions, StudySpace, dimension, distributions_of

# The most attempts to find a point that no other process has taken in the meantime.
_ATTEMPTS = 100
# The number of draws from the model among which to look for a value, when a trial asks for a
# narrower range than the one that is modelled.
_DRAWS = 64
# The longest pause, in seconds, after two processes first propose the same point. The limit grows
# by this much with each further collision.
_BACK_OFF = 0.02

_ARGUMENTS = """
    Pass an instance as `sampler` to `optuna.create_study`.

    Args:
        method: A method object, such as `MRAS(screening=False)` or `CE.published()`, to set the
            method's options or to run a published form.
        seed: The random seed. A trial's random numbers depend on both the seed and the trial's
            number, so parallel workers may use the same seed.
        budget: How many trials you expect to run.
        noisy: Whether the same parameters can give different values. If so, take the final answer
            from `recommend`.
        constraints_func: A function that returns a finished trial's constraint values, as for the
            samplers of Optuna 4. In Optuna 5, use `trial.set_constraint`.
        source_trials: The trials of an earlier study with the same directions, which guide the
            start of this search. That study's values may be on another scale, and its parameters
            may differ.
        x0: Values believed to be good, for some parameters or all. They are tried first.
        cost: "duration", or a function that gives a finished trial's cost in any unit. The search
            then begins with cheap trials, and runs expensive trials when they promise enough gain.

    Raises:
        TypeError, ValueError: An argument is of the wrong kind, or outside its range.

    Example:
        >>> import optuna
        >>> from mras_adapters import NAME
        >>> study = optuna.create_study(sampler=NAME(seed=0))
        >>> study.optimize(lambda trial: (trial.suggest_int("n", 0, 9) - 3) ** 2, n_trials=10)
        >>> study.best_params
        {'n': 3}
    """


class _Sampler(BaseSampler):
    _default: ClassVar[type[SelfSetting]]
    # Defaults for a sampler that an earlier release pickled without these attributes.
    _unseeded = False
    _source: Sequence[warm.SourceTrial] = ()
    _x0: Mapping[Any, Any] = MappingProxyType({})
    _cost: Cost = None

    def __init__(
        self,
        *,
        method: Method | None = None,
        seed: Any = None,
        budget: int | None = None,
        noisy: bool = False,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        source_trials: Iterable[FrozenTrial] | None = None,
        x0: Mapping[str, Any] | None = None,
        cost: Cost = None,
    ) -> None:
        self._method, self._seed = checked_method(method, self._default), checked_seed(seed)
        self._unseeded = seed is None
        self._budget = None if budget is None else whole("budget", budget)
        self._noisy = unseeded(noisy)
        self._constraints_func = constraints_func
        self._source, self._x0 = warm.records_of(source_trials), warm.belief_of(x0)
        self._cost = checked_cost(cost)
        self._mirror = Mirror()
        self._lock = threading.Lock()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.__doc__ = f"{cls.__doc__ or ''}\n{_ARGUMENTS.replace('NAME', cls.__name__)}"

    def __repr__(self) -> str:
        shown = {
            "method": None if self._method == self._default() else self._method,
            "seed": None if self._unseeded else self._seed,
            "budget": self._budget,
            "noisy": self._noisy or None,
            "cost": self._cost,
            "x0": dict(self._x0) or None,
        }
        arguments = [f"{name}={value!r}" for name, value in shown.items() if value is not None]
        if self._source:
            arguments.append(f"source_trials=<{len(self._source)} trials>")
        return f"{type(self).__name__}({', '.join(arguments)})"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=threading.Lock())

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Hold the sampler's lock, and discard the cached state if the block raises."""
        with self._lock:
            try:
                yield
            except BaseException:  # Ctrl-C may have left the mirror halfway through a trial
                self._mirror = self._mirror.emptied()
                raise

    def reseed_rng(self) -> None:
        """Keep the seed of a study that is under way, since threads need no seeds of their own.

        A new seed is drawn only if the sampler was given none and has not yet seen a study.
        """
        with self._locked():
            if self._unseeded and self._mirror.identity is None:
                self._seed = checked_seed(None)

    def _read(self, study: Study, asking: FrozenTrial | None = None) -> Mirror:
        """Bring the mirror, the sampler's cache of the study, up to date and return it."""
        trials = storage.all_trials(study)
        identity = study.study_name, [direction.name for direction in study.directions]
        if not self._mirror.follows(identity, trials):
            if self._unseeded and self._mirror.identity is not None:
                self._seed = checked_seed(None)
            self._mirror = Mirror(identity)
        self._mirror.read(trials)
        if asking is not None and self._mirror.has_missed(asking):
            self._mirror = self._mirror.emptied()
            self._mirror.read(trials)
        return self._mirror

    def _advice(self, study: Study, study_space: StudySpace) -> Advice | None:
        signs = [SIGNS[direction.name.lower()] for direction in study.directions]

        def to_point(params: Mapping[str, Any]) -> Array:
            return study_space.point(study_space.cells(params))

        return warm.advice_for(self._source, self._x0, signs, to_point)

    def _new_engine(self, study: Study, seed: int, space: Space, advice: Advice | None) -> Engine:
        directions = [direction.name.lower() for direction in study.directions]
        problem = Problem(space, directions, self._budget, self._noisy, advice, measures=False)
        return Engine(problem, self._method, seed)

    def _engine(
        self, study: Study, columns: list[Column], number: int | None
    ) -> tuple[StudySpace, Engine]:
        def build(study_space: StudySpace) -> Engine:
            if self._cost is not None and len(study.directions) > 1:
                warn_of_unused_cost()
            return self._new_engine(
                study, self._seed, study_space.space, self._advice(study, study_space)
            )

        return self._mirror.engine_for(columns, number, build, self._cost_of)

    def _cost_of(self, trial: FrozenTrial) -> float:
        return np.nan if self._cost is None else cost_of(trial, self._cost)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Distributions:
        with self._locked():
            return distributions_of(self._read(study, trial).columns(trial.number))

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Distributions
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._locked():
            columns = self._read(study).columns(trial.number)
            known = distributions_of(columns)
            withheld = {name: d for name, d in known.items() if name not in search_space}
            fixed = {}
            for name in withheld:
                fixed.update(self._mirror.latest(name))
        if isinstance(study.sampler, PartialFixedSampler):  # it can be asked for its fixed values
            for name, distribution in withheld.items():
                fixed[name] = study.sampler.sample_independent(study, trial, name, distribution)
        elif study.sampler is self:
            # No other sampler withheld these names. Another process added them a moment ago.
            fixed = {}
        new = [Column(name, d) for name, d in search_space.items() if name not in known]
        columns = sorted(columns + new, key=lambda column: str(column.name)) if new else columns
        with self._locked():
            self._read(study)
            params = self._claim(study, trial, columns, fixed)
        return {name: value for name, value in params.items() if name in search_space}

    def _claim(
        self, study: Study, trial: FrozenTrial, columns: list[Column], fixed: dict[str, Any]
    ) -> dict[str, Any]:
        """Propose a point for `trial`, store it for other processes to see, and return its params.

        The point keeps the values that are already settled, including those in `fixed`. If another
        process has taken the same point in the meantime, a new point is proposed.
        """
        study_space, engine = self._engine(study, columns, trial.number)
        fixed = self._mirror.pinned() | fixed | storage.read_enqueued(trial) | trial.params
        given = study_space.point(study_space.cells(fixed))
        for attempt in range(1, _ATTEMPTS + 1):
            ask = engine.propose(trial.number, fixed=given)
            point = ask.point
            if trial.state.is_finished():
                break
            cells = study_space.proposed_cells(point)
            storage.write_proposal(study, trial, study_space.fingerprint, cells, ask.log_density)
            if not _can_coincide(engine):
                break
            if not self._read(study).has_news(trial.number):
                break
            if engine.is_taken(point):  # the space has run out
                break
            # If two processes each write a proposal and then read the study, at least one sees the
            # other's. If both do, pauses of random length let one process move to a new point while
            # the other keeps this point.
            for pause in (0, attempt * _BACK_OFF):
                if pause:
                    time.sleep(secrets.SystemRandom().uniform(0, pause))
                self._read(study)
                study_space, engine = self._engine(study, columns, trial.number)
                if not engine.is_taken(point):
                    return study_space.params(point)
        return study_space.params(point)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Return a value for a parameter that has no proposed value within this trial's range."""
        with self._locked():
            mirror = self._read(study, trial)
            columns = mirror.columns(trial.number) if mirror.knows(param_name, trial.number) else []
            if param_distribution in [c.distribution for c in columns if c.name == param_name]:
                params = self._claim(study, trial, columns, {})
                if param_name in params and _fits(param_distribution, params[param_name]):
                    return params[param_name]
            wanted = dimension(param_distribution)
            space = Space({"only": wanted})
            places = [j for j, c in enumerate(columns) if c.name == param_name and not c.parent]
            if places and isinstance(wanted, Real):
                _, engine = self._engine(study, columns, trial.number)
                draws = _draws(engine, trial.number)[:, places]
                inside = (wanted.low <= draws[:, 0]) & (draws[:, 0] <= wanted.high)
                if inside.any():
                    return space.to_params(space.snap(draws[inside])[0])["only"]
            first_use = not (mirror.is_empty() or columns)
        return self._unmodelled(
            study, trial.number, Column(param_name, param_distribution), first_use
        )

    def _unmodelled(self, study: Study, number: int, column: Column, first_use: bool) -> Any:
        """Return a value for a parameter that the model cannot supply.

        The first trials take the advised values, and later trials take successive points of one
        space-filling design. Trials therefore get different values, even if none of them knows of
        the others.
        """
        study_space, name = StudySpace([column]), column.name
        if name in self._x0 and not study_space.holds(name, self._x0[name]):
            message = f"x0[{name!r}] is {self._x0[name]!r}, which is not in {column.distribution}."
            warnings.warn(f"{message} The nearest value, if any, takes its place.", stacklevel=2)
        advice = self._advice(study, study_space)
        point = None if advice is None else advice.point_for(number, first_use)
        if point is None:
            seed = int.from_bytes(hashlib.sha256(f"{self._seed} {name}".encode()).digest())
            point = self._new_engine(study, seed, study_space.space, None).propose(number).point
        return study_space.params(study_space.space.snap(point.copy()))[name]

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        storage.write_later_trials(study, trial)
        if self._constraints_func and state in (TrialState.COMPLETE, TrialState.PRUNED):
            constraints = np.full(1, np.nan)  # if it raises, the trial must not pass for feasible
            try:
                constraints = numbers("constraints_func's result", self._constraints_func(trial))
            finally:
                storage.write_constraints(study, trial, constraints.ravel().tolist())

    def recommend(self, study: Study) -> dict[str, Any]:
        """Return the parameters that the sampler recommends from `study`.

        With a noisy objective, prefer these to `study.best_params`, which only come from the
        luckiest trial.

        Returns:
            The parameters with the best estimated mean, by name.

        Raises:
            ValueError: `study` has several objectives, or no result yet.
        """
        if len(study.directions) > 1:
            raise ValueError("study has several objectives. Use study.best_trials.")
        with self._locked():
            columns = self._read(study).columns(None)
            if not columns:  # nothing varies
                return study.best_params
            study_space, engine = self._engine(study, columns, None)
            best = engine.estimate()
            if best is not None and ranking.tiers(best.result)[0] != ranking.FAILED:
                return self._mirror.params_of(study_space, best.result.points[0])
        raise ValueError("study has no result to recommend from. Run some trials first.")


def is_declared_noisy(sampler: BaseSampler) -> bool:
    """Return whether this is one of our samplers, and was told that the objective is noisy."""
    return isinstance(sampler, _Sampler) and sampler._noisy


def _can_coincide(engine: Engine) -> bool:
    """Return whether two asks may get the same point if neither is pending for the other."""
    has_steps = bool(engine.space.stepped.size or engine.space.choices)
    return has_steps or engine.status().is_deterministic


def _draws(engine: Engine, number: int) -> Array:
    """Return unscreened draws from the engine's present model. The ask `number` seeds them."""
    rng = engine.context.streams.get("draws", number)
    with numerics():
        return engine.space.to_points(engine.update().model.sample(rng, _DRAWS))


def _fits(distribution: Any, value: Any) -> bool:
    """Return whether `value` is in the range and on the grid of `distribution`, if it has any."""
    wanted = dimension(distribution)
    if not isinstance(wanted, Real):
        return True
    return bool(Space({"only": wanted}).snap(np.array([value], float))[0] == value)


class MRASSampler(_Sampler):
    """Model reference adaptive search as an Optuna sampler."""

    _default = MRAS


class CESampler(_Sampler):
    """The cross-entropy method as an Optuna sampler."""

    _default = CE


class MARSSampler(_Sampler):
    """Model-based annealing random search as an Optuna sampler."""

    _default = MARS
