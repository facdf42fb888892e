"""The samplers."""

import hashlib
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from ..._common import numbers, one_of, whole
from ...engine import Engine, checked_method, checked_seed
from ...methods.base import Method, SelfSetting
from ...methods.ce import CE
from ...methods.mars import MARS
from ...methods.mras import MRAS
from ...results import ranking
from ...space.dimensions import Real
from ...space.space import Space
from . import storage
from .mirror import Mirror
from .ranges import Distributions, dimension

_ATTEMPTS = 6  # at finding a point that no other process took in the meantime


class _Sampler(BaseSampler):
    _default: ClassVar[type[SelfSetting]]

    def __init__(
        self,
        *,
        method: Method | None = None,
        seed: Any = None,
        budget: int | None = None,
        noisy: bool = False,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        """
        Args:
            method: A method object, to set its options or to run a published form.
            seed: Random numbers depend on it and the trial's number, so workers may share it.
            budget: How many trials you expect to run.
            noisy: The same parameters can give different values. See `recommend`.
            constraints_func: Constraints as in Optuna 4. In Optuna 5, use `trial.set_constraint`.
        """
        self._method, self._seed = checked_method(method, self._default), checked_seed(seed)
        self._budget = None if budget is None else whole("budget", budget)
        self._noisy = one_of("noisy", noisy, (True, False))
        self._constraints_func = constraints_func
        self._mirror = Mirror()
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=threading.Lock())

    def _read(self, study: Study) -> Mirror:
        trials, identity = (
            storage.all_trials(study),
            (study.study_name, [d.name for d in study.directions]),
        )
        if not self._mirror.follows(identity, trials):
            self._mirror = Mirror(identity)
        self._mirror.read(trials)
        return self._mirror

    def _new_engine(self, study: Study, seed: int, space: Space) -> Engine:
        directions = [direction.name.lower() for direction in study.directions]
        return Engine(space, self._method, directions, seed, self._budget, self._noisy)

    def _engine(self, study: Study, space: Distributions, number: int | None) -> Engine:
        build = partial(self._new_engine, study, self._seed)
        return self._read(study).engine_for(space, number, build)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Distributions:
        with self._lock:
            return self._read(study).search_space(trial.number)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Distributions
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            engine = self._engine(study, search_space, trial.number)
            for _ in range(_ATTEMPTS):
                (point,), (density,) = engine.propose(trial.number)
                if trial.state.is_finished():
                    break
                storage.write_proposal(study, trial, self._mirror.names, point, density)
                if not engine.space.stepped.size and not engine.space.choices:
                    break
                if engine.is_taken(point):  # the space has run out
                    break
                # Of two processes that write and then read, at least one sees the other.
                engine = self._engine(study, search_space, trial.number)
                if not engine.is_taken(point):
                    break
            return engine.space.to_params(point)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """For a parameter that is new, or whose proposed value is not in this trial's range."""
        wanted = dimension(param_distribution)
        space = Space({param_name: wanted})
        with self._lock:
            mirror = self._read(study)
            known = type(mirror.space.get(param_name)) is type(param_distribution)
            if known and mirror.engine is not None and isinstance(wanted, Real):
                column = list(mirror.space).index(param_name)
                draws = mirror.engine.draws(trial.number, 64)[:, [column]]
                inside = (wanted.low <= draws[:, 0]) & (draws[:, 0] <= wanted.high)
                if inside.any():
                    return space.to_params(space.snap(draws[inside])[0])[param_name]
        digest = hashlib.sha256(f"{self._seed} {trial.number} {param_name}".encode()).digest()
        points, _ = self._new_engine(study, int.from_bytes(digest), space).ask(1)
        return space.to_params(points[0])[param_name]

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._constraints_func and state in (TrialState.COMPLETE, TrialState.PRUNED):
            constraints = numbers("constraints_func's result", self._constraints_func(trial))
            storage.write_constraints(study, trial, constraints.ravel().tolist())

    def recommend(self, study: Study) -> dict[str, Any]:
        """The parameters to use. Under noise, `study.best_params` is only the luckiest trial."""
        if len(study.directions) > 1:
            raise ValueError("study has several objectives. Use study.best_trials.")
        with self._lock:
            space = self._read(study).search_space(None)
            if not space:  # nothing varies
                return study.best_params
            engine = self._engine(study, space, None)
            best = engine.recommendation()
        if best is None or ranking.tiers(best)[0] == ranking.FAILED:
            raise ValueError("study has no result to recommend from. Run some trials first.")
        trials = study.get_trials(deepcopy=False)
        fixed = {n: t.params[n] for t in trials for n, d in t.distributions.items() if d.single()}
        return fixed | engine.space.to_params(best.points[0])


class MRASSampler(_Sampler):
    """Model reference adaptive search as an Optuna sampler."""

    _default = MRAS


class CESampler(_Sampler):
    """The cross-entropy method as an Optuna sampler."""

    _default = CE


class MARSSampler(_Sampler):
    """Model-based annealing random search as an Optuna sampler."""

    _default = MARS
