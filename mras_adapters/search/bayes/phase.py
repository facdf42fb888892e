"""The Bayesian phase: an initial design, and then the best of many candidates at each ask."""

from collections import Counter

import numpy as np

from ..._common import Array, Rng
from ...methods.base import SelfSetting
from ...models.design import design
from ...models.product import Product, first_model
from ...results.record import Results
from ...space.conditions import Conditions
from ...space.space import Space
from ..base import Context, TraceEntry, with_values
from ..phase import Phase
from ..surrogates.archive import RankedArchive
from ..warm_start import WarmStart
from . import constants
from .coverage import Coverage
from .elites import Elites
from .merit import Fitted, Merit
from .screening import MOST_PENDING, Screening

_LEAST_RESULTS = 3  # A model or a surrogate is fitted to no fewer results than this.
_MOST_COLUMNS = 256


def suits(space: Space) -> bool:
    """Return whether the space has only numbers and choices, and not too many of them.

    Other kinds of parameter lack the distances that a Gaussian process needs.
    """
    known = len(space.numeric) + len(space.choices) == len(space.free)
    return known and space.width <= _MOST_COLUMNS


class BayesPhase(Phase):
    """The Bayesian phase. It is `finished` after `length` results, but still works after that."""

    def __init__(self, context: Context, method: SelfSetting, length: float) -> None:
        super().__init__(context)
        self._method = method
        self._length = length
        self.finished = length <= 0
        self._prior = first_model(self.space, "diagonal")
        self._merit = Merit(self.space)
        self._coverage = Coverage(self.space)
        self._warm_start = (
            WarmStart(self.space, context.problem.advice) if context.problem.advice else None
        )
        self._firsts = self._warm_start.firsts if self._warm_start else context.no_results().points
        self._firsts_told = np.zeros(len(self._firsts), dtype=bool)
        self._design_size = min(constants.DESIGN_SIZE, len(self.space.free) + _LEAST_RESULTS)
        if self._warm_start:
            self._design_size = len(self._firsts) + _LEAST_RESULTS
        self._archive = context.no_results()  # in the order told
        self._thinned_at = 0
        # Each entry of these two caches holds the count of results for which it was computed.
        self._elites: tuple[int, Elites] | None = None
        self._fitted: dict[int | None, tuple[int, Fitted]] = {}  # by objective

    def horizon(self) -> int:
        room = 3 * constants.WINDOW - len(self._archive)
        return room if self.finished else int(min(room, self._length - self.told))

    def batch_size(self) -> int:
        """Return a batch size that grows with the budget, up to the usual population.

        Small batches learn most from each result, which matters most under a small budget.
        """
        usual = self._method.population or self._prior.population()
        return max(1, min((self.context.problem.budget or 100) // constants.BATCHES, usual))

    def observe(self, results: Results) -> None:
        self.told += len(results)
        self.finished = self.told >= self._length
        self._archive = self._archive.joined(results)
        self._coverage.observe(results.points)
        if self._warm_start:
            self._firsts_told |= self._warm_start.matched(results.points)
        if len(self._archive) == 3 * constants.WINDOW:
            self._thin()

    def _thin(self) -> None:
        """Shrink the archive to the latest `WINDOW` results and `WINDOW` spread over all ranks."""
        ranked = RankedArchive(self.space, self._archive)
        kept = np.arange(len(self._archive)) >= 2 * constants.WINDOW
        kept[ranked.order[ranked.subset(constants.WINDOW)]] = True
        self._archive = self._archive[kept]
        self._thinned_at = self.told

    def _fit(self, fixed: Array | None = None, objective: int | None = None) -> Elites:
        """Return the archive's elites and their model, by one `objective` alone if it is given."""
        is_usual = fixed is None and objective is None
        if is_usual and self._elites is not None and self._elites[0] == self.told:
            return self._elites[1]
        ranked = RankedArchive(self.space, self._archive.of_objective(objective), fixed)
        elites = Elites(self.space, self._prior, self._method, ranked, self.told)
        if is_usual:
            self._elites = self.told, elites
        return elites

    def _hyperparameters(self, objective: int | None = None) -> Fitted:
        """Return the surrogates' hyperparameters, which are fitted afresh only at intervals.

        An interval is at most a quarter of the results so far, and at most `REFIT_INTERVAL`. The
        fit sees the archive as it was when the interval began, so that a replay finds the same
        hyperparameters.
        """
        interval = min(1 << max(self.told.bit_length() - 3, 0), constants.REFIT_INTERVAL)
        mark = max(self.told - self.told % interval, self._thinned_at)
        if objective not in self._fitted or self._fitted[objective][0] != mark:
            archive = self._archive[: len(self._archive) - (self.told - mark)]
            ranked = RankedArchive(self.space, archive.of_objective(objective))
            self._fitted[objective] = mark, self._merit.hyperparameters(ranked)
        return self._fitted[objective][1]

    def propose(self, number: int, count: int, fixed: Array | None) -> Array:
        elites = self._fit(fixed) if self.told >= _LEAST_RESULTS else None
        # Until two results differ there is nothing to learn, so the design goes on.
        is_level = elites is None or elites.ranked.scores.min() == elites.ranked.scores.max()
        rng = self.context.streams.get("ask", number)
        if elites is None or is_level or max(self.told, number) < self._design_size:
            points = self._designed(number, count)
        else:
            given = np.full(self.space.width, np.nan) if fixed is None else fixed
            points = self._chosen(elites, given, number, count, rng)
        firsts = self._firsts_left()[:count]
        points[: len(firsts)] = with_values(points[: len(firsts)], firsts)
        return points

    def _designed(self, number: int, count: int) -> Array:
        """Return the points of the initial design for the asks from `number` on.

        If the design has to go on, its spread doubles with every `DESIGN_SIZE` further results.
        """
        spread = 2 ** min(max(self.told / constants.DESIGN_SIZE - 1, 0), 40)
        return design(self.space, self.context.streams.get("design"), number, count, spread)

    def _firsts_left(self) -> Array:
        """Return the points that the advice says to try first, if not yet told or pending."""
        if not self._warm_start or self._firsts_told.all():
            return self._firsts[:0]
        pending = self._warm_start.matched(self.context.pending.points())
        return self._firsts[~(self._firsts_told | pending)]

    def awaits(self, point: Array) -> bool:
        return self._warm_start is not None and bool(self._warm_start.matched(point[None]).any())

    def _chosen(self, elites: Elites, fixed: Array, number: int, count: int, rng: Rng) -> Array:
        """Return `count` points: screened candidates up to a limit, and then the model's draws."""
        batch = Screening(self.context, self._coverage, self._warm_start, fixed, number, rng)
        if self._method.screening and self._merit.usable:
            for objective, size in self._objectives(min(count, MOST_PENDING), rng).items():
                own = elites if objective is None else self._fit(fixed, objective)
                batch.add_best(size, own, self._merit, self._hyperparameters(objective))
        batch.fill(count, elites)
        return batch.points

    def _objectives(self, count: int, rng: Rng) -> Counter[int | None]:
        """Return how many of `count` asks optimize each objective alone. None counts the rest.

        Optimizing one of several objectives alone extends the ends of the front.
        """
        objectives = self.context.problem.objectives
        if objectives == 1:
            return Counter({None: count})
        is_end = rng.random(count) < constants.END_SHARE / objectives
        return Counter(int(rng.integers(objectives)) if end else None for end in is_end)

    @property
    def model(self) -> Product:
        return self._prior if self.told < _LEAST_RESULTS else self._fit().model

    def handed_on(self) -> Product:
        """Return the diagonal model with the first model's kind of covariance, and with a floor.

        The deviations need that floor because, in many dimensions, the elites agree on most
        parameters merely because few were ever changed.
        """
        first = self.context.first.gaussian
        model = self.model
        if first is None or model.gaussian is None:
            return model
        least = np.exp(-constants.FASTEST_SHRINKING * self.told / len(first.mean))
        covariance = first.diagonal(np.maximum(model.gaussian.deviations, least) ** 2)
        return model.with_gaussian(first.at(model.gaussian.mean, covariance))

    @property
    def conditions(self) -> Conditions:
        return (
            self.space.conditions if self.told < _LEAST_RESULTS else self._fit().ranked.conditions
        )

    def estimates(self, are_tested: bool) -> Results:
        if not self._merit.usable or self.told < _LEAST_RESULTS:
            return self.context.no_results()
        return self._merit.estimates(self._fit().ranked, self._hyperparameters().merit)

    def summary(self) -> TraceEntry | None:
        if self.told < _LEAST_RESULTS:
            return None
        elites = self._fit()
        last = elites.ranked.results[[len(elites.weights) - 1]]
        size = len(self._archive)
        return TraceEntry.of("Bayesian", last, size, elites.weights, self.model.spread())
