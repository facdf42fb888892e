"""The samplers that the benchmarks know, by name. Each is made from a seed."""

from collections.abc import Callable
from functools import partial
from typing import Any

from optuna import Study, samplers
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

from mras_adapters import MRAS, CESampler, MARSSampler, MRASSampler

from .rivals import BlendSampler, SMACSampler


class CatCMAwMSampler(samplers.RandomSampler):
    """The cmaes package's CatCMAwM, for sequential studies of fixed linear spaces."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self._seed = seed
        self._optimizer: Any = None
        self._batch: list[tuple[Any, int]] = []  # a solution and its trial's number

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, Any]:
        return dict(study.get_trials(deepcopy=False)[0].distributions) if trial.number else {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, Any]
    ) -> dict[str, Any]:
        from cmaes import CatCMAwM

        if not search_space:
            return {}
        reals, integers, choices = (
            {name: d for name, d in search_space.items() if isinstance(d, kind)}
            for kind in (FloatDistribution, IntDistribution, CategoricalDistribution)
        )
        if self._optimizer is None:
            self._optimizer = CatCMAwM(
                x_space=[[d.low, d.high] for d in reals.values()] or None,
                z_space=[list(range(d.low, d.high + 1)) for d in integers.values()] or None,
                c_space=[len(d.choices) for d in choices.values()] or None,
                seed=self._seed,
            )
        if len(self._batch) == self._optimizer.population_size:
            trials = study.get_trials(deepcopy=False)
            self._optimizer.tell([(point, trials[number].value) for point, number in self._batch])
            self._batch = []
        point = self._optimizer.ask()
        self._batch.append((point, trial.number))
        return {
            **{name: float(point.x[i]) for i, name in enumerate(reals)},
            **{name: int(point.z[i]) for i, name in enumerate(integers)},
            **{name: d.choices[point.c[i].argmax()] for i, (name, d) in enumerate(choices.items())},
        }


OURS: dict[str, Callable[..., samplers.BaseSampler]] = {
    "mras": MRASSampler,
    "mras-cost": partial(MRASSampler, cost=lambda trial: trial.user_attrs["work"]),
    "mras-noisy": partial(MRASSampler, noisy=True),
    "ce": CESampler,
    "mars": MARSSampler,
    "no-screening": partial(MRASSampler, method=MRAS(screening=False)),
}
PEERS: dict[str, Callable[..., samplers.BaseSampler]] = {
    "tpe": samplers.TPESampler,
    "cmaes": partial(samplers.CmaEsSampler, warn_independent_sampling=False),
    "catcmawm": CatCMAwMSampler,
    "gp": samplers.GPSampler,  # needs torch
    "smac": SMACSampler,
    "blend": BlendSampler,
    "nsga2": samplers.NSGAIISampler,
    "nsga3": samplers.NSGAIIISampler,
    "random": samplers.RandomSampler,
}
SAMPLERS = OURS | PEERS
