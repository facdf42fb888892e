"""The search spaces of `RandomizedSearchCV` and `BayesSearchCV`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._common import Array, whole
from ...space.dimensions import Categorical, Dimension
from ...space.space import Space
from .values import Decoder, is_pair, is_range, is_skopt, translate

_BRANCH = "branch"


class Branches:
    """Alternative parameter sets as one conditional space. Its first column is the branch."""

    def __init__(self, given: list[Mapping[str, Any]], seed: int) -> None:
        dimensions: dict[str, Dimension] = {_BRANCH: Categorical(range(len(given)))}
        self._decoders: list[dict[str, Decoder]] = []
        self.given, self.size, owners = given, 0.0, [-1]
        for index, alternative in enumerate(given):
            decoders, size = {}, 1.0
            for name, values in alternative.items():
                dimension, decoders[name] = translate(name, values, seed + len(dimensions))
                dimensions[f"{index} {name}"], size = dimension, size * dimension.count
                owners += [index] * dimension.width
            self._decoders.append(decoders)
            self.size += size
        self.space = Space(dimensions, np.array(owners))

    def params(self, point: Array) -> dict[str, Any]:
        index, drawn = int(point[0]), self.space.to_params(point)
        return {name: f(drawn[f"{index} {name}"]) for name, f in self._decoders[index].items()}


class Subsearch(NamedTuple):
    branches: Branches
    budget: int


class Plan(NamedTuple):
    searches: list[Subsearch]
    bayesian: bool  # whether it was written for BayesSearchCV
    doubts: list[str]  # about values that the other library reads otherwise


def plan(given: Any, n_iter: int, seed: int, randomized: bool, repeats: bool) -> Plan:
    """`randomized` says that the space came under `RandomizedSearchCV`'s keyword.

    `BayesSearchCV` spends `n_iter` on each dict of a list and `RandomizedSearchCV` on all
    together; which is meant shows in how the list is written.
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
    return Plan(searches, bayesian, [doubt for doubt in doubts if doubt])


def _doubt(name: str, pair: Any, randomized: bool, bayesian: bool) -> str | None:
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
