"""What is read from and written to a study. Every use of Optuna's private API is here."""

import hashlib
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from optuna import Study
from optuna.trial import FrozenTrial, TrialState

from ..._common import Array

KEY, VERSION = "mras_adapters", 1
# A trial has this attribute only if other trials began while it ran.
_LATER_KEY = "mras_adapters:later"


def all_trials(study: Study) -> list[FrozenTrial]:
    """Return every trial of the study.

    `study.get_trials` will not do: under HyperbandPruner it shows the trials of one bracket only.
    """
    return study._storage.get_all_trials(study._study_id, deepcopy=False)


def fingerprint(names: Iterable[str]) -> str:
    """Return a short hash of the parameter names.

    A stored proposal holds the hash, since the names themselves would double its size.
    """
    return hashlib.sha256(json.dumps(list(names), default=str).encode()).hexdigest()[:8]


def write_proposal(
    study: Study, trial: FrozenTrial, names: str, point: Array, log_density: float
) -> None:
    """Store the point proposed to a trial. `names` is the `fingerprint` of its parameter names."""
    record = {
        "version": VERSION,
        "names": names,
        "point": point.tolist(),
        "log_density": float(log_density) if math.isfinite(log_density) else None,
    }
    study._storage.set_trial_system_attr(trial._trial_id, KEY, record)


def read_proposal(trial: FrozenTrial, names: str) -> tuple[Array, float] | None:
    """Return the point proposed to a trial and its log density.

    Return None if the trial has no proposal for the parameters whose `fingerprint` is `names`.
    """
    match trial.system_attrs.get(KEY):
        case {"version": 1, "names": found, "point": point, "log_density": density}:
            if found == names:
                return np.array(point, dtype=float), math.nan if density is None else density
    return None


def write_later_trials(study: Study, trial: FrozenTrial) -> None:
    """Store how many trials have begun after this trial, which is about to finish."""
    begun = (other for other in reversed(all_trials(study)) if other.state != TrialState.WAITING)
    if (count := next(begun, trial).number - trial.number) > 0:
        study._storage.set_trial_system_attr(trial._trial_id, _LATER_KEY, count)


def read_later_trials(trial: FrozenTrial) -> int:
    """Return how many trials began after this trial and before it finished."""
    return int(trial.system_attrs.get(_LATER_KEY, 0))


def read_enqueued(trial: FrozenTrial) -> dict[str, Any]:
    """Return the parameter values that `enqueue_trial` fixed for this trial."""
    return dict(trial.system_attrs.get("fixed_params") or {})


def write_constraints(study: Study, trial: FrozenTrial, values: Sequence[float]) -> None:
    """Store a trial's constraint values. NaN becomes infinity, or Optuna would call it feasible."""
    known = [math.inf if math.isnan(value) else value for value in values]
    study._storage.set_trial_system_attr(trial._trial_id, "constraints", known)


def read_constraints(trial: FrozenTrial) -> dict[str, float]:
    """Return a trial's constraint values by name. Values in a list are named by their indices."""
    if hasattr(trial, "constraints"):  # from Optuna 5
        return dict(trial.constraints)
    listed = trial.system_attrs.get("constraints") or ()
    return {str(place): value for place, value in enumerate(listed)}
