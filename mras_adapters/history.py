"""Results as users see them, with their table and plots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, overload

from ._common.checks import whole
from .engine import Engine
from .reports import plots
from .reports.iterations import iteration_table
from .reports.table import data_frame
from .results.advice import Params, leaders_of
from .results.points import params_of
from .results.record import FINISHED, Results


@dataclass(frozen=True)
class Result:
    """An evaluated point and its outcome.

    Attributes:
        params: The parameters that the evaluation used, by name.
        value: The objective's value, or a tuple of values if there are several objectives.
        violation: The sum of the constraint values that are above zero. It is zero if every
            constraint holds.
        pruned: Whether the evaluation was stopped early, so that `value` is not a final value.
        stderr: The standard error of `value`. It is 0 without noise, and NaN where it is unknown,
            as for a single noisy evaluation.
        seed: The seed that the evaluation was given with `noisy="seeded"`, or else None.

    Example:
        >>> from mras_adapters import Optimizer, Real
        >>> optimizer = Optimizer({"x": Real(0, 1)})
        >>> optimizer.tell({"x": 0.5}, 3.0, constraints=[2.0])
        >>> optimizer.best
        Result(params={'x': 0.5}, value=3.0, violation=2.0, pruned=False)
    """

    params: dict[str, Any]
    value: Any
    violation: float = 0.0
    pruned: bool = False
    stderr: float = field(default=0.0, compare=False)
    seed: int | None = None

    def __repr__(self) -> str:
        names = ["params", "value", "violation", "pruned"]
        names += ["stderr"] * (self.stderr > 0) + ["seed"] * (self.seed is not None)
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds."""
        return self.violation <= 0


def result_at(engine: Engine, results: Results, position: int = 0) -> Result:
    """Return the entry of `results` at `position` as a user's `Result`."""
    values = (results.losses[position] * engine.problem.signs).tolist()
    return Result(
        params_of(engine.space, results.record(position)),
        values[0] if len(values) == 1 else tuple(values),
        max(0.0, float(results.violations[position])),
        bool(results.progress[position] != FINISHED),
        math.nan if engine.problem.noisy else 0.0,
        seed_of(results.column("seed")[position]),
    )


def seed_of(stored: float) -> int | None:
    """Return a record's seed as users see it."""
    return None if math.isnan(stored) else int(stored)


def leading_params(history: "History") -> list[Params]:
    """Return the parameters of the best few results, best first."""
    engine, told = history._engine, history._results()
    return [params_of(engine.space, told.record(position)) for position in leaders_of(told)]


def log_position(history: "History", index: int) -> int:
    """Return the position in the engine's log of the result that has this index in the history."""
    log = history._engine.log
    if history._lists_refused:
        return range(log.forgotten, log.count)[index]
    return log.position_of(log.evaluations_kept()[index])


class History(Sequence[Result]):
    """The sequence of all results, in the order in which they were told.

    A history is a live view, which grows as the search goes on. Get it from the `history` attribute
    of an optimizer or a result. Do not construct it yourself, since `engine` is a private object.

    Example:
        >>> from mras_adapters import Optimizer, Real
        >>> history = Optimizer({"x": Real(0, 1)}).run(lambda x: x, 5).history
        >>> len(history), list(history.to_dataframe())
        (5, ['value', 'violation', 'params_x'])
    """

    # This says whether the points that a known constraint kept from an evaluation are listed too.
    _lists_refused = False

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def _results(self) -> Results:
        log = self._engine.log
        return log.all() if self._lists_refused else log.evaluations()

    def __len__(self) -> int:
        log = self._engine.log
        return len(log) if self._lists_refused else len(log.evaluations_kept())

    def __repr__(self) -> str:
        return f"<History of {len(self)} results>"

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        position = log_position(self, index)
        return result_at(self._engine, self._engine.log.between(position, position + 1))

    def to_dataframe(self, details: bool = False) -> Any:
        """Return a pandas DataFrame with one row for each result.

        The columns are `value` (or `value_0`, `value_1`, ... for several objectives), `violation`,
        and `params_<name>` for each parameter, or `params_<name>[i]` for each entry of an array. If
        any result was pruned, a column `pruned` says which.

        `details` adds the columns `number`, `cost`, `seed`, and `constraint_0`, `constraint_1`, ...
        for the constraints that were told. It also adds a row without a value for each pending
        candidate. If any result has failed, a column `failed` tells it from those rows. For an
        `Optimizer`, the column `experiment` holds each row's identity, by which `tell_table` knows
        the row. If an empty cell could be either an unused parameter or a choice such as None, a
        column `inactive` lists the unused parameters.
        """
        return data_frame(self._engine, self._results(), details)

    def iterations(self) -> Any:
        """Return a pandas DataFrame with one row for each update of the search's model.

        A cell is NaN where the method has no such quantity. The columns are:

        - `iteration`: k, which starts at 0.
        - `evaluations`: how many evaluations had been told at the update.
        - `threshold`: γ, the worst value that is still elite, in the objective's own units and
          sign. It is NaN with several objectives, and if the last elite is infeasible or pruned.
        - `quantile`: ρ, the share of the points that may be elite. For MRAS₁ this is the share
          after step 3.
        - `sample_size`: N, how many points were ranked.
        - `elites`: how many of those points were elite.
        - `effective_sample_size`: (Σw)² / Σw² for the weights w of the update. It is NaN if there
          were too few elites for an update.
        - `temperature`: the temperature of published MARS, or of annealing.
        - `spread`: the root mean square of the Gaussian's deviations after the update, as a share
          of the first model's deviations.

        For published MRAS₁, the column `step` says whether step "3a", "3b" or "3c" was taken. For
        a self-setting method, the column `phase` is "Bayesian", "CMA-ES", "DE", "NES" or
        "annealing". A local search updates no model, and has no rows. Nor has a return to the
        Bayesian phase, which happens while many results are pruned.

        Example:
            >>> from mras_adapters import MRAS, Optimizer, Real
            >>> optimizer = Optimizer({"x": Real(-5, 5)}, MRAS.published(), seed=0)
            >>> optimizer.run(lambda x: x**2, 200).history.iterations().step.tolist()
            ['3a', '3a']
        """
        return iteration_table(self._engine)

    def plot_convergence(self, ax: Any = None) -> Any:
        """Plot each feasible value and the best value so far, and return the Matplotlib axes.

        The plot is drawn on `ax`, or on new axes if `ax` is None.
        """
        return plots.convergence(self._engine, self._results(), ax)

    def plot_effects(self, level: float = 0.9, objective: int = 0) -> Any:
        """Plot each parameter's predicted effect, and return the Matplotlib figure.

        A panel varies one parameter while the others keep their best values, and a dotted line
        marks its own best value. The band is the interval of `Optimizer.predict` at this `level`.
        With several objectives, `objective` is the index of the one to show. Of more than 24
        parameters, the most important are shown.
        """
        objective = whole("objective", objective, 0, self._engine.problem.objectives - 1)
        return plots.effects(self._engine, self._engine.log.evaluations(), level, objective)

    def plot_front(self, ax: Any = None) -> Any:
        """Plot the Pareto front on `ax` or on new axes, and return the Matplotlib axes.

        Two objectives are plotted against each other, with the other feasible results in grey.
        With more objectives, each member of the front is a line across them.
        """
        return plots.front(self._engine, self._results(), ax)

    def plot_search(self) -> Any:
        """Plot the table of `iterations`, and return the Matplotlib figure.

        Three panels show the elite threshold, the model's spread, and the actual and effective
        sample sizes. Dotted lines mark restarts.
        """
        return plots.search(self._engine)


class HistoryWithRefusals(History):
    """The history of a SciPy run, which lists every point tried, evaluated or not."""

    _lists_refused = True
