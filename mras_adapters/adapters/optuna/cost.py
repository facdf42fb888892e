"""The cost of a finished trial.

The cost is read from the trial itself, so that a resumed study finds the same cost.
"""

from collections.abc import Callable
from typing import Any, Literal

from optuna.trial import FrozenTrial, TrialState

from ...results.costs import as_cost, warn_unless_cost

Cost = Literal["duration"] | Callable[[FrozenTrial], float] | None


def checked_cost(cost: Any) -> Any:
    if not (cost is None or callable(cost) or (isinstance(cost, str) and cost == "duration")):
        raise ValueError(
            f'cost must be None, "duration" or a function of a finished trial, got {cost!r:.80}.'
        )
    return cost


def cost_of(trial: FrozenTrial, cost: Any) -> float:
    """Return the trial's cost as the sampler's option `cost` defines it, or NaN if invalid.

    An invalid cost gives a warning, except for a failed trial, which may well have no cost.
    """
    try:
        given = cost(trial) if callable(cost) else trial.duration
    except Exception as error:
        given = error
    if trial.state != TrialState.FAIL:
        warn_unless_cost(given)
    return as_cost(given)
