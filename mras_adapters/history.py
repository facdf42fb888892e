"""Results as users see them, with their table and plots."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from ._common import require
from .engine import Engine
from .results import ranking
from .results.advice import Params, leaders_of
from .results.log import FINISHED, Results


@dataclass(frozen=True)
class Result:
    """An evaluated point.

    Attributes:
        params: The parameters that the evaluation used, by name.
        value: The objective's; a tuple, if there are several.
        violation: The sum of the constraints that are above zero.
        pruned: The evaluation was stopped early, and `value` is not a final one.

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

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds."""
        return self.violation <= 0


def result_at(engine: Engine, results: Results, position: int = 0) -> Result:
    values = (results.losses[position] * engine.signs).tolist()
    return Result(
        engine.space.to_params(results.points[position]),
        values[0] if len(values) == 1 else tuple(values),
        max(0.0, float(results.violations[position])),
        bool(results.progress[position] != FINISHED),
    )


def leading_params(history: "History") -> list[Params]:
    """Of the best few results, best first."""
    engine, told = history._engine, history._engine.log.all()
    return [engine.space.to_params(told.points[position]) for position in leaders_of(told)]


class History(Sequence[Result]):
    """Every result in the order told. It follows the search as that goes on.

    Take it from an optimizer or a result: `engine` is private.

    Example:
        >>> from mras_adapters import Optimizer, Real
        >>> history = Optimizer({"x": Real(0, 1)}).run(lambda x: x, 5).history
        >>> len(history), list(history.to_dataframe())
        (5, ['value', 'violation', 'params_x'])
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def __len__(self) -> int:
        return len(self._engine.log)

    def __repr__(self) -> str:
        return f"<History of {len(self)} results>"

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        log = self._engine.log
        position = range(log.forgotten, log.count)[index]
        return result_at(self._engine, log.between(position, position + 1))

    def to_dataframe(self) -> Any:
        """One row a result: `value` (or `value_0`, ...), `violation`, and `params_<name>`.

        If any result was pruned, a column `pruned` says which.
        """
        engine, told = self._engine, self._engine.log.all()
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
        """Each feasible value and the best so far, on `ax` or new Matplotlib axes. Gives those."""
        engine, told = self._engine, self._engine.log.all()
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
        """Threshold, spread and sample sizes at each update, restarts dotted, as a figure."""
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


def _scale(values: Any) -> str:
    values = values[np.isfinite(values)]
    wide = values.size and values.min() >= 0 and values.any()
    return "log" if wide and values.max() > 50 * values[values > 0].min() else "linear"
