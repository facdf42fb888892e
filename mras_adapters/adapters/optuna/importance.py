"""An evaluator for Optuna's parameter importances."""

from collections.abc import Callable

import numpy as np
from optuna import Study
from optuna.importance import BaseImportanceEvaluator
from optuna.trial import FrozenTrial, TrialState

from ...engine import SIGNS, Engine
from ...results.record import Results
from .layout import Layout
from .ranges import Ranges

_LEAST_TRIALS = 3


class MRASImportanceEvaluator(BaseImportanceEvaluator):
    """Finds each parameter's share in the variance of the objective, from a Gaussian process.

    Pass an instance as `evaluator` to `optuna.importance.get_param_importances`, or to
    `plot_param_importances`. Optuna's default evaluator compares the best trials with the others,
    and so misses a parameter that the sampler has settled early. This evaluator works after any
    sampler.

    Example:
        >>> import optuna
        >>> from mras_adapters import MRASImportanceEvaluator, MRASSampler
        >>> study = optuna.create_study(sampler=MRASSampler(seed=0))
        >>> study.optimize(lambda t: t.suggest_float("a", 0, 1) + t.suggest_float("b", 0, 9), 20)
        >>> evaluator = MRASImportanceEvaluator()
        >>> list(optuna.importance.get_param_importances(study, evaluator=evaluator))
        ['b', 'a']
    """

    def evaluate(
        self,
        study: Study,
        params: list[str] | None = None,
        *,
        target: Callable[[FrozenTrial], float] | None = None,
    ) -> dict[str, float]:
        """Return each parameter's importance by name, with the most important parameter first.

        The importance is Sobol's total index. `params` names the parameters to assess, and None
        means all. `target` gives a trial's value, and is needed if `study` has several objectives.

        Raises:
            ValueError: Fewer than three trials are complete, or `params` names a parameter that no
                completed trial has.
        """
        trials, losses = _losses(study, target)
        known = list(dict.fromkeys(name for trial in trials for name in trial.params))
        if unknown := set(params or ()) - set(known):
            raise ValueError(f"params has {sorted(unknown)}, which no completed trial has.")
        ranges = Ranges()
        for trial in trials:
            ranges.add(trial)
        columns = ranges.columns([])
        effects = dict.fromkeys(known if params is None else params, 0.0)
        if columns:
            layout = Layout(columns)
            points = np.array([layout.point(layout.cells(trial.params)) for trial in trials])
            engine = Engine(layout.space, seed=0)
            engine.tell(Results.of(points, np.array(losses)[:, None]))
            groups = [[j for j, c in enumerate(columns) if c.name == name] for name in effects]
            effects = dict(zip(effects, engine.importances(groups).tolist(), strict=True))
        return dict(sorted(effects.items(), key=lambda item: -item[1]))


def _losses(
    study: Study, target: Callable[[FrozenTrial], float] | None
) -> tuple[list[FrozenTrial], list[float]]:
    """Return the completed trials that have a finite loss, and those losses."""
    if target is None and len(study.directions) > 1:
        raise ValueError("study has several objectives. Pass target=lambda t: t.values[0].")
    sign = SIGNS[study.direction.name.lower()] if target is None else 1
    trials = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    losses = [sign * float(target(trial) if target else trial.values[0]) for trial in trials]
    kept = np.flatnonzero(np.isfinite(losses))
    if len(kept) < _LEAST_TRIALS:
        raise ValueError(f"study needs {_LEAST_TRIALS} completed trials. Run some more first.")
    return [trials[i] for i in kept], [losses[i] for i in kept]
