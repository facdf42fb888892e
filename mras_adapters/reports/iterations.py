"""The table of a search's updates, which `History.iterations` describes."""

from typing import Any

import numpy as np

from .._common import Array
from .._common.hosts import require
from .._common.threads import numerics
from ..engine import Engine
from ..methods.base import Published
from ..methods.mras import PublishedMRAS


def iteration_columns(engine: Engine) -> dict[str, Array]:
    """Return the table's columns, and a column `is_last` that only the plot uses."""
    with numerics():
        trace = engine.update().trace()

    def column(name: str, kind: type = float) -> Array:
        return np.array([getattr(entry, name) for entry in trace], dtype=kind)

    problem = engine.problem
    sign = problem.signs[0] if problem.objectives == 1 else np.nan
    columns = {
        "iteration": np.arange(len(trace)),
        "evaluations": engine.log.evaluated_before(column("position", int)),
        "threshold": sign * column("threshold"),
        "quantile": column("quantile"),
        "sample_size": column("sample_size", int),
        "elites": column("elites"),
        "effective_sample_size": column("effective_sample_size"),
        "temperature": column("temperature"),
        "spread": column("spread"),
        "is_last": column("is_last", bool),
    }
    if isinstance(engine.method, PublishedMRAS):
        columns["step"] = column("label", str)
    elif not isinstance(engine.method, Published):
        columns["quantile"] = columns["elites"] / columns["sample_size"]
        columns["phase"] = column("label", str)
    return columns


def iteration_table(engine: Engine) -> Any:
    pandas = require("pandas", "report")
    return pandas.DataFrame(iteration_columns(engine)).drop(columns="is_last")
