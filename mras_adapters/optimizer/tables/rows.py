"""A table's rows as outcomes of experiments, with the columns of `History.to_dataframe`."""

import contextlib
import math
import re
from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np

from ..._common import Array
from ...problem import Problem
from ...reports.table import identity_in, value_names
from ...results.record import FINISHED, Record
from ..matching import are_within
from . import cells
from .parameters import Parameters
from .sheet import Numbers, Sheet

# Optuna's own table says in its column `state` how each trial has ended.
_STATES = {"COMPLETE", "PRUNED", "FAIL", "RUNNING", "WAITING"}


class Rows:
    """What a table says of each of its experiments.

    Attributes:
        identities: Each row's identity, or None.
        losses, constraints: These have NaN for a blank, and the losses have NaN for a failure too.
        is_complete: Whether a row has ended, or has every value and every constraint.
    """

    def __init__(self, table: Any, problem: Problem) -> None:
        self.sheet = sheet = Sheet("table", table, problem.space)
        self.value_names = value_names(problem.objectives)
        for name in self.value_names:
            if len(sheet) and sheet.find(name) is None:
                raise sheet.missing(name)
        self.parameters = Parameters(sheet, problem.space, reserved=self.value_names)
        self.identities = [identity_in(str(cell)) for cell in sheet.cells("experiment")]
        self.numbers = np.array([_number_or_nan(cell) for cell in sheet.cells("number")])
        self.costs = sheet.numbers("cost")
        self.violations = sheet.numbers("violation")
        self.seeds = sheet.numbers("seed").values if problem.is_seeded else None
        states = self._states()
        self.is_pruned = self._flags("pruned") | (states == "PRUNED")
        has_ended = self.is_pruned | self._flags("failed") | (states == "FAIL")
        columns = [sheet.cells(name) for name in self.value_names]
        says_failed = [[str(cell).strip().lower() == "failed" for cell in c] for c in columns]
        has_ended |= np.any(says_failed, axis=0)
        values = _stacked(
            sheet,
            {
                name: [
                    None if is_failed else cell for cell, is_failed in zip(c, failed, strict=True)
                ]
                for name, c, failed in zip(self.value_names, columns, says_failed, strict=True)
            },
        )
        self.losses = values._replace(values=values.values * problem.signs)
        matches = (re.fullmatch(r"constraint_(\d+)", header) for header in sheet.headers())
        names = [f"constraint_{i}" for i in sorted(int(match[1]) for match in matches if match)]
        self.constraints = _stacked(sheet, {name: sheet.cells(name) for name in names})
        self.constraint_names = names
        # A result that was told without some constraint has its violation, and waits for nothing.
        lacks_constraint = np.isnan(self.constraints.values).any(axis=1)
        lacks_constraint &= np.isnan(self.violations.values)
        lacks_value = np.isnan(self.losses.values).any(axis=1)
        self.is_complete = has_ended | ~(lacks_value | lacks_constraint)

    def _flags(self, header: str) -> Array:
        return np.array(
            self.sheet.read(header, self.sheet.cells(header), cells.as_flag), dtype=bool
        )

    def _states(self) -> Array:
        states = np.array([str(cell) for cell in self.sheet.cells("state")], dtype=object)
        if not set(states) <= _STATES:
            return np.full(len(states), None)
        if any(header.startswith("system_attrs_constraints") for header in self.sheet.headers()):
            raise ValueError(
                "table is that of an Optuna study with constraints, which tell_table cannot read. "
                "Use Optimizer.from_study(study)."
            )
        return states

    def told_constraints(self, row: int, known_violation: float) -> Array | None:
        """Return a row's constraint values. `known_violation` comes from the known constraints."""
        values = self.constraints.values[row]
        given = np.flatnonzero(~np.isnan(values))
        if given.size:
            return np.asarray(values[: given[-1] + 1])
        # The plain table has only the sum of the violations, including those of known constraints.
        rest = self.violations.values[row] - known_violation
        rounding = self.violations.loose[row] + 1e-6 * known_violation if known_violation else 0
        return np.array([rest]) if rest > rounding else None

    def edits(self, row: int, record: Record) -> list[str]:
        """Return the columns in which a complete row cannot stand for this result."""
        differs = self.parameters.differences(row, record)
        edited = [self.parameters.header(j) for j in np.flatnonzero(differs).tolist()]
        losses, own = (
            np.where(np.isfinite(x), x, np.nan) for x in (self.losses.values[row], record.losses)
        )
        edited += compress(self.value_names, ~are_within(own, losses, self.losses.loose[row]))
        told = np.full(len(self.constraint_names), np.nan)
        if record.constraints is not None:
            told[: len(record.constraints)] = record.constraints[: len(told)]
        values, loose, _ = (part[row] for part in self.constraints)
        edited += compress(
            self.constraint_names, ~(are_within(told, values, loose) | np.isnan(values))
        )
        for name, numbers, value in (
            ("violation", self.violations, max(record.violation, 0)),
            ("cost", self.costs, record.cost),
        ):
            is_read = name == "cost" or (np.isnan(values).all() and record.known is None)
            if is_read and abs(numbers.values[row] - value) > numbers.loose[row]:
                edited.append(name)
        if self.sheet.find("pruned") and self.is_pruned[row] != (record.progress != FINISHED):
            edited.append("pruned")
        return list(dict.fromkeys(edited))


def _stacked(sheet: Sheet, columns: Mapping[str, list[Any]]) -> Numbers:
    parts = [sheet.numbers(header, column) for header, column in columns.items()]
    return Numbers(*np.reshape(parts, (len(parts), 3, len(sheet))).transpose(1, 2, 0))


def _number_or_nan(cell: Any) -> float:
    """Return a candidate's number. A table's own column of that name may hold anything."""
    with contextlib.suppress(TypeError, ValueError):
        return cells.as_number(cell)
    return math.nan
