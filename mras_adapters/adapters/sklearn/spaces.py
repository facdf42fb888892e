"""The search spaces of `RandomizedSearchCV` and `BayesSearchCV`."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from numbers import Integral
from numbers import Real as Number
from typing import Any

from ..._common import whole
from ...space.dimensions import Categorical, Dimension, Integer, Real
from ..skopt_dimensions import from_skopt

Decoder = Callable[[Any], Any]
_BRANCH = "branch"


class Branches:
    """Alternative parameter sets as one conditional space."""

    def __init__(self, alternatives: list[Mapping[str, Any]]) -> None:
        self.dimensions: dict[str, Dimension] = {_BRANCH: Categorical(range(len(alternatives)))}
        self._decoders: list[dict[str, Decoder]] = []
        self.size = 0.0
        for index, alternative in enumerate(alternatives):
            decoders, size = {}, 1.0
            for name, given in alternative.items():
                dimension, decoders[name] = _translate(name, given)
                self.dimensions[f"{index} {name}"], size = dimension, size * dimension.count
            self._decoders.append(decoders)
            self.size += size

    def params(self, drawn: Mapping[str, Any]) -> dict[str, Any]:
        index = drawn[_BRANCH]
        return {name: f(drawn[f"{index} {name}"]) for name, f in self._decoders[index].items()}

    def inactive(self, drawn: Mapping[str, Any]) -> list[str]:
        prefixes = (_BRANCH, f"{drawn[_BRANCH]} ")
        return [name for name in self.dimensions if not name.startswith(prefixes)]


def plan(given: Any, n_iter: int) -> list[tuple[Branches, int]]:
    """The searches to run, each with its number of candidates.

    `BayesSearchCV` spends `n_iter` on each dict of a list and `RandomizedSearchCV` on all
    together; which is meant shows in how the list is written.
    """
    items = list(given) if isinstance(given, list | tuple) else [given]
    pairs = [
        item if isinstance(item, tuple) and len(item) == 2 else (item, n_iter) for item in items
    ]
    if not pairs or not all(isinstance(space, Mapping) for space, _ in pairs):
        raise TypeError(f"search_spaces must be a dict or a list of dicts, got {given!r:.80}.")
    values = [value for space, _ in pairs for value in space.values()]
    if any(isinstance(item, tuple) for item in items) or any(
        _is_skopt(v) or _is_range(v) for v in values
    ):
        return [(Branches([space]), whole("n_iter", count, 1)) for space, count in pairs]
    return [(Branches(items), n_iter)]


def _is_skopt(given: Any) -> bool:
    return any(kind.__module__.startswith("skopt.") for kind in type(given).__mro__)


def _is_number(value: Any) -> bool:
    return isinstance(value, Number) and not isinstance(value, bool)


def _is_range(given: Any) -> bool:
    if not (isinstance(given, tuple) and len(given) >= 2 and all(map(_is_number, given[:2]))):
        return False
    return len(given) == 2 or (isinstance(given[2], str) and given[2].endswith("uniform"))


def _same(value: Any) -> Any:
    return value


def _translate(name: str, given: Any) -> tuple[Dimension, Decoder]:
    if isinstance(given, Dimension):
        return given, _same
    if _is_skopt(given):
        return from_skopt(given), _same
    if _is_range(given):
        kind = Integer if all(isinstance(end, Integral) for end in given[:2]) else Real
        return kind(*given[:2], log="log-uniform" in given[2:]), _same
    if hasattr(given, "ppf"):
        family = getattr(given, "dist", given)
        if getattr(family, "name", None) == "randint":
            return Integer(*given.support()), _same
        cast = int if hasattr(family, "pmf") else float
        return Real(1e-6, 1 - 1e-6), lambda share: cast(given.ppf(share))
    if hasattr(given, "rvs"):  # nothing to model, so choose among draws
        given = [given.rvs(random_state=seed) for seed in range(64)]
    try:
        choices = Categorical(given).choices
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"search_spaces[{name!r}] is no range or distribution, and {error}"
        ) from None
    if all(map(_is_number, choices)) and all(a < b for a, b in pairwise(choices)):
        return Integer(0, len(choices) - 1), choices.__getitem__  # neighbours behave alike
    return Categorical(choices), _same
