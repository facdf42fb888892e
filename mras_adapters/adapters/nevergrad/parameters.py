"""A Nevergrad parametrization as a space, and its candidates as points."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from nevergrad import p
from nevergrad.ops.constraints import Constraint
from nevergrad.parametrization import _datalayers as layers
from nevergrad.parametrization import choice, container, utils

from ..._common import Array
from ...space.constraints import HostConstraints
from ...space.dimensions import Categorical, Dimension, Integer, Real
from ...space.space import Space


def _leaves(parameter: Any, active: bool = True) -> Iterator[tuple[Any, bool]]:
    """Yield each choice and data parameter, and whether it is part of the chosen options."""
    if isinstance(parameter, choice.BaseChoice):
        yield parameter, active
        chosen = set(parameter.indices.value.tolist())
        for index, option in enumerate(parameter.choices):
            yield from _leaves(option, active and index in chosen)
    elif isinstance(parameter, container.Container):
        for _, child in sorted(parameter._content.items()):
            yield from _leaves(child, active)
    elif parameter.dimension:
        yield parameter, active


def _parts(parameter: Any) -> Iterator[Any]:
    """Yield the parameter and everything nested in it. Each part may have its own constraints."""
    yield parameter
    if isinstance(parameter, container.Container):
        for _, child in sorted(parameter._content.items()):
            yield from _parts(child)


def _constraint_layers(parameter: Any) -> list[Constraint]:
    """Return the `Constraint` layers of the parameter and of everything nested in it."""
    found = (layer for part in _parts(parameter) for layer in part._layers)
    return [layer for layer in found if isinstance(layer, Constraint)]


def _own_value(leaf: Any) -> Any:
    """Return the value of `leaf`, read from a copy.

    A `Constraint` layer repairs a parameter when its value is read, and a frozen parameter refuses
    that change.
    """
    return leaf.copy().value


class _Choices:
    """Reads and writes a choice by its indices.

    The data of a `Choice` will not do, since they are only the odds of a random draw.
    """

    def __init__(self, leaf: Any) -> None:
        ordered = isinstance(leaf, p.TransitionChoice) and leaf._ref is None
        last, choice = len(leaf) - 1, Categorical(range(len(leaf)))
        self.dimensions: list[Dimension] = [
            Integer(0, last, start=index) if ordered else choice for index in leaf.indices.value
        ]

    def read(self, leaf: Any) -> Any:
        return leaf.indices.value

    def write(self, leaf: Any, cells: Array) -> None:
        leaf.indices.value = cells.astype(int)


class _Values:
    """Reads and writes numbers by their values.

    This suits numbers whose only transformations are bounds, a logarithmic scale and rounding.
    """

    def __init__(self, leaf: Any) -> None:
        def each(given: Any, default: float) -> Array:
            return np.broadcast_to(default if given is None else given, leaf._value.shape).ravel()

        exponent, values = (
            layers.Exponent.filter_from(leaf),
            np.ravel(_own_value(leaf)).astype(float),
        )
        low = each(leaf.bounds[0], 1e-300 if exponent else -np.inf)
        high = each(leaf.bounds[1], np.inf)
        sigma = each(leaf.sigma.value, 1) * (np.log(exponent[0]._base) if exponent else 1)
        # Nevergrad cannot invert its smooth bounds at the very ends, and refuses a value whose
        # logarithm misses a bound by one rounding error.
        self._writable = low, high
        if {b._method for b in layers.Bound.filter_from(leaf)} - {"clipping", "bouncing"}:
            self._writable = low + 1e-9 * (high - low), high - 1e-9 * (high - low)
        elif exponent:
            self._writable = low * (1 + 1e-12), high * (1 - 1e-12)
        if leaf.integer:
            low, high = np.ceil(low - 1e-9 * np.abs(low)), np.floor(high + 1e-9 * np.abs(high))
        boxed = all(end is not None for end in leaf.bounds)
        kind = Integer if leaf.integer else Real
        self.dimensions: list[Dimension] = [
            kind(a, b, log=bool(exponent), start=min(max(x, a), b), spread=None if boxed else s)
            for a, b, x, s in zip(low, high, values, sigma, strict=True)
        ]

    @staticmethod
    def suits(leaf: Any) -> bool:
        if not isinstance(leaf, p.Data):
            return False
        operations = layers.Operation.filter_from(leaf)
        kinds = [type(x) for x in operations if type(x) is not layers.BoundLayer]
        known: Any = ([], [layers.Bound], [layers.Exponent], [layers.Bound, layers.Exponent])
        return kinds in known and all(x._base > 1 for x in layers.Exponent.filter_from(leaf))

    def read(self, leaf: Any) -> Any:
        return np.ravel(leaf.value)

    def write(self, leaf: Any, cells: Array) -> None:
        cells = cells.clip(*self._writable)
        leaf.value = (
            float(cells[0]) if isinstance(leaf, p.Scalar) else cells.reshape(leaf._value.shape)
        )


class _Standardized:
    """Reads and writes any other kind of parameter by Nevergrad's standardized data."""

    def __init__(self, leaf: Any) -> None:
        self._reference = leaf
        self.dimensions: list[Dimension] = [Real(start=0, spread=1)] * leaf.dimension

    def read(self, leaf: Any) -> Any:
        return leaf.get_standardized_data(reference=self._reference)

    def write(self, leaf: Any, cells: Array) -> None:
        leaf.set_standardized_data(cells, reference=self._reference)


def _codec(leaf: Any) -> _Choices | _Values | _Standardized:
    """Return the object that converts between `leaf` and its columns of a point."""
    if isinstance(leaf, choice.BaseChoice):
        return _Choices(leaf)
    return _Values(leaf) if _Values.suits(leaf) else _Standardized(leaf)


class Translation:
    """The `Space` for a parametrization, with conversions between its candidates and points."""

    def __init__(self, parametrization: p.Parameter) -> None:
        self._root = parametrization
        self._codecs = [_codec(leaf) for leaf, _ in _leaves(parametrization)]
        dimensions = [d for codec in self._codecs for d in codec.dimensions]
        self._parts = list(_parts(parametrization))
        self.repairs = bool(_constraint_layers(parametrization))
        self._ends = np.cumsum([len(codec.dimensions) for codec in self._codecs])
        # A user may register a cheap constraint at any time, so every space has this function.
        host = HostConstraints(self._constraints_of)
        self.space = Space({str(i): d for i, d in enumerate(dimensions)}, host=host)

    def _constraints_of(self, points: Array) -> list[Array]:
        return list(map(self._constraints_at, points))

    def candidate(self, point: Array) -> p.Parameter:
        child = self._root.spawn_child()
        leaves, parts = list(_leaves(child)), np.split(point, self._ends[:-1])
        for codec, (leaf, _), cells in zip(self._codecs, leaves, parts, strict=True):
            if not np.isnan(cells).any():
                codec.write(leaf, cells)
        return child

    def point(self, candidate: p.Parameter, masked: bool = True) -> Array:
        """Return the candidate's point. If `masked`, parameters of unchosen options are NaN."""
        parts = [
            codec.read(leaf) if active or not masked else np.full(len(codec.dimensions), np.nan)
            for codec, (leaf, active) in zip(self._codecs, _leaves(candidate), strict=True)
        ]
        return np.concatenate(parts).astype(np.float64)

    def _constraints_at(self, point: Array) -> Array:
        has_any = self.repairs or any(part._constraint_checkers for part in self._parts)
        return self.constraints(self.candidate(point)) if has_any else np.empty(0)

    def constraints(self, candidate: p.Parameter) -> Array:
        """Return the candidate's constraint values, each at most zero if its constraint holds.

        The values of the `Constraint` layers come first, and then those of the registered cheap
        constraints.
        """
        found = []
        if self.repairs:  # the layers go first, since reading a value makes them repair it
            for layer in _constraint_layers(candidate):
                unrepaired = layer.parameter()
                # The private `_func` is called because the public `function` clips the values of
                # constraints that hold, and the local search needs those values for its model.
                found += list(np.ravel(layer._func(*unrepaired.args, **unrepaired.kwargs)))
        if any(part._constraint_checkers for part in self._parts):
            for part in _parts(candidate):
                found += [_excess(check(part.value)) for check in part._constraint_checkers]
        return np.array(found, dtype=float)


def _excess(answer: Any) -> float:
    """Convert a cheap constraint's answer to a number that is at most zero if the constraint holds.

    Nevergrad's checkers answer True, or a number that is not negative, for a constraint that holds.
    Nevergrad's own penalty decides the matter, and by that penalty NaN holds too.
    """
    penalty = utils.float_penalty(answer)
    return float(penalty if isinstance(answer, bool | np.bool_) or np.isnan(answer) else -answer)
