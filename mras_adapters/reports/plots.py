"""The plots of a `History`, whose methods describe them."""

import math
from typing import Any

import numpy as np

from .._common import Array
from .._common.hosts import require
from ..engine import Engine
from ..results import ranking
from ..results.record import Results
from ..space.dimensions import Categorical, Dimension, Real
from ..space.space import Space
from .beliefs import Beliefs
from .front import front_of
from .iterations import iteration_columns
from .table import value_names

# A curve of an effect has this many points, and a figure has at most so many panels.
_CURVE_POINTS = 60
_MOST_PANELS = 24
_MOST_CHOICES = 30
_PANELS_A_ROW = 4
# A choice's label is cut to about this many characters, unless labels would then coincide.
_LABEL_LENGTH = 12
# With these options, Matplotlib reads neither mathematics nor TeX into a user's text.
_AS_TEXT = {"parse_math": False, "usetex": False}


def _pyplot() -> Any:
    return require("matplotlib.pyplot", "report")


def convergence(engine: Engine, told: Results, ax: Any) -> Any:
    if engine.problem.objectives > 1:
        raise ValueError("Several objectives have no best value. Use plot_front instead.")
    ax = ax or _pyplot().subplots(layout="constrained")[1]
    losses = np.where(ranking.tiers(told) == ranking.FEASIBLE, told.losses[:, 0], np.nan)
    counts = engine.log.forgotten + 1 + np.arange(len(told))
    sign = engine.problem.signs[0]
    ax.plot(counts, sign * losses, ".", color="0.7", markersize=3, label="evaluation")
    ax.step(counts, sign * np.fmin.accumulate(losses), where="post", label="best so far")
    ax.set(xlabel="evaluations", ylabel="value", yscale=_scale(sign * losses))
    ax.legend()
    return ax


def search(engine: Engine) -> Any:
    columns = iteration_columns(engine)
    counts, threshold, spread = columns["evaluations"], columns["threshold"], columns["spread"]
    figure, axes = _pyplot().subplots(3, sharex=True, figsize=(6.4, 6.4), layout="constrained")
    axes[0].plot(counts, threshold)
    axes[0].set(ylabel="elite threshold", yscale=_scale(threshold))
    axes[1].plot(counts, spread)
    axes[1].set(ylabel="spread, first model = 1", yscale=_scale(spread))
    axes[2].plot(counts, columns["sample_size"], label="points ranked")
    axes[2].plot(counts, columns["effective_sample_size"], label="effective sample size")
    axes[2].set(xlabel="evaluations", ylabel="points")
    axes[2].legend()
    for count in counts[columns["is_last"]]:
        for ax in axes:
            ax.axvline(count, color="0.5", linestyle=":")
    return figure


def front(engine: Engine, told: Results, ax: Any) -> Any:
    names = value_names(engine.problem.objectives)
    if len(names) == 1:
        raise ValueError("A single objective has no front. Use plot_convergence instead.")
    ax = ax or _pyplot().subplots(layout="constrained")[1]
    values = told.losses[ranking.tiers(told) == ranking.FEASIBLE] * engine.problem.signs
    members = front_of(engine, told).losses * engine.problem.signs
    if len(names) == 2:
        ax.plot(*values.T, ".", color="0.7", markersize=3, label="evaluation")
        ax.plot(*members.T, "o", label="front")
        ax.set(xlabel=names[0], ylabel=names[1])
        ax.legend()
    elif len(members):
        low, high = members.min(axis=0), members.max(axis=0)
        ax.plot(((members - low) / np.where(high > low, high - low, 1)).T, color="C0", alpha=0.5)
        labels = [
            f"{name}\n{a:.3g} to {b:.3g}" for name, a, b in zip(names, low, high, strict=True)
        ]
        ax.set(xticks=range(len(names)), xticklabels=labels, ylabel="share of the front's range")
    return ax


def effects(engine: Engine, told: Results, level: float, objective: int) -> Any:
    space = engine.space
    beliefs = Beliefs(engine)
    beliefs.intervals(told.points[:1], level, objective)  # This raises if there is no model.
    scores = ranking.scores(told.of_objective(objective))
    ranked = told.points[scores.argsort(kind="stable")]
    panels = [
        (entry, part, column)
        for name, d, cells in space.layout
        for entry, part, column in zip(
            d.entry_names(name),
            d.parts if isinstance(d, Real) else [d],
            range(cells.start, cells.stop),
            strict=False,
        )
        if part.count > 1 and not np.isnan(ranked[:, column]).all()
    ]
    if len(panels) > _MOST_PANELS:
        shares = beliefs.shares([[column] for *_, column in panels], objective)
        panels = [panels[i] for i in np.sort(shares.argsort()[-_MOST_PANELS:])]
    width = min(len(panels), _PANELS_A_ROW)
    height = math.ceil(len(panels) / width)
    size = 0.6 + 2.4 * width, 2.4 * height
    figure = _pyplot().figure(figsize=size, layout="constrained")
    axes = figure.subplots(height, width, sharey=True, squeeze=False).ravel()
    for ax, (name, dimension, column) in zip(axes, panels, strict=False):
        users = ranked[~np.isnan(ranked[:, column])]
        points = _line_through(space, users, dimension, column)
        x = points[:, column]
        _draw_effect(ax, dimension, x, *beliefs.intervals(points, level, objective))
        ax.axvline(users[0, column], color="0.5", linestyle=":")
        ax.set_xlabel(name, **_AS_TEXT)
    for ax in axes[::width]:
        ax.set(ylabel=f"predicted {value_names(engine.problem.objectives)[objective]}")
    for ax in axes[len(panels) :]:
        ax.remove()
    return figure


def _line_through(space: Space, ranked: Array, dimension: Dimension, column: int) -> Array:
    """Return copies of the best point in which one column runs through its range.

    Other numbers move only as far as the linear constraints require. A parameter that the best
    point does not use takes its value from the best point that does.
    """
    first_uses = np.isnan(ranked).argmin(axis=0)
    base = ranked[first_uses, np.arange(space.width)]
    base = np.where(np.isnan(base), space.to_points(space.centre), base)
    if isinstance(dimension, Real):
        low = dimension.low if math.isfinite(dimension.low) else ranked[:, column].min()
        high = dimension.high if math.isfinite(dimension.high) else ranked[:, column].max()
        values = (np.geomspace if dimension.log else np.linspace)(low, high, _CURVE_POINTS)
    else:
        tries = np.bincount(ranked[:, column].astype(int), minlength=int(dimension.count))
        values = np.sort(np.argsort(-tries, kind="stable")[:_MOST_CHOICES])
    points = np.tile(base, (len(values), 1))
    points[:, column] = values
    points = np.unique(space.snap(points), axis=0)
    if space.region is None:
        return points
    is_fixed = np.arange(space.width) == column
    with np.errstate(all="ignore"):
        points = np.vstack([space.pulled(p[None], np.where(is_fixed, p, np.nan)) for p in points])
    return points[space.region.is_in_polytope(points)]


def _draw_effect(
    ax: Any, dimension: Dimension, x: Array, values: Array, low: Array, high: Array
) -> None:
    if isinstance(dimension, Categorical):
        ax.errorbar(x, values, [values - low, high - values], fmt="o", capsize=4)
        ax.set_xticks(x, _labels([dimension.choices[int(i)] for i in x]), **_AS_TEXT)
        ax.tick_params("x", labelrotation=0 if len(x) < 5 else 60)
        ax.margins(x=0.2)
        return
    ax.plot(x, values)
    ax.fill_between(x, low, high, alpha=0.25, linewidth=0)
    ax.set(xscale="log" if getattr(dimension, "log", False) else "linear")


def _labels(choices: list[Any]) -> list[str]:
    """Return a short label for each choice. Choices that differ get labels that differ."""
    texts = list(map(str, choices))
    if len(set(texts)) < len(texts):  # 1 and "1" have the same text.
        texts = list(map(repr, choices))
    for kept in range(_LABEL_LENGTH // 2, max(map(len, texts), default=0)):
        labels = [t if len(t) <= 2 * kept + 1 else f"{t[:kept]}…{t[-kept:]}" for t in texts]
        if len(set(labels)) == len(set(texts)):
            return labels
    return texts


def _scale(values: Any) -> str:
    """Return "log" for values that span a wide range and are not negative, or else "linear"."""
    values = values[np.isfinite(values)]
    wide = values.size and values.min() >= 0 and values.any()
    return "log" if wide and values.max() > 50 * values[values > 0].min() else "linear"
