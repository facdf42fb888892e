"""One run of differential evolution. A subclass says which members survive."""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from ...._common import Array, Rng
from ....methods.base import SelfSetting
from ....models.product import Product
from ....results import ranking
from ....results.conditions import imputed
from ....results.record import Results
from ...base import Context, TraceEntry
from ...phase import Run
from . import constants
from .rates import first_history, rates_of, with_successes
from .variation import Variation


class _Parents(NamedTuple):
    """A population as the asks from the number `first` on have seen it.

    A member and its descendants make up a *line*. The child of ask n belongs to the line
    `lines[n % len(lines)]`.
    """

    first: float
    lines: Array
    history: Array


class Survivors(NamedTuple):
    """The positions of the results that survive, best first, and how many of them lead."""

    places: Array
    leaders: int


class DERun(Run):
    """Keeps a population, which begins with `population` draws from the model `first`."""

    def __init__(
        self, context: Context, method: SelfSetting, first: Product, population: int
    ) -> None:
        super().__init__(context, method)
        self.population = population
        self._first = first
        self._variation = Variation(self.space)
        self._typical = first.typical()
        self._members = context.no_results()
        self._rows = self._members.points
        self._leaders = 0
        self._line_count = 0
        # Results in flight come from the population before the present one, which is kept too.
        self._present = self._previous = _Parents(math.inf, np.empty(0, int), first_history())

    @abstractmethod
    def _survivors(self, entrants: Results, lines: Array) -> Survivors:
        """Choose the next population from the children, which come first, and the members."""

    @property
    def _has_parents(self) -> bool:
        return len(self._members) >= constants.LEAST_MEMBERS

    @property
    def model(self) -> Product:
        """The distribution that fits the members. The run itself draws from no such model."""
        if not self._has_parents:
            return self._first
        return self._first.blend(self._rows, np.full(len(self._rows), 1 / len(self._rows)), 1)

    def propose(self, number: int, count: int, fixed: Array | None) -> Array:
        rng = self.context.streams.get("ask", number)
        if not self._has_parents:
            return self.space.to_points(self._first_rows(rng, count))
        numbers = np.arange(number, number + count)
        rates = rates_of(numbers, self._present.history, self.context.streams)
        targets = numbers % len(self._rows)
        rows = self._variation.children(self._rows, targets, self._leaders, rates, rng)
        return self.space.to_points(rows)

    def _first_rows(self, rng: Rng, count: int) -> Array:
        """Return draws from `first`. If that model knows nothing yet, ranges are filled evenly."""
        flat = self.space.flat & (self._first is self.context.first)
        rows = self._first.sample(rng, count)
        rows[:, flat] = rng.uniform(
            self.space.low[flat], self.space.high[flat], (count, flat.sum())
        )
        return rows

    def sample_nearby(self, rng: Rng, count: int) -> Array:
        if not self._has_parents:
            return self._first_rows(rng, count)
        return self._variation.mutants(self._rows[rng.integers(len(self._rows), size=count)], rng)

    def _learn(self, results: Results, asked: float) -> None:
        lines, rates = self._descent(results.column("number"))
        lines = np.concatenate([lines, self._present.lines])
        entrants = results.joined(self._members)
        places, self._leaders = self._survivors(entrants, lines)
        successes = rates[places[places < len(results)]]
        history = with_successes(self._present.history, successes[~np.isnan(successes[:, 0])])
        self._members = entrants[places]
        self._rows = imputed(self.space.to_rows(self._members.points), self._typical)
        first = (0 if math.isnan(asked) else asked) if self._has_parents else math.inf
        self._previous, self._present = self._present, _Parents(first, lines[places], history)
        numbers = self._rows[:, self.space.numeric]
        spread = math.sqrt(numbers.var(axis=0).mean()) if numbers.size else math.nan
        threshold = ranking.feasible_loss(self._members[[self._leaders - 1]])
        self._summary = TraceEntry("DE", threshold, len(places), self._leaders, spread=spread)

    def _descent(self, numbers: Array) -> tuple[Array, Array]:
        """Return the line and the rates of the result of each ask number.

        A result that is no child of the last two populations begins a line, and has rates of NaN.
        """
        lines = self._line_count + np.arange(len(numbers))
        self._line_count += len(numbers)
        rates = np.full((len(numbers), 2), np.nan)
        is_left = np.ones(len(numbers), dtype=bool)
        for parents in (self._present, self._previous):
            is_child = is_left & (numbers >= parents.first)
            if is_child.any():
                own = numbers[is_child].astype(int)
                lines[is_child] = parents.lines[own % len(parents.lines)]
                rates[is_child] = rates_of(own, parents.history, self.context.streams)
                is_left &= ~is_child
        return lines, rates
