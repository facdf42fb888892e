"""Results as users see them, with their table and plots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from ._common import require
from .engine import Engine
from .results import ranking
from .results.advice import Params, leaders_of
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
    values = (results.losses[position] * engine.signs).tolist()
    return Result(
        engine.space.to_params(results.points[position]),
        values[0] if len(values) == 1 else tuple(values),
        max(0.0, float(results.violations[position])),
        bool(results.progress[position] != FINISHED),
        math.nan if engine.noisy else 0.0,
        seed_of(results.column("seed")[position]),
    )


def seed_of(stored: float) -> int | None:
    """Return a record's seed as users see it."""
    return None if math.isnan(stored) else int(stored)


def leading_params(history: "History") -> list[Params]:
    """Return the parameters of the best few results, best first."""
    engine, told = history._engine, history._results()
    return [engine.space.to_params(told.points[position]) for position in leaders_of(told)]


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

    def to_dataframe(self) -> Any:
        """Return a pandas DataFrame with one row for each result.

        The columns are `value` (or `value_0`, `value_1`, ... for several objectives), `violation`,
        and `params_<name>` for each parameter. If any result was pruned, a column `pruned` says
        which.
        """
        engine, told = self._engine, self._results()
        values = (told.losses * engine.signs).T
        names = ["value"] if len(values) == 1 else [f"value_{i}" for i in range(len(values))]
        columns: dict[str, Any] = dict(zip(names, values, strict=True))
        columns["violation"] = told.violations.clip(0)
        if (told.progress != FINISHED).any():
            columns["pruned"] = told.progress != FINISHED
        params = [engine.space.to_params(point) for point in told.points]
        for name in engine.space.dimensions:
            columns[f"params_{name}"] = [row.get(name) for row in params]
        return require("pandas", "report").DataFrame(columns)

    def plot_convergence(self, ax: Any = None) -> Any:
        """Plot each feasible value and the best value so far, and return the Matplotlib axes.

        The plot is drawn on `ax`, or on new axes if `ax` is None.
        """
        engine, told = self._engine, self._results()
        if len(engine.signs) > 1:
            raise ValueError("Several objectives have no best value. Plot optimizer.front instead.")
        ax = ax or require("matplotlib.pyplot", "report").subplots(layout="constrained")[1]
        losses = np.where(ranking.tiers(told) == ranking.FEASIBLE, told.losses[:, 0], np.nan)
        counts, sign = engine.log.forgotten + 1 + np.arange(len(told)), engine.signs[0]
        ax.plot(counts, sign * losses, ".", color="0.7", markersize=3, label="evaluation")
        ax.step(counts, sign * np.fmin.accumulate(losses), where="post", label="best so far")
        ax.set(xlabel="evaluations", ylabel="value", yscale=_scale(sign * losses))
        ax.legend()
        return ax

    def plot_search(self) -> Any:
        """Plot the state of the search at each update, and return the Matplotlib figure.

        Three panels show the elite threshold, the model's spread, and the actual and effective
        sample sizes. Dotted lines mark restarts.
        """
        engine, pyplot = self._engine, require("matplotlib.pyplot", "report")
        trace = np.array(engine.trace()).reshape(-1, 6)
        counts, threshold, spread, effective, size, restarts = trace.T
        threshold = np.where(np.isfinite(threshold), threshold * engine.signs[0], np.nan)
        figure, axes = pyplot.subplots(3, sharex=True, figsize=(6.4, 6.4), layout="constrained")
        axes[0].plot(counts, threshold)
        axes[0].set(ylabel="elite threshold", yscale=_scale(threshold))
        axes[1].plot(counts, spread)
        axes[1].set(ylabel="spread, first model = 1", yscale=_scale(spread))
        axes[2].plot(counts, size, label="points ranked")
        axes[2].plot(counts, effective, label="effective sample size")
        axes[2].set(xlabel="evaluations", ylabel="points")
        axes[2].legend()
        for count in counts[:-1][np.diff(restarts) > 0]:
            for ax in axes:
                ax.axvline(count, color="0.5", linestyle=":")
        return figure


class HistoryWithRefusals(History):
    """The history of a SciPy run, which lists every point tried, evaluated or not."""

    _lists_refused = True


def _scale(values: Any) -> str:
    """Return "log" for values that span a wide range and are not negative, or else "linear"."""
    values = values[np.isfinite(values)]
    wide = values.size and values.min() >= 0 and values.any()
    return "log" if wide and values.max() > 50 * values[values > 0].min() else "linear"
