"""The cost of a finished trial.

The cost is read from the trial itself, so that a resumed study finds the same cost.
"""

import math
from collections.abc import Callable
from typing import Any, Literal

from optuna.trial import FrozenTrial, TrialState

from ..._common.costs import as_cost, warn_unless_cost

Cost = Literal["duration"] | Callable[[FrozenTrial], float] | None


def checked_cost(cost: Any) -> Any:
    if not (cost is None or callable(cost) or (isinstance(cost, str) and cost == "duration")):
        raise ValueError(
            f'cost must be None, "duration" or a function of a finished trial, got {cost!r:.80}.'
        )
    return cost


def _spans_a_clock_change(trial: FrozenTrial) -> bool:
    """Return whether the clocks may have been put forward or back while the trial ran.

    Optuna stores local times, and a local time does not say which of a repeated hour is meant.
    """
    times = filter(None, [trial.datetime_start, trial.datetime_complete])
    offsets = {
        time.replace(fold=fold).astimezone().utcoffset() for time in times for fold in (0, 1)
    }
    return len(offsets) > 1


def cost_of(trial: FrozenTrial, cost: Any) -> float:
    """Return the trial's cost as the sampler's option `cost` defines it, or NaN if invalid.

    An invalid cost gives a warning, except for a failed trial, which may well have no cost.
    """
    if not callable(cost) and _spans_a_clock_change(trial):
        return math.nan
    try:
        given = cost(trial) if callable(cost) else trial.duration
    except Exception as error:
        given = error
    if trial.state != TrialState.FAIL:
        warn_unless_cost(given)
    return as_cost(given)
