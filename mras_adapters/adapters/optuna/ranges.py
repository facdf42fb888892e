"""The ranges to model for each name, when a study changes them or its branches share the name."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial

_SETTLED = 6  # trials in a row after which a range replaces the earlier ones
_MOST_BRANCHES = 16  # ranges of one name that are modelled apart
_EXPLAINED = 3  # a parent explains a name's ranges if it leaves a third of their changes or fewer


class Column(NamedTuple):
    """A parameter in the trials whose `parent` takes one of `choices`; in all, without a parent."""

    name: str
    distribution: Any
    parent: str | None = None
    choices: frozenset[int] = frozenset()


@dataclass
class _Range:
    """The union of the ranges so far, until the study settles on one."""

    modelled: BaseDistribution
    last: Any
    streak: int = 0
    changes: int = 0

    def add(self, new: BaseDistribution) -> None:
        same = new == self.last
        self.streak = self.streak + 1 if same else 1
        self.changes += not same
        self.last = new
        # A single value is a fixed one. The trials with other values must not pass for it.
        settled = self.streak >= _SETTLED and not new.single()
        self.modelled = new if settled else union(self.modelled, new)


@dataclass
class _Name:
    overall: _Range
    # Once the range has changed: by categorical parameter, the range under each of its choices.
    under: dict[str, dict[int, _Range]] = field(default_factory=dict)

    def add_by_choice(self, name: str, trial: FrozenTrial) -> None:
        new = trial.distributions[name]
        for parent, distribution in trial.distributions.items():
            if isinstance(distribution, CategoricalDistribution):
                choice = int(distribution.to_internal_repr(trial.params[parent]))
                self.under.setdefault(parent, {}).setdefault(choice, _Range(new, new)).add(new)

    def columns(self, name: str) -> list[Column]:
        splits = []
        for parent, ranges in self.under.items():
            changes = sum(each.changes for each in ranges.values())
            groups: dict[BaseDistribution, set[int]] = {}
            for choice in sorted(ranges):
                groups.setdefault(ranges[choice].modelled, set()).add(choice)
            if _EXPLAINED * changes <= self.overall.changes and 1 < len(groups) <= _MOST_BRANCHES:
                splits.append((changes, -len(groups), len(ranges), str(parent), parent, groups))
        if not splits:
            return [Column(name, self.overall.modelled)]
        *_, parent, groups = min(splits, key=lambda split: split[:4])
        return [Column(name, d, parent, frozenset(choices)) for d, choices in groups.items()]


class Ranges:
    def __init__(self) -> None:
        self._names: dict[str, _Name] = {}
        self._trials: list[FrozenTrial] = []

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def add(self, trial: FrozenTrial) -> None:
        self._trials.append(trial)
        for name, new in trial.distributions.items():
            if name not in self._names:
                self._names[name] = _Name(_Range(new, new))
            known = self._names[name]
            varied = known.overall.changes > 0
            known.overall.add(new)
            if known.overall.changes:
                for each in [trial] if varied else self._trials:
                    if name in each.distributions:
                        known.add_by_choice(name, each)

    def columns(self, others: Iterable[FrozenTrial]) -> list[Column]:
        """Every parameter that varies, by name. Unfinished `others` add the names that are new."""
        found = {name: known.columns(name) for name, known in self._names.items()}
        for trial in others:
            for name, distribution in trial.distributions.items():
                found.setdefault(name, [Column(name, distribution)])
        return [
            c for name in sorted(found, key=str) for c in found[name] if not c.distribution.single()
        ]

    def pinned(self) -> dict[str, Any]:
        """The parameters that an edit has narrowed to a single value, in all branches alike."""
        found = {}
        for name, known in self._names.items():
            last, edited = known.overall.last, 0 < known.overall.changes <= known.overall.streak
            single = (
                edited and isinstance(last, FloatDistribution | IntDistribution) and last.single()
            )
            if single and len(known.columns(name)) == 1:
                found[name] = last.low
        return found


def union(old: Any, new: Any) -> BaseDistribution:
    numeric = isinstance(new, FloatDistribution | IntDistribution)
    if old == new or not numeric or type(old) is not type(new) or old.log != new.log:
        return new
    aligned = old.step == new.step and new.step and (old.low - new.low) % new.step == 0
    step: Any = new.step if aligned else (1 if isinstance(new, IntDistribution) else None)
    return type(new)(min(old.low, new.low), max(old.high, new.high), log=new.log, step=step)
