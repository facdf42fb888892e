"""The search spaces of `RandomizedSearchCV` and `BayesSearchCV`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ..._common import Array
from ..._common.checks import whole
from ...space.dimensions import Categorical, Dimension
from ...space.space import Space
from .values import Decoder, is_pair, is_range, is_skopt, translate

_BRANCH = "branch"


class Branches:
    """Alternative sets of parameters as one conditional space, whose first column picks the set."""

    def __init__(self, given: list[Mapping[str, Any]], seed: int) -> None:
        dimensions: dict[str, Dimension] = {_BRANCH: Categorical(range(len(given)))}
        self._decoders: list[dict[str, Decoder]] = []
        self.given = given
        self.size = 0.0
        for index, alternative in enumerate(given):
            decoders, size = {}, 1.0
            for name, values in alternative.items():
                dimension: Any
                dimension, decoders[name] = translate(name, values, seed + len(dimensions))
                # With a single set of parameters, the first column is a constant.
                when = {
                    f"{index} {parent}": value for parent, value in (dimension.when or {}).items()
                }
                when.update({_BRANCH: index} if len(given) > 1 else {})
                dimensions[f"{index} {name}"] = replace(dimension, when=when)
                size *= dimension.count
            self._decoders.append(decoders)
            self.size += size
        self.space = Space(dimensions)
        self.size = min(self.size, self.space.distinct)

    def params(self, point: Array) -> dict[str, Any]:
        index, drawn = int(point[0]), self.space.to_params(point)
        decoders = ((name, f"{index} {name}", f) for name, f in self._decoders[index].items())
        return {name: decode(drawn[key]) for name, key, decode in decoders if key in drawn}


class Subsearch(NamedTuple):
    """One search that `fit` runs: its space, and the number of candidates to try."""

    branches: Branches
    budget: int


class Subsearches(NamedTuple):
    """The searches that a `search_spaces` argument asks for."""

    searches: list[Subsearch]
    bayesian: bool  # whether the argument was written in the style of BayesSearchCV
    doubts: list[str]  # warnings about values that the two search classes would read differently


def subsearches(given: Any, n_iter: int, seed: int, randomized: bool, repeats: bool) -> Subsearches:
    """Return the `Subsearches` for the search space `given`.

    `randomized` says that the space was passed as `param_distributions`, the keyword of
    `RandomizedSearchCV`. Unless `repeats` are allowed, a budget is capped at the size of its space.

    For a list of dicts, `BayesSearchCV` spends `n_iter` on each dict, and `RandomizedSearchCV`
    spends it on all of them together. The way that the list is written shows which is meant.
    """
    items = list(given) if isinstance(given, list | tuple) else [given]
    pairs = [
        item if isinstance(item, tuple) and len(item) == 2 else (item, n_iter) for item in items
    ]
    if not pairs or not all(isinstance(space, Mapping) for space, _ in pairs):
        raise TypeError(f"search_spaces must be a dict or a list of dicts, got {given!r:.80}.")
    named = [entry for space, _ in pairs for entry in space.items()]
    counted = any(isinstance(item, tuple) for item in items)
    bayesian = counted or any(is_skopt(values) or is_range(values) for _, values in named)
    searches = []
    for spaces, count in [([space], n) for space, n in pairs] if bayesian else [(items, n_iter)]:
        branches, budget = Branches(spaces, seed), whole("n_iter", count, 1)
        searches.append(Subsearch(branches, budget if repeats else int(min(budget, branches.size))))
    randomized = randomized or any(hasattr(v, "rvs") and not is_skopt(v) for _, v in named)
    surely_bayesian = counted or any(is_skopt(values) for _, values in named)
    doubts = [_doubt(name, v, randomized, surely_bayesian) for name, v in named if is_pair(v)]
    return Subsearches(searches, bayesian, [doubt for doubt in doubts if doubt])


def without_counts(given: Any) -> list[Any]:
    """Return the dicts of a search space, without the numbers of candidates that it may have."""
    items = given if isinstance(given, list | tuple) else [given]
    return [item[0] if isinstance(item, tuple) else item for item in items]


def _doubt(name: str, pair: Any, randomized: bool, bayesian: bool) -> str | None:
    """Return a warning if a pair of numbers may not be read as the user meant, or else None."""
    if isinstance(pair, tuple) and randomized:
        return (
            f"{name}: {pair} is searched as a range, where RandomizedSearchCV would take two "
            f"choices. For those, write {list(pair)}."
        )
    if isinstance(pair, list) and bayesian and not randomized:
        return (
            f"{name}: {pair} is searched as two choices, where BayesSearchCV would take a range. "
            f"For that, write {tuple(pair)}."
        )
    return None
