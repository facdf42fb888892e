"""Results as the columns of a table."""

import json
import re
from itertools import compress
from typing import Any

import numpy as np

from .._common import Array
from .._common.hosts import require
from ..engine import Engine
from ..results.record import FINISHED, Results
from ..space.space import Space

# The detailed table may have these columns, beside its values, constraints and parameters.
DETAIL_NAMES = "experiment", "number", "violation", "pruned", "failed", "cost", "seed", "inactive"


def value_names(objectives: int) -> list[str]:
    return ["value"] if objectives == 1 else [f"value_{i}" for i in range(objectives)]


def identity_text(identity: tuple[float, float]) -> str:
    """Return an experiment's identity as a text that no spreadsheet takes for a number."""
    return f"exp-{int(identity[0]):013x}-{int(identity[1])}"


def identity_in(text: str) -> tuple[float, float] | None:
    """Reverse `identity_text`, or return None for any other text."""
    match = re.fullmatch(r"exp-([0-9a-f]{13})-(\d{1,15})", text.strip().lower())
    return None if match is None else (float(int(match[1], 16)), float(match[2]))


def is_written_blank(choice: Any) -> bool:
    """Return whether a table holds this choice as an empty cell."""
    return choice is None or (
        isinstance(choice, str | float) and str(choice).strip() in ("", "nan")
    )


def data_frame(engine: Engine, told: Results, has_details: bool) -> Any:
    """Return the table that `History.to_dataframe` describes."""
    pandas = require("pandas", "report")
    rows = told
    if has_details and engine.pending:
        rows = told.joined(Results.of_records(list(engine.pending.values())))
    is_told = np.arange(len(rows)) < len(told)
    columns: dict[str, Any] = {}
    if has_details:
        if not np.isnan(rows.column("serial")).any():
            columns["experiment"] = list(map(identity_text, rows.identities()))
        columns["number"] = _whole_numbers(pandas, rows.column("number"))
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
        columns["seed"] = _whole_numbers(pandas, rows.column("seed"))
        columns.update(_constraint_columns(rows))
        columns.update(_inactive_column(engine.space, rows))
    return pandas.DataFrame(columns | _parameter_columns(engine, rows))


def _whole_numbers(pandas: Any, values: Array) -> Any:
    return pandas.arrays.IntegerArray(np.nan_to_num(values).astype(np.int64), np.isnan(values))


def _inactive_column(space: Space, rows: Results) -> dict[str, list[str]]:
    """Return a column that lists the unused parameters whose empty cell could be a choice."""
    doubtful = {
        name: cells.start
        for name, dimension, cells in space.layout
        if any(map(is_written_blank, getattr(dimension, "choices", ())))
    }
    is_unused = np.isnan(rows.points[:, list(doubtful.values())])
    listed = [json.dumps(list(compress(doubtful, row))) for row in is_unused]
    return {"inactive": listed} if is_unused.any() else {}


def _constraint_columns(rows: Results) -> dict[str, list[float]]:
    told: list[Any] = [
        [] if values is None else values.tolist() for values in rows.detail("constraints")
    ]
    return {
        f"constraint_{i}": [values[i] if i < len(values) else np.nan for values in told]
        for i in range(max(map(len, told), default=0))
    }


def _parameter_columns(engine: Engine, rows: Results) -> dict[str, list[Any]]:
    """Return a column for each parameter or entry of an array, and then for each retired one."""
    space = engine.space
    params = [space.to_params(point) for point in rows.points]
    retired = [own or {} for own in rows.detail("retired")]
    columns = {}
    for name, dimension in space.dimensions.items():
        values = [row.get(name) for row in params]
        names = dimension.entry_names(name)
        if names == [name]:
            columns[f"params_{name}"] = values
            continue
        for i, entry in enumerate(names):
            columns[f"params_{entry}"] = [None if own is None else own.flat[i] for own in values]
    for place, own in enumerate(retired):
        for name, value in own.items():
            if f"params_{name}" not in columns:
                columns[f"params_{name}"] = [None] * len(rows)
            columns[f"params_{name}"][place] = value
    return columns
