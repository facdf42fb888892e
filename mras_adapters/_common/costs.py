"""Checks of an evaluation's cost.

A cost only guides the search, so an invalid cost gives a warning and its result is still kept.
"""

import math
import warnings
from datetime import timedelta
from typing import Any

import numpy as np

from .checks import outside_level


def as_cost(given: Any) -> float:
    """Return `given` as a positive, finite float, or NaN. A timedelta is converted to seconds."""
    if isinstance(given, str | bytes | bool | np.bool_):
        return math.nan
    try:
        cost = given.total_seconds() if isinstance(given, timedelta) else float(given)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return cost if 0 < cost < math.inf else math.nan


def warn_unless_cost(given: Any) -> None:
    if not math.isnan(as_cost(given)):
        return
    warnings.warn(
        f"cost must be a positive, finite number, got {given!r:.80}. The result counts without a "
        "cost. Give what the evaluation took, such as its seconds.",
        stacklevel=outside_level(),
    )


def warn_of_unused_cost() -> None:
    warnings.warn(
        "cost does not guide a search for several objectives. To keep the cost low, make it one of "
        "the objectives.",
        stacklevel=outside_level(),
    )
