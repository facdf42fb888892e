"""Results as the columns of a table."""

from typing import Any

import numpy as np

from .._common.hosts import require
from ..engine import Engine
from ..results.record import FINISHED, Results
from ..space.dimensions import Dimension, Real


def value_names(objectives: int) -> list[str]:
    return ["value"] if objectives == 1 else [f"value_{i}" for i in range(objectives)]


def entry_names(name: str, dimension: Dimension) -> list[str]:
    """Return a name for each entry of an array, or else the parameter's own name alone."""
    is_array = isinstance(dimension, Real) and dimension.size
    return [f"{name}[{i}]" for i in range(dimension.width)] if is_array else [name]


def data_frame(engine: Engine, told: Results, has_details: bool) -> Any:
    """Return the table that `History.to_dataframe` describes."""
    pandas = require("pandas", "report")
    rows = told
    if has_details and engine.pending:
        rows = told.joined(Results.of_records(list(engine.pending.values())))
    is_told = np.arange(len(rows)) < len(told)
    columns: dict[str, Any] = {}
    if has_details:
        columns["number"] = pandas.array(rows.column("number"), "Int64")
    values = (rows.losses * engine.problem.signs).T
    columns.update(zip(value_names(len(values)), values, strict=True))
    columns["violation"] = np.where(is_told, rows.violations.clip(0), np.nan)
    is_pruned = rows.progress != FINISHED
    if is_pruned.any():
        columns["pruned"] = is_pruned
    if has_details:
        is_failed = np.isnan(values).any(axis=0) & is_told & ~is_pruned
        if is_failed.any():
            columns["failed"] = is_failed
        columns["cost"] = rows.column("cost")
        columns["seed"] = pandas.array(rows.column("seed"), "Int64")
        columns.update(_constraint_columns(rows))
    return pandas.DataFrame(columns | _parameter_columns(engine, rows))


def _constraint_columns(rows: Results) -> dict[str, list[float]]:
    told: list[Any] = [
        [] if values is None else values.tolist() for values in rows.detail("constraints")
    ]
    return {
        f"constraint_{i}": [values[i] if i < len(values) else np.nan for values in told]
        for i in range(max(map(len, told), default=0))
    }


def _parameter_columns(engine: Engine, rows: Results) -> dict[str, list[Any]]:
    params = [engine.space.to_params(point) for point in rows.points]
    columns = {}
    for name, dimension in engine.space.dimensions.items():
        values = [row.get(name) for row in params]
        names = entry_names(name, dimension)
        if names == [name]:
            columns[f"params_{name}"] = values
            continue
        for i, entry in enumerate(names):
            columns[f"params_{entry}"] = [None if array is None else array[i] for array in values]
    return columns
