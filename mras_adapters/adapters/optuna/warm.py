"""Warm starts: the conversion of a sampler's `source_trials` and `x0` to `Advice`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from ..._common import Array
from ...results import ranking
from ...results.advice import Advice, Params, advice_from, leaders_of
from ...results.record import FINISHED, Results
from . import storage

# One source trial as plain data, so that a pickled sampler can hold it: the parameters, the values,
# the violation, and the number of reports if the trial was pruned (otherwise `FINISHED`).
SourceTrial = tuple[dict[Any, Any], list[float], float, float]


def records_of(trials: Any) -> list[SourceTrial]:
    """Check `source_trials`, and return a record of each finished trial that has parameters."""
    if trials is None:
        return []
    listed = list(trials) if isinstance(trials, Iterable) else [trials]
    if wrong := [trial for trial in listed if not isinstance(trial, FrozenTrial)]:
        raise TypeError(f"source_trials must be a study's .trials, got {wrong[0]!r:.80}.")
    return [_record(trial) for trial in listed if trial.state.is_finished() and trial.params]


def _record(trial: FrozenTrial) -> SourceTrial:
    values, progress, reports = trial.values, FINISHED, trial.intermediate_values
    if trial.state == TrialState.PRUNED:
        values, progress = [reports[max(reports)]] if reports else values, len(reports)
    violation = ranking.violation(np.fromiter(storage.read_constraints(trial).values(), float))
    return dict(trial.params), list(values or ()), violation, progress


def belief_of(x0: Any) -> dict[Any, Any]:
    """Check `x0`, and return it as a dict."""
    if x0 is not None and not isinstance(x0, Mapping):
        raise TypeError(f"x0 must map parameter names to values, got {x0!r:.80}.")
    return dict(x0 or {})


def advice_for(
    records: Sequence[SourceTrial],
    belief: Params,
    signs: list[float],
    to_point: Callable[[Params], Array],
) -> Advice | None:
    """Return the advice from the source trials' `records` and the user's `belief`, or None.

    A trial does not record whether higher or lower values are better, so the records are ranked by
    the new study's own directions, `signs`.
    """
    if not (records or belief):
        return None
    count = min([len(signs), *(len(values) for _, values, *_ in records if values)])
    losses = np.reshape(
        [values[:count] or [np.nan] * count for _, values, *_ in records], (-1, count)
    )
    violations, progress = ([record[place] for record in records] for place in (2, 3))
    points = np.empty((len(records), 0))
    results = Results.of(points, losses * signs[:count], violation=violations, progress=progress)
    return advice_from([records[position][0] for position in leaders_of(results)], belief, to_point)
