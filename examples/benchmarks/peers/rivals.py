"""SMAC and FLAML's BlendSearch as Optuna samplers, for sequential studies of a fixed space.

SMAC: Lindauer and others, 2022, arXiv:2109.09831. BlendSearch: Wang and others, ICLR 2021.
"""

import logging
import tempfile
from abc import abstractmethod
from pathlib import Path
from typing import Any

from optuna import Study
from optuna.distributions import CategoricalDistribution, IntDistribution
from optuna.samplers import RandomSampler
from optuna.trial import FrozenTrial

Params = dict[str, Any]
_ATTEMPTS = 100


class Rival(RandomSampler):
    """A sampler that wraps another library's solver.

    The first trial is random, and reveals the search space. The solver chooses all later trials.
    """

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.seed = seed
        self.solver: Any = None

    @abstractmethod
    def start(self, space: Params) -> Any: ...

    @abstractmethod
    def ask(self, number: int) -> Params: ...

    @abstractmethod
    def tell(self, trial: FrozenTrial) -> None: ...

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Params:
        return study.get_trials(deepcopy=False)[0].distributions if trial.number else {}

    def sample_relative(self, study: Study, trial: FrozenTrial, search_space: Any) -> Params:
        if not search_space:
            return {}
        if self.solver is None:
            self.solver = self.start(search_space)
        else:
            self.tell(study.get_trials(deepcopy=False)[trial.number - 1])
        params = self.ask(trial.number)
        for name, value in params.items():
            given = search_space[name]
            if not isinstance(given, CategoricalDistribution):
                params[name] = type(given.low)(min(max(value, given.low), given.high))
        return params


class SMACSampler(Rival):
    def start(self, space: Params) -> Any:
        import ConfigSpace
        from smac import HyperparameterOptimizationFacade, Scenario

        described = ConfigSpace.ConfigurationSpace(seed=self.seed)
        for name, d in space.items():
            if isinstance(d, CategoricalDistribution):
                described.add(ConfigSpace.Categorical(name, list(d.choices)))
            else:
                kind = ConfigSpace.Integer if isinstance(d, IntDistribution) else ConfigSpace.Float
                described.add(kind(name, (d.low, d.high), log=d.log))
        self._folder = tempfile.TemporaryDirectory()
        options = {"n_trials": 100, "seed": self.seed, "output_directory": Path(self._folder.name)}
        scenario = Scenario(described, deterministic=True, **options)
        return HyperparameterOptimizationFacade(
            scenario, lambda config, seed=0: 0, logging_level=logging.ERROR
        )

    def ask(self, number: int) -> Params:
        self._asked = self.solver.ask()
        values = self._asked.config.items()
        return {name: value.item() if hasattr(value, "item") else value for name, value in values}

    def tell(self, trial: FrozenTrial) -> None:
        from smac.runhistory.dataclasses import TrialValue

        self.solver.tell(self._asked, TrialValue(trial.value), save=False)


class BlendSampler(Rival):
    """FLAML's BlendSearch, which is told each trial's work but gets no cheap starting point."""

    def start(self, space: Params) -> Any:
        from flaml import BlendSearch, tune

        described = {}
        for name, d in space.items():
            if isinstance(d, CategoricalDistribution):
                described[name] = tune.choice(list(d.choices))
            elif isinstance(d, IntDistribution):
                described[name] = (tune.lograndint if d.log else tune.randint)(d.low, d.high + 1)
            else:
                described[name] = (tune.loguniform if d.log else tune.uniform)(d.low, d.high)
        return BlendSearch("loss", "min", described, cost_attr="work", seed=self.seed)

    def ask(self, number: int) -> Params:
        # BlendSearch returns None instead of a point that it has already tried.
        for attempt in range(_ATTEMPTS):
            self._key = f"{number}.{attempt}"
            self._asked = self.solver.suggest(self._key)
            if self._asked:
                return dict(self._asked)
        return {}

    def tell(self, trial: FrozenTrial) -> None:
        if self._asked:
            result = {"loss": trial.value, "work": trial.user_attrs.get("work", 1)}
            result |= {f"config/{name}": value for name, value in self._asked.items()}
            self.solver.on_trial_complete(self._key, result | {"config": self._asked})
