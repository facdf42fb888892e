"""Optuna's distributions as dimensions, and the one range to model when a study changes it."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from ...space.dimensions import Categorical, Dimension, Integer, Real

Distributions = dict[str, BaseDistribution]

_SETTLED = 6  # trials in a row after which a range replaces the earlier ones


def dimension(distribution: Any) -> Dimension:
    if isinstance(distribution, CategoricalDistribution):
        return Categorical(distribution.choices)
    kind = Integer if isinstance(distribution, IntDistribution) else Real
    return kind(distribution.low, distribution.high, log=distribution.log, step=distribution.step)


def cell(distribution: BaseDistribution, value: Any) -> float:
    """A value in the engine's form, even from outside the range; NaN if it has no such form."""
    with contextlib.suppress(TypeError, ValueError):
        return float(distribution.to_internal_repr(value))
    return math.nan


class Ranges:
    """For each name, the union of its ranges so far, until the study settles on one."""

    def __init__(self) -> None:
        self._seen: dict[str, tuple[BaseDistribution, BaseDistribution, int]] = {}

    def add(self, distributions: Mapping[str, BaseDistribution]) -> None:
        for name, new in distributions.items():
            union, last, streak = self._seen.get(name, (new, new, 0))
            streak = streak + 1 if new == last else 1
            self._seen[name] = (new if streak >= _SETTLED else _union(union, new)), new, streak

    def current(self) -> Distributions:
        return {name: union for name, (union, _, _) in self._seen.items()}


def _union(old: Any, new: Any) -> BaseDistribution:
    numeric = isinstance(new, FloatDistribution | IntDistribution)
    if old == new or not numeric or type(old) is not type(new) or old.log != new.log:
        return new
    aligned = old.step == new.step and new.step and (old.low - new.low) % new.step == 0
    step: Any = new.step if aligned else (1 if isinstance(new, IntDistribution) else None)
    return type(new)(min(old.low, new.low), max(old.high, new.high), log=new.log, step=step)
