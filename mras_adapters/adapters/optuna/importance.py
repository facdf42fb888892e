"""An evaluator for Optuna's parameter importances."""

from collections.abc import Callable

import numpy as np
from optuna import Study
from optuna.importance import BaseImportanceEvaluator
from optuna.trial import FrozenTrial, TrialState

from ..._common.threads import numerics
from ...problem import SIGNS
from ...results import ranking
from ...results.record import Record, Results
from ...search.surrogates.importance import total_effects
from .mirror import outcome_of
from .ranges import Ranges
from .study_space import StudySpace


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

        Pruned trials count with their forecast values, unless `target` is given. With fewer than
        two complete trials, all parameters are equally important.

        Raises:
            ValueError: `params` names a parameter that no completed trial has.
        """
        if target is None and len(study.directions) > 1:
            raise ValueError("study has several objectives. Pass target=lambda t: t.values[0].")
        states = [TrialState.COMPLETE] + [TrialState.PRUNED] * (target is None)
        trials = study.get_trials(deepcopy=False, states=states)
        complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
        known = list(dict.fromkeys(name for trial in complete for name in trial.params))
        if complete and (unknown := set(params or ()) - set(known)):
            raise ValueError(f"params has {sorted(unknown)}, which no completed trial has.")
        names = known if params is None else params
        effects = dict(zip(names, _effects(study, trials, target, names), strict=True))
        return dict(sorted(effects.items(), key=lambda item: -item[1]))


def _effects(
    study: Study,
    trials: list[FrozenTrial],
    target: Callable[[FrozenTrial], float] | None,
    names: list[str],
) -> list[float]:
    ranges = Ranges()
    for trial in trials:
        ranges.add(trial)
    columns = ranges.columns([])
    equal = [1 / max(len(names), 1)] * len(names)
    if not (columns and names):
        return equal
    study_space = StudySpace(columns)
    signs = np.array([SIGNS[study.directions[0].name.lower()] if target is None else 1.0])
    records = []
    for trial in trials:
        point = study_space.point(study_space.cells(trial.params))
        if target is None:
            records.append(outcome_of(trial, point, signs))
        else:
            records.append(Record(point, np.array([float(target(trial))])))
    results = Results.of_records(records)
    if (ranking.tiers(results) == ranking.FEASIBLE).sum() < 2:
        return equal
    groups = [[j for j, column in enumerate(columns) if column.name == name] for name in names]
    with numerics():
        return list(total_effects(study_space.space, results, groups).tolist())
