"""The search's sampling model, as users see it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from .._common import Array, Rng
from .._common.checks import whole
from .._common.limits import largest_batch
from .._common.seeds import checked_seed
from .._common.threads import numerics
from ..engine import PATIENCE, AllRefused, Engine
from ..models.categorical import Categories
from ..models.custom import Plugged
from ..models.product import Product
from ..models.tour import Tours
from ..space.dimensions import Categorical, Dimension, Permutation, Real

# The printed table has at most this many rows, and shows this many of the likeliest choices.
_MOST_ROWS = 40
_MOST_CHOICES = 5


class Distribution:
    """The model from which a search draws its points. It prints as a table.

    Get it from the `distribution` attribute of an optimizer or of SciPy's result. Do not construct
    it yourself, since `engine` and `is_final` are private.

    Example:
        >>> from mras_adapters import CE, Optimizer, Real
        >>> first = Optimizer({"x": Real(spread=2, size=2)}, CE.published()).distribution
        >>> first.summary["x"]["spread"].tolist(), first.covariance.tolist()
        ([2.0, 2.0], [[4.0, 0.0], [0.0, 4.0]])
    """

    def __init__(self, engine: Engine, is_final: bool = False) -> None:
        self._space = engine.space
        # The model of an engine that will be told nothing more is fitted only when it is read.
        self._source = engine if is_final else _model_of(engine)

    @cached_property
    def _model(self) -> Product:
        return _model_of(self._source) if isinstance(self._source, Engine) else self._source

    @cached_property
    def _row(self) -> Array:
        return self._model.typical()

    @cached_property
    def _centre(self) -> Array:
        with numerics():
            return self._space.to_values(self._row)

    @cached_property
    def _deviations(self) -> Array:
        deviations = np.zeros(self._space.width)
        if self._model.gaussian is not None:
            deviations[self._space.numeric] = self._model.gaussian.deviations
        return deviations

    @cached_property
    def summary(self) -> dict[str, dict[str, Any]]:
        """A dict for each parameter, by name.

        A number has a "centre" and a "spread". The spread is the Gaussian's deviation before the
        bounds cut it, and with `log` it is the deviation of the logarithm. A `Categorical` has
        "probabilities" by choice. A `Permutation` has "transitions", and a `Custom` dimension has
        "parameters". SciPy's variables are named "x0", "x1" and so on.
        """
        return {name: self._summary(d, cells) for name, d, cells in self._space.layout}

    @property
    def covariance(self) -> Array:
        """The Gaussian's covariance matrix, in the units of the spreads of `summary`.

        It has a row for each `Real` or `Integer` parameter, in the order of the space. An array
        has a row for each entry, in the order of its `ravel`. A number whose bounds are equal has
        a row of zeros.
        """
        space, gaussian = self._space, self._model.gaussian
        matrix = np.zeros((space.width, space.width))
        if gaussian is not None:
            own = gaussian.covariance if gaussian.full else np.diag(gaussian.covariance)
            units = space.unit[space.numeric]
            with numerics():  # The square of a huge range's spread is infinite.
                matrix[np.ix_(space.numeric, space.numeric)] = own * units * units[:, None]
        is_number = np.zeros(space.width, dtype=bool)
        for _, dimension, cells in space.layout:
            is_number[cells] = isinstance(dimension, Real)
        return matrix[np.ix_(is_number, is_number)]

    def _summary(self, dimension: Dimension, cells: slice) -> dict[str, Any]:
        if isinstance(dimension, Categorical):
            chances = self._probabilities(dimension, cells.start).tolist()
            return {"probabilities": dict(zip(_keys(dimension.choices), chances, strict=True))}
        if isinstance(dimension, Real):
            spreads = self._deviations[cells] * self._space.unit[cells]
            if shape := dimension.shape:
                centres = self._centre[cells]
                return {"centre": centres.reshape(shape), "spread": spreads.reshape(shape)}
            return {"centre": float(self._centre[cells.start]), "spread": float(spreads[0])}
        own = (part for j, part in self._model.parts if isinstance(j, slice) and j == cells)
        part = next(own, None)
        summary = {"centre": dimension.to_value(self._space.to_points(self._row)[cells].tolist())}
        if isinstance(part, Tours) and isinstance(dimension, Permutation):
            # The model of an open order has an extra first node, which stands for both ends.
            summary["transitions"] = part.transitions[-dimension.size :, -dimension.size :].copy()
        if isinstance(part, Plugged):
            summary["parameters"] = np.copy(part.parameters)
        return summary

    def _probabilities(self, dimension: Categorical, column: int) -> Array:
        count = len(dimension.choices)
        if count == 1:
            return np.ones(1)
        if dimension.ordered:
            edges = (np.arange(count + 1) - 0.5) / self._space.unit[column]
            masses = np.diff(ndtr((edges - self._row[column]) / self._deviations[column]))
            return np.asarray(masses / masses.sum())
        part = next(part for _, part in self._model.parts if isinstance(part, Categories))
        first = part.sizes[: list(self._space.choices).index(column)].sum()
        return part.probabilities[first : first + count]

    def sample(self, count: int, seed: Any = None) -> list[dict[str, Any]]:
        """Return the parameters of `count` draws. The draws meet the known constraints."""
        count = whole("count", count, 0, largest_batch(self._space.width))
        rng = np.random.default_rng(checked_seed(seed))
        with numerics():
            draws = self._allowed_draws(rng, count)
            return [self._space.to_params(next(draws)) for _ in range(count)]

    def _allowed_draws(self, rng: Rng, size: int) -> Iterator[Array]:
        space = self._space
        refusals = 0
        while True:
            points = space.repaired(space.to_points(self._model.sample(rng, size)))
            for point in space.conditions.masked(points):
                if space.region is None or space.region.allows(point):
                    refusals = 0
                    yield point
                elif (refusals := refusals + 1) == PATIENCE:
                    raise AllRefused(refusals, point)

    def __repr__(self) -> str:
        rows = [("parameter", "centre", "spread or probabilities")]
        for name, dimension, _ in self._space.layout:
            rows += _printed(name, dimension, self.summary[name])
        if len(rows) > _MOST_ROWS:
            rows[_MOST_ROWS:] = [("...", "", f"and {len(rows) - _MOST_ROWS:,} more")]
        first, second = (max(len(row[i]) for row in rows) for i in (0, 1))
        return "\n".join(f"{a:{first}}  {b:{second}}  {c}".rstrip() for a, b, c in rows)


def _model_of(engine: Engine) -> Product:
    with numerics():
        return engine.update().model


def _keys(choices: tuple[Any, ...]) -> list[Any]:
    """Return the choices themselves if they can be the keys of a dict, or else their texts."""
    try:
        if len(set(choices)) == len(choices):
            return list(choices)
    except TypeError:
        pass
    return [f"{index}: {choice!r:.60}" for index, choice in enumerate(choices)]


def _printed(
    name: str, dimension: Dimension, summary: dict[str, Any]
) -> list[tuple[str, str, str]]:
    """Return a parameter's rows of the printed table."""
    if isinstance(dimension, Categorical):
        likeliest = sorted(summary["probabilities"].items(), key=lambda item: -item[1])
        shown = ", ".join(f"{choice!s:.20} {p:.0%}" for choice, p in likeliest[:_MOST_CHOICES])
        return [(name, f"{likeliest[0][0]!s:.20}", shown)]
    if not isinstance(dimension, Real):
        return [(name, f"{summary['centre']!s:.40}", "")]
    note = " in the logarithm" if dimension.log else ""
    numbers = (np.ravel(summary[key]) for key in ("centre", "spread"))
    entries = zip(dimension.entry_names(name), *numbers, strict=True)
    return [(entry, f"{centre:.4g}", f"{spread:.2g}{note}") for entry, centre, spread in entries]
