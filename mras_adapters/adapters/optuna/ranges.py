"""The range to model for each parameter name.

A name can have several ranges, because the study changes it or because branches share the name.
"""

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

# After this many consecutive trials with the same range, that range replaces the earlier ranges. A
# smaller value follows an edit sooner, and a larger one is less often misled by a varying range.
_SETTLED = 6
# The most ranges of one name that are modelled separately, each in a column of its own.
_MOST_BRANCHES = 16
# A categorical parent explains a name's ranges if grouping the trials by the parent's choice cuts
# the number of changes of range by at least this factor.
_EXPLAINED = 3


class Column(NamedTuple):
    """One column of the space: a parameter in the trials whose `parent` takes one of `choices`.

    If `parent` is None, the column stands for the parameter in all trials.
    """

    name: str
    distribution: Any
    parent: str | None = None
    choices: frozenset[int] = frozenset()


@dataclass
class _Range:
    """The range to model for a parameter: the union of its ranges, until one is settled on."""

    modelled: BaseDistribution
    last: Any
    streak: int = 0
    changes: int = 0

    def add(self, new: BaseDistribution) -> None:
        same = new == self.last
        self.streak = self.streak + 1 if same else 1
        self.changes += not same
        self.last = new
        # A range of a single value only fixes the parameter. It never replaces the modelled range,
        # or trials with other values would seem to have had the fixed value.
        settled = self.streak >= _SETTLED and not new.single()
        self.modelled = new if settled else union(self.modelled, new)


@dataclass
class _Name:
    """The ranges that one parameter name has had, overall and under each choice of a parent."""

    overall: _Range
    # For each categorical parameter, this name's range under each of its choices. It is filled only
    # once the overall range has changed.
    under: dict[str, dict[int, _Range]] = field(default_factory=dict)

    def add_by_choice(self, name: str, trial: FrozenTrial) -> None:
        new = trial.distributions[name]
        for parent, distribution in trial.distributions.items():
            if isinstance(distribution, CategoricalDistribution):
                choice = int(distribution.to_internal_repr(trial.params[parent]))
                self.under.setdefault(parent, {}).setdefault(choice, _Range(new, new)).add(new)

    def columns(self, name: str) -> list[Column]:
        """Return a column for each range that a parent explains, or else a single column."""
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
    """The ranges of all parameter names in the finished trials of a study."""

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
        """Return the columns of every parameter that varies, sorted by name.

        `others` are unfinished trials, which add the names that no finished trial has.
        """
        found = {name: known.columns(name) for name, known in self._names.items()}
        for trial in others:
            for name, distribution in trial.distributions.items():
                found.setdefault(name, [Column(name, distribution)])
        return [
            c for name in sorted(found, key=str) for c in found[name] if not c.distribution.single()
        ]

    def pinned(self) -> dict[str, Any]:
        """Return, by name, the values of the parameters that were narrowed to a single value.

        Only an edit of the study counts, which narrows the range in all branches alike.
        """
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
    """Return a distribution that covers both ranges, or `new` if the two cannot be merged."""
    numeric = isinstance(new, FloatDistribution | IntDistribution)
    if old == new or not numeric or type(old) is not type(new) or old.log != new.log:
        return new
    aligned = old.step == new.step and new.step and (old.low - new.low) % new.step == 0
    step: Any = new.step if aligned else (1 if isinstance(new, IntDistribution) else None)
    return type(new)(min(old.low, new.low), max(old.high, new.high), log=new.log, step=step)
